"""`predict` on folders and labels files."""

import csv
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from reports.pages import words
from signals import edge_ad, eeg, records, write_cohort, write_edf

from edge_ad.cli import study
from edge_ad.recordings.sites import SITES_16, SITES_19


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    return write_cohort(Path("study"), ["ad", "control", "control"], seconds=21, sites=SITES_19)


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_labels_file_gives_a_line_and_a_row_each_and_a_summary(cohort):
    Path("study/2.edf").unlink()
    outcome = edge_ad("predict", cohort, "--also", "qeeg", "--csv", "out.csv")
    first, second, *_ = outcome.stdout.splitlines()
    assert outcome.exit_code == 2
    assert first.startswith("study/0.edf (ID synthetic-0): ad-like (p_ad ")
    assert second.startswith("study/1.edf (ID synthetic-1): control-like")
    assert "3 recordings: 1 ad-like, 0 inconclusive, 1 control-like, 1 failed." in outcome.stdout
    row, _, failed = rows_of("out.csv")
    assert (failed["group"], failed["verdict"]) == ("control", "")
    assert "does not exist" in failed["error"]
    (alone,) = records(edge_ad("predict", "study/0.edf", "--json"))
    assert [float(row[key]) for key in ("p_ad_low", "p_ad_high")] == alone["interval"]
    assert float(row["theta_alpha"]) == alone["measures"]["theta_alpha"]["value"]
    assert row["recording"] == str(Path("study/0.edf").absolute())
    as_listed = ("--model", "qeeg", "--age", row["age"], "--sex", row["sex"], "--json")
    (second_opinion,) = records(edge_ad("predict", "study/0.edf", *as_listed))
    assert float(row["also1_p_ad"]) == second_opinion["p_ad"]


def test_workers_give_what_one_process_does_in_the_same_order(cohort):
    Path("study/1.edf").write_bytes(b"damaged")
    alone = edge_ad("predict", "study", "--json", "--epochs", "--jobs", 1)
    shared = edge_ad("predict", "study", "--json", "--epochs", "--jobs", 2, "--report", "all.html")
    timeless = [[line | {"time": None} for line in records(each)] for each in (alone, shared)]
    assert timeless[0] == timeless[1]
    assert [line["type"] for line in timeless[0]][4:6] == ["result", "error"]
    assert words(Path("all.html")).count("A clean epoch") == 2


def test_a_folder_gives_its_recordings_and_names_what_it_passes_over(cohort):
    cohort.unlink()
    Path("study/deeper").mkdir()
    Path("study/deeper/loop").symlink_to("..")
    Path("study/1.edf").rename("study/deeper/a\nb.EDF")
    Path("study/notes.txt").write_text("Seated, 2 min, eyes closed.\n" * 1000)
    np.savetxt("study/10.csv", eeg(6, 128).T, "%.2f", ",", header=",".join(SITES_16), comments="")
    options = ("--sfreq", 128, "--unit", "uV", "--csv", "study/out.csv")
    edge_ad("predict", "study", *options)
    outcome = edge_ad("predict", "study", *options)  # now with its own table inside
    expected = ["study/0.edf", "study/2.edf", "study/10.csv", r"study/deeper/a\nb.EDF"]
    assert outcome.exit_code == 0
    assert [row["source"] for row in rows_of("study/out.csv")] == expected
    assert [line.split(":")[0] for line in outcome.stdout.splitlines()[:4]] == expected
    assert "look like recordings: study/notes.txt, study/out.csv." in outcome.stderr


def test_an_empty_folder_is_an_error(tmp_path):
    (error,) = records(edge_ad("predict", tmp_path, "--json"))
    assert "holds no recording" in error["message"]


@pytest.mark.parametrize("name", ["study/labels.csv", "study/0.edf"])
def test_the_table_replaces_neither_labels_nor_a_recording(cohort, name):
    before = Path(name).read_bytes()
    assert edge_ad("predict", cohort, "--csv", name).exit_code == 2
    assert Path(name).read_bytes() == before


def test_a_hang_up_keeps_the_results_so_far(cohort, monkeypatch):
    monkeypatch.setattr(study, "show_line", lambda _: os.kill(os.getpid(), signal.SIGHUP))
    outcome = edge_ad("predict", cohort, "--csv", "out.csv")
    assert (outcome.exit_code, len(rows_of("out.csv"))) == (1, 1)
    assert "Stopped after 1 of 3" in outcome.stderr


def test_a_second_opinion_that_does_not_fit_leaves_the_verdict(tmp_path):
    file = write_edf(tmp_path / "rest.edf", eeg(5))
    outcome = edge_ad("predict", file, "--also", "qeeg")
    assert outcome.exit_code == 0
    assert "1 epoch used" in outcome.stdout
    assert "this model cannot read the recording" in outcome.stdout


def test_a_calibrated_bundle_is_told_from_its_parent(cohort):
    cohort.unlink()
    write_cohort(Path("study"), ["control"] * 3, seconds=21)
    edge_ad("calibrate", *Path("study").glob("*.edf"), "--out", "site.edgead")
    shipped, calibrated = (
        records(edge_ad("predict", "study/0.edf", "--model", model, "--json"))[0]
        for model in ("default", "site.edgead")
    )
    assert shipped["fingerprint"] != calibrated["fingerprint"]
    assert (shipped["calibration"], calibrated["calibration"]["recordings"]) == (None, 3)


def test_a_folder_that_is_one_recording_is_not_searched(tmp_path):
    (tmp_path / "rest.mff").mkdir()
    write_edf(tmp_path / "rest.mff" / "inner.edf", eeg(1))
    (line,) = records(edge_ad("predict", tmp_path, "--json"))
    assert line["source"] == str(tmp_path / "rest.mff")
