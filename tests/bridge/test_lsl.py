import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ISOLATED = [
    "unshare",
    "--map-root-user",
    "--net",
    "sh",
    "-c",
    'ip link set lo up && exec "$@"',
    "-",
]


def test_real_outlets_inside_a_loopback_only_network(tmp_path, monkeypatch):
    if importlib.util.find_spec("mne_lsl") is None:
        pytest.skip("needs the lsl extra")
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], check=False).returncode:
        pytest.skip("cannot make a loopback-only network namespace with `unshare` and `ip`")
    # Loopback has no multicast, and without this only the newest outlet would answer.
    (tmp_path / "lsl.cfg").write_text("[lab]\nKnownPeers = {127.0.0.1}\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    scenes = Path(__file__).with_name("lsl_scenes.py")
    run = subprocess.run(
        [*ISOLATED, sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", scenes],
        capture_output=True,
        text=True,
        check=False,
    )
    assert "12 passed" in run.stdout, run.stdout + run.stderr
