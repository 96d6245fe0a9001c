"""`export --to firmware` in QEMU, against a simulated Cyton."""

import json
import subprocess
import sys
from contextlib import contextmanager

import pytest
from bridge.rig import simulated
from export.exporting import export, lines, need, real_eeg, run
from signals import edge_ad, eeg, records, write_edf

from edge_ad import load_model
from firmware_bridge.protocols.cyton import USUAL_WIRING

# A busy machine can hold the simulator up for as long as a real loss lasts.
PATIENT = "DEFINES=-DPAUSE_MS=60000"
STRICT = "CFLAGS=-Wall -Wextra -Werror"


@pytest.fixture(scope="module", autouse=True)
def _tools():
    need("make", "arm-none-eabi-gcc", "qemu-system-arm")


@pytest.fixture(scope="module")
def default(tmp_path_factory):
    return export(tmp_path_factory.mktemp("firmware"), "firmware", "--board", "cyton")


def emulate(folder, port, *settings):
    run(folder, "make", "-s", STRICT, *settings)
    return lines(run(folder, "make", "-s", "run", f"BOARD={port}", *settings))


@contextmanager
def simulate_command(path, board, link):
    command = ["simulate", path, "--board", board, "--link", link, "--speed", "50"]
    with subprocess.Popen(
        [sys.executable, "-m", "edge_ad", *command], stdout=subprocess.PIPE
    ) as process:
        try:
            process.stdout.readline()
            yield link
        finally:
            process.terminate()


@pytest.mark.parametrize(
    ("model", "board"), [("default", "cyton"), ("mobilenetv2", "cyton"), ("lcadnet", "cyton-daisy")]
)
def test_real_eeg_from_the_simulator_gets_the_result_of_predict(data, tmp_path, model, board):
    sites = USUAL_WIRING[: 8 if board == "cyton" else 16]
    path = write_edf(tmp_path / "rest.bdf", next(real_eeg(data, sites, 250, 31)), 250, sites)
    folder = export(tmp_path / "firmware", "firmware", "--model", model, "--board", board)
    with simulate_command(path, board, tmp_path / "board") as port:
        *epochs, result = emulate(folder, port, "SECONDS=30", PATIENT)
        # A Daisy averages neighbouring samples, so `predict` must be given what the board sent.
        sent = ("--port", port, "--duration", 30, "--record", tmp_path / "sent.bdf")
        assert edge_ad("stream", *sent).exit_code == 0
    wanted = load_model(model).predict(tmp_path / "sent.bdf")
    assert (len(epochs), result["verdict"]) == (
        wanted.epochs_used + wanted.epochs_rejected,
        wanted.verdict,
    )
    assert result["p_ad"] == pytest.approx(wanted.p_ad, abs=0.01)


def test_junk_and_lost_packets_cost_no_epoch_and_it_stops_once_settled(default):
    samples = eeg(120, 250, USUAL_WIRING[:8], slowed=True)
    with simulated("cyton", "junk", "split", "streaming", "lose-1@7", samples=samples) as port:
        *epochs, result = emulate(default, port, "UNTIL_SETTLED=1", PATIENT)
    assert [each["start"] for each in epochs] == [5 * n for n in range(len(epochs))]
    assert (result["verdict"], result["uncertain"], len(epochs) < 20) == ("ad-like", False, True)


def test_a_loss_that_the_counter_cannot_show_is_a_break(default):
    # A busy emulator falls behind, and its backlog fills the pause. So the loss is early and slow.
    samples = eeg(20, 250, USUAL_WIRING[:8])
    with simulated("cyton", "lose-256@0.1", samples=samples, speed=0.75) as port:
        epoch, _ = emulate(default, port, "SECONDS=6.5")
    assert epoch["start"] == pytest.approx(0.1, abs=0.02)


def test_a_board_that_falls_silent_ends_in_the_result_so_far(default):
    with simulated("cyton", "silent@11", samples=eeg(60, 250, USUAL_WIRING[:8])) as port:
        printed = emulate(default, port, PATIENT)
    assert [each["type"] for each in printed] == ["epoch", "epoch", "note", "error", "result"]
    assert (printed[-1]["verdict"], printed[-1]["epochs_used"]) == ("inconclusive", 2)


def test_a_daisy_is_never_read_as_eight_channels(default):
    run(default, "make", "-s", PATIENT)
    with simulated("cyton-daisy") as port:
        command = ["timeout", "60", "make", "-s", "run", f"BOARD={port}", PATIENT]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=default, **pipes) as process:
            first = json.loads(process.stdout.readline())
            process.terminate()  # `timeout` passes it on to the emulator
    assert "has a Daisy" in first["message"]


def test_bench_counts_what_the_firmware_takes():
    options = ("--target", "cortex-m4", "--model", "default", "--channels", "O1,O2", "--json")
    (found,) = records(edge_ad("bench", *options))
    assert (found["type"], found["channels"]) == ("footprint", 2)
    assert 1000 < found["stack_bytes"] < 5120 < found["ram_bytes"]
    # Each of a second's 8,250 bytes takes an interrupt.
    assert found["instructions_per_second"] > 10 * 8250
