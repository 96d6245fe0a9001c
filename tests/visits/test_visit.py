"""A live visit: what it keeps, and what it survives."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from bridge.rig import simulated
from reports.pages import words
from signals import edge_ad, eeg, records, write_edf

from edge_ad import InputError
from edge_ad.recordings.live.recorder import Recorder
from edge_ad.reports.recording import RecordingPage
from edge_ad.store.store import Store
from edge_ad.visits.visit import Plan, Visit
from firmware_bridge.drivers import acquisition
from firmware_bridge.protocols.cyton import USUAL_WIRING


def daisy(*faults, speed=40):
    return simulated("cyton-daisy", *faults, samples=eeg(120, sites=USUAL_WIRING), speed=speed)


@contextmanager
def streaming(port, *arguments, **streams):
    command = [sys.executable, "-m", "edge_ad", "stream", "--json", "--port", port, *arguments]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    with subprocess.Popen(list(map(str, command)), text=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(RecordingPage, "render", lambda _: b"<html>")


def test_a_stored_visit_has_what_predict_makes_of_its_recording(tmp_path):
    models = ("--also", "lcadnet", "--also", "mobilenetv2", "--json")
    with daisy("restart@9") as port:
        options = ("--port", port, "--duration", 27, "--store", tmp_path, "--id", " P17 ")
        outcome = edge_ad("stream", *options, *models)
    live, (visit,) = records(outcome)[-1], Store(tmp_path).find(person="P17")
    assert (outcome.exit_code, visit.state) == (0, "finished")
    assert f"Recording to {live['recording']}" in outcome.stderr
    assert json.loads(visit.report.with_name("result.json").read_text()) == live
    (again,) = records(edge_ad("predict", visit.recording, *models))
    pairs = zip([live, *live["second_opinions"]], [again, *again["second_opinions"]], strict=True)
    for first, second in pairs:
        assert first["epochs_used"] == second["epochs_used"] > 0
        assert first["interval"] == pytest.approx(second["interval"], abs=1e-3)
    text = words(visit.report)
    assert "ID P17" in text
    assert "95% interval {:.2f} to {:.2f}".format(*live["interval"]) in text
    assert f"lcadnet ({live['second_opinions'][0]['fingerprint']})" in text


def test_a_killed_stream_leaves_its_recording_and_the_result_so_far(tmp_path):
    with daisy(speed=10) as port, streaming(port, "--store", tmp_path) as stream:
        stream.stdout.readline()
        assert Store(tmp_path).get(1).state == "recording"
        stream.send_signal(signal.SIGKILL)
        stream.wait()
    visit = Store(tmp_path).get(1)
    (again,) = records(edge_ad("predict", visit.recording, "--json"))
    assert visit.state == "interrupted"
    assert again["epochs_used"] >= visit.result.epochs_used > 0


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
def test_output_to_a_full_disk_goes_on_to_standard_error(tmp_path):
    options = ("--duration", 11, "--record", tmp_path / "rest.bdf")
    with (
        daisy() as port,
        open("/dev/full", "w") as full,  # noqa: PTH123
        streaming(port, *options, stdout=full) as stream,
    ):
        said = stream.stderr.read()
        assert stream.wait() == 2
    assert said.count("Cannot write the output: No space left") == 1
    result = json.loads(said.splitlines()[-1])
    (again,) = records(edge_ad("predict", result["recording"], "--json"))
    assert again["epochs_used"] == result["epochs_used"] == 2


def test_a_reader_that_leaves_ends_the_visit_which_is_kept(tmp_path):
    with daisy(speed=10) as port, streaming(port, "--store", tmp_path) as stream:
        stream.stdout.readline()
        stream.stdout.close()
        assert "Traceback" not in stream.stderr.read()
        assert stream.wait() == 1
    assert Store(tmp_path).get(1).report


def test_a_recording_that_fills_the_disk_costs_neither_result_nor_report(
    tmp_path, monkeypatch, undrawn
):
    def write(recorder, block):
        if recorder.path.stat().st_size > 20_000:
            recorder.close()
            raise InputError("No space left on device.")
        real(recorder, block)

    real = Recorder.write
    monkeypatch.setattr(Recorder, "write", write)
    with daisy() as port:
        outcome = edge_ad("stream", "--port", port, "--duration", 21, "--store", tmp_path)
    visit = Store(tmp_path).get(1)
    assert (outcome.exit_code, visit.state, visit.result.epochs_used) == (2, "finished", 4)
    assert outcome.stderr.count("No space left") == 1
    assert "The stored recording is cut short." in visit.result.notes
    assert visit.report


def test_a_lost_board_is_named_once_and_stored_with_its_cause(tmp_path, monkeypatch, undrawn):
    monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 1.5)
    with daisy("vanish@12") as port:
        outcome = edge_ad("stream", "--port", port, "--store", tmp_path)
    assert outcome.exit_code == 3
    assert (outcome.stdout + outcome.stderr).count("vanished") == 1
    assert "vanished" in Store(tmp_path).get(1).result.notes[-1]
    assert Store(tmp_path).get(1).result.epochs_used


def test_a_board_that_is_not_there_leaves_no_visit(tmp_path):
    assert edge_ad("stream", "--port", tmp_path / "gone", "--store", tmp_path).exit_code == 3
    assert Store(tmp_path).find() == []


def test_a_file_is_copied_into_the_store(tmp_path, undrawn):
    file, store = write_edf(tmp_path / "upload.edf", eeg(10)), Store(tmp_path / "store")
    result, number, failure = Visit(Plan(store=store)).screen_file(file, name="../rest.edf")
    assert (result.source, result.epochs_used, failure) == ("../rest.edf", 2, None)
    assert store.get(number).result == result
    assert store.get(number).recording.read_bytes() == file.read_bytes()
