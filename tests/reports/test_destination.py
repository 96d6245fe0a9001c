"""Where a page may be written, and what asking for none costs."""

import os
import subprocess
import sys

import pytest
from signals import edge_ad, eeg, write_edf

from edge_ad.cli.report import RecordingReport
from edge_ad.errors import InputError


@pytest.mark.parametrize("command", ["predict", "evaluate"])
@pytest.mark.parametrize(
    "name",
    [
        *("a.edf", "new.edf", "renamed.html", "link.html", "folder.html", "pipe.html"),
        *("a.edf/page.html", "loop.html", pytest.param("x" * 300 + ".html", id="long")),
    ],
)
def test_a_bad_destination_is_refused_before_anything_is_read(tmp_path, command, name):
    content = write_edf(tmp_path / "a.edf", eeg(1)).read_bytes()
    (tmp_path / "renamed.html").write_bytes(content)
    (tmp_path / "link.html").symlink_to("a.edf")
    (tmp_path / "loop.html").symlink_to("loop.html")
    (tmp_path / "folder.html").mkdir()
    os.mkfifo(tmp_path / "pipe.html")
    before = sorted(tmp_path.iterdir())
    outcome = edge_ad(command, "absent", "--report", tmp_path / name)
    assert outcome.exit_code == 2
    assert name in outcome.stderr
    assert "absent" not in outcome.stderr
    assert sorted(tmp_path.iterdir()) == before
    assert {(tmp_path / each).read_bytes() for each in ("a.edf", "renamed.html")} == {content}


def test_the_csv_and_the_page_cannot_share_a_name(tmp_path):
    path = tmp_path / "both.html"
    assert "both name" in edge_ad("evaluate", "absent", "--csv", path, "--report", path).stderr


def test_a_page_keeps_the_earlier_ones_and_makes_its_folder(tmp_path):
    page = tmp_path / "new" / "page.HTML"
    for name in ("first.edf", "second.edf", "third.edf"):
        outcome = edge_ad("predict", name, "--report", page)
    assert f"is kept as {page.with_name('page.2.HTML')}" in outcome.stderr
    kept = {"page.1.HTML": "first", "page.2.HTML": "second", "page.HTML": "third"}
    assert {each.name for each in page.parent.iterdir()} == set(kept)
    for name, source in kept.items():
        assert f"{source}.edf does not exist" in page.with_name(name).read_text("utf-8")


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    report = RecordingReport(tmp_path / "page.html")
    report.add_error("a.edf", InputError("damaged"))
    (tmp_path / "page.html").write_text("notes")
    with pytest.raises(InputError, match="not an HTML page"):
        report.write()
    assert (tmp_path / "page.html").read_text() == "notes"


def test_a_full_disk_leaves_the_earlier_page(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    page = tmp_path / "page.html"
    page.write_text("<!DOCTYPE html>earlier")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in edge_ad("predict", "a.edf", "--report", page).stderr
    assert [each.read_text() for each in tmp_path.iterdir()] == ["<!DOCTYPE html>earlier"]


def test_drawing_libraries_load_only_for_a_report_and_pyplot_never(tmp_path):
    script = """
import sys
from edge_ad.cli import main
import edge_ad.cli.commands.evaluate, edge_ad.evaluation.summary
main(["predict", sys.argv[1]], standalone_mode=False)
assert not {"matplotlib", "jinja2"} & set(sys.modules)
main(["predict", sys.argv[1], "--report", sys.argv[2]], standalone_mode=False)
assert "matplotlib" in sys.modules
assert not {"matplotlib.pyplot", "tensorflow", "sklearn"} & set(sys.modules)
"""
    (tmp_path / "matplotlibrc").write_text("text.usetex: True")  # a user's own, to be ignored
    arguments = [write_edf(tmp_path / "a.edf", 0 * eeg(5)), tmp_path / "page.html"]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True, cwd=tmp_path)
