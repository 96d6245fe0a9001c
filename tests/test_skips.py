"""What a skip does to a run under CI."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = """
import pytest

def test_in_its_body(): pytest.importorskip("absent")

@pytest.mark.skipif(True, reason="too hard")
def test_by_a_mark(): pass

def test_for_a_listed_reason(): pytest.skip("needs systemd-analyze")
"""


@pytest.mark.parametrize(
    ("data", "outcome"), [("cohorts", "1 failed, 1 skipped, 2 errors"), ("", "4 skipped")]
)
def test_with_real_eeg_only_the_listed_skips_pass(tmp_path, data, outcome):
    here = Path(__file__).parent
    for name in ("conftest.py", "signals.py"):
        shutil.copy(here / name, tmp_path)
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "test_whole_file.py").write_text("import pytest; pytest.importorskip('absent')")
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"],
        cwd=tmp_path,
        env=os.environ
        | {"CI": "true", "EDGE_AD_DATA": data, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert run.stdout.splitlines()[-1].startswith(f"{outcome} in "), run.stdout
