"""A visit over HTTP, against the simulator."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from bridge.rig import simulated
from signals import eeg
from station.rig import serving

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.read import read_recording
from edge_ad.runtime.catalog import load_model
from edge_ad.runtime.screening import Screening
from edge_ad.station.board import DemoSource, Source
from edge_ad.station.signals import Traces
from edge_ad.store import store as store_module
from edge_ad.store.store import Store
from edge_ad.visits.plan import Plan
from edge_ad.visits.visit import Visit
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.protocols.cyton import PACKET_RATE, USUAL_WIRING

pytestmark = pytest.mark.usefixtures("plain_reports")
SAMPLES = eeg(60, PACKET_RATE, USUAL_WIRING)
NEVER_SETTLES = Plan(min_seconds=1e5, duration=1e4)


@pytest.fixture
def board():
    with simulated("cyton-daisy", samples=SAMPLES) as port:
        yield Source(BoardSettings(port=port))


def has_signal(state):
    return state["progress"] and state["progress"]["clean_seconds"]


def test_the_result_is_that_of_the_stored_recording_under_the_wiring_chosen(board, tmp_path):
    wiring = [*USUAL_WIRING[1::-1], *USUAL_WIRING[2:]]
    with serving(board, tmp_path, Plan(duration=30)) as client:
        client.fit(wiring=wiring)
        assert client.store.find() == []
        client.act("record")
        outcome = client.until("result")["outcome"]
        client.act("next")
        assert (client.state()["person"], client.state()["wiring"]) == (None, wiring)
    (stored,) = client.store.find()
    recording = read_recording(stored.recording)
    assert list(recording.ch_names) == wiring
    again = Screening(load_model(), recording).run()
    assert (outcome["verdict"], outcome["person"]) == (again.verdict, "p1")
    assert outcome["p_ad"] == pytest.approx(again.p_ad, abs=0.01)


def test_a_second_viewer_cannot_start_a_visit_and_a_stale_one_cannot_end_it(board, tmp_path):
    with serving(board, tmp_path) as client:
        earlier = client.state()["visit"]
        wiring = client.fit()["wiring"]
        assert client.act("begin", person={"id": "p2"}, wiring=wiring).status == 409
        assert client.upload("a.edf", b"").status == 409
        assert client.ask("POST", "/api/visit/cancel", {}, visit=earlier).status == 409
        assert (client.state()["phase"], client.state()["person"]["id"]) == ("fitting", "p1")
        client.act("cancel")
        assert client.until("setup")["problem"] is None
    assert client.store.find() == []


def test_a_stalled_viewer_holds_nothing_up_and_closing_keeps_the_result(board, tmp_path):
    with serving(board, tmp_path, NEVER_SETTLES) as client, socket.socket() as stalled:
        client.fit()
        client.act("record")
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", client.port))
        stalled.sendall(b"GET /static/style.css HTTP/1.1\r\nHost: localhost\r\n\r\n" * 500)
        seconds = client.until(has_signal)["progress"]["clean_seconds"]
        client.until(lambda state: state["progress"]["clean_seconds"] > seconds + 10)
        (recording,) = client.ask("GET", "/api/history").json["visits"]
        assert (recording["state"], recording["p_ad"]) == ("recording", None)
        assert client.ask("DELETE", f"/api/history/{recording['id']}").status == 400
    (stored,) = Store(tmp_path).find()
    assert stored.state == "finished"
    assert stored.result.clean_seconds > seconds + 10


def test_a_result_that_cannot_be_stored_is_still_shown(board, tmp_path, monkeypatch):
    def full(*_, **__):
        raise InputError("The disk is full.")

    monkeypatch.setattr(Store, "begin", full)
    with serving(board, tmp_path, NEVER_SETTLES) as client:
        client.fit()
        client.act("record")
        client.until(has_signal)
        client.act("stop")
        state = client.until("result")
    assert "The disk is full." in state["problem"]
    assert state["outcome"]["clean_seconds"] > 0
    assert "id" not in state["outcome"]


def test_a_bug_leaves_the_station_ready(board, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(Visit, "run", lambda *_: 1 / 0)
    with serving(board, tmp_path) as client:
        client.fit()
        client.act("record")
        assert "log" in client.until("setup")["problem"]
        assert client.find()["board"]
    assert "ZeroDivisionError" in caplog.text


def test_bad_details_are_refused_with_their_cause(board, tmp_path):
    usual = list(USUAL_WIRING)
    cases = [
        ({"id": " "}, usual, "Give an ID"),
        ({"id": "a\nb"}, usual, "Give an ID"),
        ({"id": "a" * 65}, usual, "Give an ID"),
        ({"id": "a", "age": 700}, usual, "age"),
        ({"id": "a", "sex": "?"}, usual, "sex"),
        ({"id": 7}, usual, "malformed"),
        ({"id": "a"}, usual[:3], "3 inputs"),
        ({"id": "a"}, ["-"] * 16, "No electrode"),
        ({"id": "a"}, ["O1", *usual[1:]], "O1 is wired twice"),
        ({"id": "a"}, ["../x", *usual[1:]], "no 10-10 electrode"),
    ]
    with serving(board, tmp_path) as client:
        client.find()
        for person, wiring, cause in cases:
            answer = client.act("begin", person=person, wiring=wiring)
            assert (answer.status, cause in answer.json["error"]) == (400, True), cause
        client.act("begin", person={"id": "a"}, wiring=["O1", *["-"] * 15])
        state = client.until("setup")
    assert "two or more electrodes" in state["problem"]
    assert state["person"]["id"] == "a"


def test_a_missing_board_is_explained(tmp_path):
    with serving(Source(BoardSettings(port=str(tmp_path / "none"))), tmp_path) as client:
        state = client.find()
    assert state["board"] is None
    assert str(tmp_path / "none") in state["board_problem"]


def test_a_board_with_no_usual_wiring_is_wired_on_the_page(tmp_path):
    with (
        simulated("freeeeg32", samples=eeg(20, 512, USUAL_WIRING), speed=1) as port,
        serving(Source(BoardSettings("freeeeg32", port)), tmp_path) as client,
    ):
        board = client.find()["board"]
        assert (board["labels"], board["impedance"]) == (["-"] * 32, False)
        state = client.fit(wiring=board["wirings"]["OpenBCI order, 16 electrodes"])
    assert (state["wired"], state["contact"]["faults"]) == (list(USUAL_WIRING), {})


def test_a_shield_s_warning_comes_before_it_is_wired(tmp_path):
    with (
        simulated("pieeg", samples=eeg(5, 250, USUAL_WIRING[:8]), speed=1) as port,
        serving(Source(BoardSettings("pieeg", port)), tmp_path) as client,
    ):
        assert "from a battery" in " ".join(client.find()["board"]["notes"])


def test_the_demo_is_labelled_synthetic_in_the_history(tmp_path):
    with serving(DemoSource(speed=20), tmp_path, Plan(duration=10)) as client:
        assert client.fit()["demo"]
        client.act("record")
        outcome = client.until("result")["outcome"]
    assert outcome["synthetic"]
    assert client.store.find()[0].synthetic


@pytest.mark.parametrize("chunk", [1, 7, 333])
def test_traces_are_whole_whatever_the_chunks_and_keep_only_the_last_seconds(chunk):
    samples = np.arange(4000.0)[None] * [[1], [-1]]
    traces, cursor, seen = Traces(("O1", "O2"), 250), 0, []
    for start in range(0, 4000, chunk):
        traces.add(samples[:, start : start + chunk])
        news = traces.since(cursor)
        assert news["start"] == cursor
        seen += news["samples"][0]
        cursor = len(seen)
    assert seen == [2 * index + 0.5 for index in range(2000)]
    for lost in (0, 10**9):
        assert traces.since(lost)["samples"][0] == seen[-6 * 125 :]


@pytest.mark.parametrize("model", ["default", "mobilenetv2"])
def test_marks_are_honoured_alike_in_the_visit_and_in_its_file(tmp_path, model):
    plan = replace(NEVER_SETTLES, model=model, also=("lcadnet",))
    with (
        simulated("cyton-daisy", "lose-1@9", samples=SAMPLES, speed=25) as port,
        serving(Source(BoardSettings(port=port)), tmp_path, plan) as client,
    ):
        client.fit()
        client.act("record")
        for mark in ("moved", "drowsy", "eyes opened"):
            clean = client.until(has_signal)["progress"]["clean_seconds"]
            assert client.act("mark", mark=mark).status == 200
            client.until(lambda state, clean=clean: state["progress"]["clean_seconds"] > clean + 10)
        assert client.act("mark", mark="asleep").status == 400
        client.act("stop")
        client.until("result")
    (stored,) = client.store.find()
    recording = read_recording(stored.recording)
    marks = [(mark.meaning, round(mark.duration)) for mark in recording.marks if mark.duration > 1]
    assert marks == [("marked bad", 5), ("drowsiness or sleep", 30), ("eyes open", 10)]
    for result in (stored.result, *stored.result.second_opinions):
        again = Screening(load_model(result.model), recording).run()
        assert (
            again.epochs_used
            == result.epochs_used
            < (recording.seconds - 40) / (2 if result.model == "mobilenetv2" else 5)
        )
        assert again.p_ad == pytest.approx(result.p_ad, abs=0.002)


def test_a_long_export_holds_up_neither_the_server_nor_the_store(tmp_path, monkeypatch):
    exporting, release = threading.Event(), threading.Event()

    def between_batches(_):
        exporting.set()
        assert release.wait(30)

    monkeypatch.setattr(store_module, "_VISITS_AT_A_TIME", 1)
    monkeypatch.setattr(
        store_module, "time", SimpleNamespace(sleep=lambda s: s and between_batches(s))
    )
    with serving(DemoSource(), tmp_path) as client, ThreadPoolExecutor() as pool:
        for person in "ab":
            client.store.begin("board", person, Person()).close()
        export = pool.submit(client.ask, "GET", "/api/history.csv")
        assert exporting.wait(30)
        assert client.state()["phase"] == "setup"
        client.store.mark_volunteer(1, True)
        release.set()
        assert len(export.result().content.splitlines()) == 3
