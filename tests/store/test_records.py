"""Dates, corrections, merging, importing, and the migration that gave the store those."""

import csv
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from recordings import builders
from scipy.signal import welch
from signals import SFREQ, dated, edge_ad, eeg, records, write_edf

from edge_ad.datasets.load import load_dataset
from edge_ad.features.norms import Person
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.sites import SITES_16
from edge_ad.store import index
from edge_ad.store.people import doubts, likeness
from edge_ad.store.store import Store

FIXTURES = Path(__file__).parents[1] / "fixtures"
HOSTILE = '</style><b>"\\'


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    """Three years of one person, given out of order. The last has fewer electrodes."""
    folder = tmp_path_factory.mktemp("imported")
    files = [
        dated(folder / "c.edf", 2024, slowed=True, sites=("T5", "T6", "O1", "O2")),
        dated(folder / "a.edf", 2022),
        dated(folder / "b.edf", 2023),
    ]
    about = "--id", "P017", "--age", 74, "--sex", "F"
    assert edge_ad("predict", *files, *about, "--store", folder / "store").exit_code == 0
    return folder


@pytest.fixture
def store(imported, tmp_path):
    return Store(shutil.copytree(imported / "store", tmp_path / "store"))


def history(store, *arguments):
    return edge_ad("history", "--store", store.folder, *arguments)


def test_visits_are_sorted_and_searched_by_the_date_in_their_header(store):
    found = [(v["number"], v["recorded"], v["dated_by"]) for v in records(history(store, "--json"))]
    assert found == [
        (n, f"{y}-03-01T09:30:00", "header") for n, y in ((1, 2024), (3, 2023), (2, 2022))
    ]
    assert len(records(history(store, "--until", "2023-12-31", "--json"))) == 2


def test_a_file_is_imported_once_and_only_under_an_id(store, imported):
    copy = shutil.copy(imported / "a.edf", store.folder.parent / "renamed.edf")
    outcome = edge_ad("predict", copy, "--id", "other", "--store", store.folder)
    assert "stored already, as visit 2 of P017" in outcome.stderr
    assert "has no ID" in edge_ad("predict", copy, "--store", store.folder).stderr
    assert len(store.find()) == 3


def test_a_fault_in_the_labels_is_named_and_nothing_is_stored(imported, tmp_path):
    labels = tmp_path / "labels.csv"
    labels.write_text(f"file,person,age\n{imported / 'a.edf'},P017,#DIV/0!\n")
    outcome = edge_ad("predict", labels, "--store", tmp_path / "new")
    assert "line 2: age is '#DIV/0!'" in outcome.stderr
    assert (outcome.exit_code, (tmp_path / "new").exists()) == (2, False)


def test_a_recording_of_several_files_is_kept_whole_with_the_labels_date(tmp_path):
    channels, marks = (
        [f"{site},,1" for site in SITES_16],
        ["Comment,EO,1,1,0", "Comment,EC,1001,1,0"],
    )
    builders.write_brainvision(tmp_path / "a.vhdr", eeg(30, 100), channels, markers=marks)
    write_edf(tmp_path / "b.edf", eeg(20))
    (tmp_path / "l.csv").write_text("file,person,date\na.vhdr,p1,31/03/2021\nb.edf,p1,\n")
    edge_ad("predict", tmp_path / "l.csv", "--store", tmp_path / "store")
    for path in tmp_path.glob("a.*"):
        path.unlink()
    undated, visit = (store := Store(tmp_path / "store")).find()
    assert (visit.recorded, visit.dated_by, undated.recorded) == ("2021-03-31", "user", None)
    assert "unknown" in history(store).stdout
    assert records(edge_ad("predict", visit.recording, "--json"))[0]["p_ad"] == visit.result.p_ad


def test_the_page_of_a_person_is_in_order_and_marks_what_changed(store, tmp_path):
    history(store, 3, "--set", "recorded=-")
    assert history(store, "--id", "P017", "--report", tmp_path / "p.html").exit_code == 0
    page = (tmp_path / "p.html").read_text()
    assert re.findall(r"<th>(\d{4}|Date unknown)", page) == ["2022", "2024", "Date unknown"]
    assert "A: the electrodes changed." in page
    assert page.count("<img") == 3


def test_a_correction_stays_on_record_and_reaches_the_report(store):
    before = store.get(2)
    outcome = history(store, 2, "--set", f"id={HOSTILE}", "--set", "age=72", "--set", "sex=f")
    assert "age changed from 74 to 72" in outcome.stdout
    assert history(store, "--merge", HOSTILE, "P017").exit_code == 0
    visit = store.get(2)
    assert [change[1:] for change in visit.changes] == [
        *(("person", "P017", HOSTILE), ("age", 74, 72), ("person", HOSTILE, "P017"))
    ]
    assert visit.result == before.result
    history(store, 2, "--set", f"id={HOSTILE}")
    page = visit.report.read_text()
    assert (HOSTILE in page, page.count("<h1>"), "72 years, female" in page) == (False, 1, True)
    assert "<h1>ID P017" not in page
    store.delete(2)
    assert b"</style>" not in (store.folder / "index.sqlite").read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        *((1, "--set", "sex=M", "--set", bad) for bad in ("age=old", "age=300", "id=-", "mmse=3")),
        *((1, "--set", f"recorded={bad}") for bad in ("2999-01-01", "03/04/2022")),
        ("--merge", "P017", "nobody"),
        ("--merge", "P017", "P017"),
        ("--set", "age=3"),
    ],
)
def test_a_wrong_correction_changes_nothing(store, arguments):
    before = store.find()
    assert history(store, *arguments).exit_code == 2
    assert store.find() == before


def test_near_ids_and_conflicting_details_are_doubted(store):
    assert len({likeness(each) for each in ("P017", "p017", "P-17", "PO17", " p_017")}) == 1
    assert len({likeness(each) for each in ("P017", "P018", "P0170", "P1-7", "Q017")}) == 5
    assert [d.instead for d in doubts(store, "p017", Person(), None)] == ["P017"]
    assert len(doubts(store, "P017", Person(47, "M"), "2024-06-01")) == 2
    assert doubts(store, "P017", Person(75, "F"), "2023-06-01") == []


@pytest.fixture
def old(tmp_path):
    """Format 1, in which the second visit is an upload of 2022."""
    folder = shutil.copytree(FIXTURES / "synthetic-history-format-1", tmp_path / "old")
    (recording,) = folder.glob("*-2/recording.*")
    recording.unlink()
    dated(recording.with_suffix(".edf"), 2022)
    with closing(sqlite3.connect(folder / "index.sqlite")) as db, db:
        db.execute("UPDATE visits SET source = 'rest.EDF' WHERE number = 2")
    return folder


def version(folder):
    with closing(sqlite3.connect(folder / "index.sqlite")) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def dates(folder):
    return [(visit.number, visit.recorded[:10], visit.dated_by) for visit in Store(folder).find()]


MIGRATED = [(1, "2026-12-21", "clock"), (2, "2022-03-01", "header")]
KILLED_AT = """
import os, signal, sys
from pathlib import Path
from edge_ad.store import index

def connect(*arguments, left=[int(sys.argv[2])], real=index.connect):
    def count(statement):
        left[0] -= statement.startswith(("ALTER", "CREATE", "UPDATE", "PRAGMA user", "COMMIT"))
        if not left[0]:
            os.kill(os.getpid(), signal.SIGKILL)
    db = real(*arguments)
    db.execute("PRAGMA cache_size = 0")  # so that changed pages reach the file before the commit
    db.set_trace_callback(count)
    return db

index.connect = connect
index.Index(Path(sys.argv[1]), create=False)
"""


@pytest.mark.parametrize("statement", [2, 8, 11, 13])
def test_a_kill_in_mid_migration_leaves_format_1_whole(old, statement):
    killed = subprocess.run([sys.executable, "-c", KILLED_AT, old, str(statement)], check=False)
    assert (killed.returncode, version(old)) == (-signal.SIGKILL, 1)
    assert (dates(old), version(old)) == (MIGRATED, 2)


def test_a_backup_that_cannot_be_written_is_read_and_left_alone(old, monkeypatch):
    def read_only(path, patience):
        return sqlite3.connect(f"{path.as_uri()}?mode=ro", isolation_level=None, uri=True)

    monkeypatch.setattr(index, "connect", read_only)
    assert (dates(old), version(old)) == (MIGRATED, 1)


def test_a_report_of_format_1_shows_a_correction(old):
    visit = Store(old).get(1)
    visit.report.write_text("<title>S01</title><main><h1>/dev/ttyUSB0</h1></main>")
    history(Store(old), 1, "--set", "id=S02")
    assert "ID changed from S01 to S02" in visit.report.read_text()


def test_format_2_opens(tmp_path):
    (visit,) = Store(
        shutil.copytree(FIXTURES / "synthetic-history-format-2", tmp_path / "s")
    ).find()
    assert (visit.person, visit.recorded, visit.note) == ("S02", "2022-03-01", "A note")
    assert (visit.synthetic, visit.volunteer, visit.changes[0].before) == (True, True, "S01")
    assert read_recording(visit.recording, **visit.reading).sfreq == 128


def test_a_table_keeps_the_labels_own_columns_and_adds_band_power(tmp_path):
    write_edf(tmp_path / "a.edf", samples := eeg(20))
    freqs, density = welch(
        (samples - samples.mean(axis=0))[SITES_16.index("O1")], SFREQ, nperseg=4 * SFREQ
    )
    (tmp_path / "l.csv").write_text("File,ID,Visit,MMSE,verdict,=x\na.edf,p1,02,27,mine,-1.5\n")
    edge_ad("predict", tmp_path / "l.csv", "--csv", tmp_path / "r.csv", "--band-power")
    (row,) = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    assert [row[key] for key in ("Visit", "MMSE", "labels_verdict", "'=x")] == [
        "02",
        "27",
        "mine",
        "-1.5",
    ]
    assert float(row["O1_alpha_uv2"]) == pytest.approx(
        density[(freqs >= 8) & (freqs < 13)].sum() / 4, rel=0.15
    )
    assert sum(float(row[key]) for key in row if re.match(r"O1_\w+_percent", key)) == pytest.approx(
        100
    )


@pytest.mark.parametrize(
    "table",
    [
        "file,person,group\na.edf,p,control\nb.edf,p,MCI\n",
        "file,person,group,date\nb.edf,p,AD,2024-01-01\na.edf,p,control,2022-01-01\n",
        "file,person,group,visit\nb.edf,p,AD,10\na.edf,p,control,9\n",
    ],
)
def test_someone_whose_group_changes_counts_in_their_first(imported, table):
    (imported / "l.csv").write_text(table)
    dataset = load_dataset(imported / "l.csv")
    assert [(entry.name, entry.group) for entry in dataset.entries] == [("a.edf", "control")]
    assert "p (control to " in dataset.notes[-1]
