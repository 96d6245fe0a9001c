"""The store of visits, and `edge-ad history`."""

import csv
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pytest
from signals import edge_ad, records

from edge_ad import InputError
from edge_ad.features.norms import Person
from edge_ad.runtime.result import no_signal
from edge_ad.store.store import Store

FIXTURE = Path(__file__).parents[1] / "fixtures" / "synthetic-history-format-1"
HOSTILE = "=1+1\n../\x1b[2J%'"


def add(store, person, verdict="inconclusive"):
    with closing(store.begin("board", person, Person(70, "F"))) as keeper:
        keeper.new_recording(".bdf").write_bytes(b"samples")
        keeper.finish(replace(no_signal("board", "model", "none"), person=person, verdict=verdict))
        keeper.add_report(b"<html>")
    return keeper.number


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "a store?#%")
    for person, verdict in (
        ("Émile", "ad-like"),
        ("Émile 2", "control-like"),
        (HOSTILE, "ad-like"),
    ):
        add(store, person, verdict)
    return store


def history(store, *arguments):
    return edge_ad("history", "--store", store.folder, *arguments)


@pytest.mark.parametrize(
    ("options", "numbers"),
    [
        ((), [3, 2, 1]),
        (("--id", "Émile"), [1]),
        (("--find", "éMILE"), [2, 1]),
        (("--find", "%"), [3]),
        (("--verdict", "ad-like", "--since", "2000-01-01"), [3, 1]),
        (("--until", "2000-01-01"), []),
        ((2, 3), [2, 3]),
    ],
)
def test_finding(store, options, numbers):
    assert [visit["number"] for visit in records(history(store, "--json", *options))] == numbers


def test_an_id_stays_text_on_the_terminal_and_in_the_table(store, tmp_path):
    listed = history(store, "--csv", tmp_path / "all.csv").stdout
    assert len(listed.splitlines()) == 4
    assert "\x1b" not in listed + history(store, 3).stdout
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text("utf-8").splitlines()))
    assert [row["person"] for row in rows] == [r"'=1+1\n../\x1b[2J%'", "Émile 2", "Émile"]
    assert Path(rows[0]["recording"]).read_bytes() == b"samples"


def test_only_the_owner_can_read_it(store):
    assert {path.stat().st_mode & 0o77 for path in (store.folder, *store.folder.rglob("*"))} == {0}


@pytest.mark.parametrize(
    "options", [(3,), ("--yes",), ("--yes", "--find", " "), ("--yes", 3, 9**30)]
)
def test_deleting_needs_consent_and_visits_that_exist(store, options):
    assert history(store, "--delete", *options).exit_code == 2
    assert len(store.find()) == 3


def test_a_deleted_visit_leaves_no_trace_and_its_number_is_not_reused(store):
    assert history(store, "--delete", "--yes", "--find", "=1+1").exit_code == 0
    files = [path for path in store.folder.rglob("*") if path.is_file()]
    assert len(files) == 1 + 2 * 3
    assert not any(b"=1+1" in path.read_bytes() for path in files)
    assert add(store, "next") == 4


def test_a_visit_in_progress_cannot_be_deleted_and_one_abandoned_says_so(store):
    with closing(store.begin("board", None, Person())) as keeper:
        assert store.get(keeper.number).state == "recording"
        with pytest.raises(InputError, match="still being recorded"):
            store.delete(keeper.number)
    assert store.get(keeper.number).state == "interrupted"


def test_writers_that_start_together_lose_nothing(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        numbers = list(pool.map(lambda n: add(Store(tmp_path / "new"), str(n)), range(12)))
    found = {visit.person: visit.number for visit in Store(tmp_path / "new").find()}
    assert found == dict(zip(map(str, range(12)), numbers, strict=True))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("PRAGMA user_version = 99", "Upgrade edge-ad"),
        ("PRAGMA application_id = 0", "is not edge-ad's"),
        ("UPDATE visits SET result = '{}'", "damaged"),
        ("UPDATE visits SET started = '2026-/../..'", "damaged"),
    ],
)
def test_an_index_that_cannot_be_trusted_is_refused(store, change, expected):
    with closing(sqlite3.connect(store.folder / "index.sqlite", isolation_level=None)) as index:
        index.execute(change)
    outcome = history(store)
    assert (outcome.exit_code, expected in outcome.stderr) == (2, True)


def test_looking_at_a_folder_without_a_history_makes_none(tmp_path):
    assert "There is no history" in edge_ad("history", "--store", tmp_path).stderr
    assert not any(tmp_path.iterdir())


def test_format_1_opens_after_a_move(tmp_path):
    killed, whole = Store(shutil.copytree(FIXTURE, tmp_path / "moved")).find()
    assert (killed.state, killed.report, killed.result.epochs_used) == ("interrupted", None, 1)
    assert (whole.state, whole.person, whole.age, whole.sex) == ("finished", "S01", 71, "F")
    assert whole.synthetic
    assert whole.result.interval == (0.125, 0.5)
    assert whole.result.measures["peak_hz"].controls == (8.5, 11.0)
    assert whole.result.second_opinions[0].model == "second"
    assert whole.recording.is_relative_to(tmp_path)
    assert whole.result.recording == str(whole.recording)
    assert whole.report.is_file()


def test_a_person_is_found_by_the_whole_id_and_never_by_a_pattern(store):
    for person in ("p_1", "pa1", "P_1"):
        add(store, person)
    assert [visit.person for visit in store.find(person="p_1")] == ["p_1"]
    assert not store.find(person="%")


def test_a_range_of_dates_includes_both_of_its_days(store):
    (first,) = store.find(person="Émile")
    day, one_day = date.fromisoformat(first.started[:10]), timedelta(1)
    assert first in store.find(since=day, until=day)
    assert first not in store.find(until=day - one_day) + store.find(since=day + one_day)
