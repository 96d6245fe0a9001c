"""`simulate`, `stream` and `demo` as a user runs them."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from bridge.rig import simulated, usb_port
from click.testing import CliRunner

from edge_ad.cli import main
from firmware_bridge.drivers import acquisition
from firmware_bridge.simulator.firmware import make_firmware
from firmware_bridge.simulator.synthetic import synthetic_eeg


def run(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments), "--json"], catch_exceptions=False)
    return result.exit_code, [json.loads(line) for line in result.stdout.splitlines()]


@contextmanager
def started(*arguments, prelude=""):
    script = f"{prelude}\nfrom edge_ad.cli import main\nmain()"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def daisy(*faults):
    return simulated("cyton-daisy", *faults, samples=synthetic_eeg(60, 250), speed=40)


def test_the_demo_tells_its_two_signals_apart_and_labels_them():
    status, lines = run("demo")
    healthy, slowed = (line for line in lines if line["type"] == "result")
    assert status == 0
    assert (healthy["verdict"], slowed["verdict"]) == ("control-like", "ad-like")
    assert "synthetic" in healthy["source"]
    assert "synthetic" in slowed["source"]


def test_a_recording_gives_the_stream_s_result_and_can_be_played_again(tmp_path):
    path, link = tmp_path / "rest.bdf", tmp_path / "port"
    with daisy("lose-1@3", "restart@12") as port:
        status, (*epochs, live) = run(
            "stream", "--port", port, "--duration", 32.1, "--record", path
        )
    assert status == 0
    assert len(epochs) == live["epochs_used"] + live["epochs_rejected"] > 0

    (stored,) = run("predict", path)[1]
    assert (stored["verdict"], stored["epochs_used"]) == (live["verdict"], live["epochs_used"])
    assert stored["p_ad"] == pytest.approx(live["p_ad"], abs=1e-6)

    with started("simulate", path, "--link", link, "--speed", 40) as simulator:
        assert str(link) in simulator.stdout.readline()
        status, (*_, replayed) = run("stream", "--port", link, "--duration", 32.1)
        simulator.terminate()
        assert simulator.wait() == status == 0
    assert replayed["p_ad"] == pytest.approx(live["p_ad"], abs=0.1)
    assert not link.is_symlink()


def test_a_simulated_freeeeg32_feeds_a_model_of_19_sites():
    with started("simulate", "--board", "freeeeg32", "--slowed", "--speed", 40) as simulator:
        simulator.stdout.readline()
        suggested = simulator.stdout.readline().partition("edge-ad")[2].split()
        status, (*_, result) = run(*suggested, "--model", "qeeg", "--age", 30, "--duration", 24)
    assert (status, result["verdict"]) == (0, "ad-like")
    assert any("outside the norms' ages" in note for note in result["notes"])


def test_a_lost_board_gives_the_result_so_far_and_status_3(monkeypatch):
    monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 1.5)
    with daisy("vanish@30") as port:
        status, (*_, result) = run("stream", "--port", port)
    assert (status, result["type"]) == (3, "result")
    assert result["epochs_used"] > 0
    assert "vanished" in result["notes"][-1]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_either_signal_stops_the_board_finishes_the_file_and_gives_the_result(number, tmp_path):
    firmware, path = make_firmware("cyton-daisy"), tmp_path / "rest.bdf"
    with (
        simulated("cyton-daisy", samples=synthetic_eeg(60, 250), firmware=firmware) as port,
        started("stream", "--port", port, "--record", path, "--json") as stream,
    ):
        assert json.loads(stream.stdout.readline())["type"] == "epoch"
        stream.send_signal(number)
        live = json.loads(stream.stdout.readlines()[-1])
        assert stream.wait() == 0
        assert "Traceback" not in stream.stderr.read()
        while firmware.streaming:  # until the simulator has read the stop command
            time.sleep(0.02)
    (stored,) = run("predict", path)[1]
    assert stored["epochs_used"] == live["epochs_used"] > 0
    assert stored["p_ad"] == pytest.approx(live["p_ad"], abs=1e-6)


def test_stream_finds_the_one_board_and_without_one_is_status_3(ports):
    status, (error,) = run("stream")
    assert (status, error["type"]) == (3, "error")
    with daisy() as port:
        ports.append(usb_port(port))
        status, (*_, result) = run("stream", "--duration", 5)
    assert (status, result["source"]) == (0, port)


def test_a_bad_model_is_refused_before_the_port_is_looked_for(tmp_path):
    status, (error,) = run("stream", "--port", tmp_path / "gone", "--model", "nonesuch")
    assert status == 2
    assert "Unknown model" in error["message"]
    assert run("stream", "--port", tmp_path / "gone")[0] == 3


@pytest.mark.parametrize(
    ("number", "fault", "cue"),
    [(signal.SIGINT, "silent@10", "Reconnecting"), (signal.SIGTERM, "no-board", "Trying")],
)
def test_a_signal_ends_the_wait_with_a_result_even_if_optional_libraries_are_broken(
    number, fault, cue
):
    broken = (
        "import sys\n"
        "class Broken:\n"
        "    def find_spec(self, name, *_):\n"
        "        if name.startswith(('brainflow', 'mne_lsl')): raise OSError('wrong ELF class')\n"
        "sys.meta_path.insert(0, Broken())\n"
        "from firmware_bridge.drivers import acquisition\n"
        "acquisition.SILENCE_SECONDS = 1.0"
    )
    with (
        daisy(fault) as port,
        started("stream", "--port", port, "--json", prelude=broken) as stream,
    ):
        assert any(cue in line for line in stream.stderr)
        stream.send_signal(number)
        result = json.loads(stream.stdout.readlines()[-1])
        assert stream.wait() == 0
    assert result["verdict"] == "inconclusive"
    assert (result["p_ad"] is None) == (fault == "no-board")
