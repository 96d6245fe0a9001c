"""BrainFlow's own drivers as witnesses for the simulator, and BrainFlow as a source."""

import time
from contextlib import contextmanager
from itertools import chain, repeat
from unittest import mock

import numpy as np
import pytest
from bridge.rig import gaps, joined, ramp, read_all, simulated, usb_port

from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.protocols.cyton import USUAL_WIRING

shim = pytest.importorskip("brainflow.board_shim")
try:
    shim.BoardShim.disable_board_logger()
except OSError:
    pytest.skip("BrainFlow's library does not load on this machine", allow_module_level=True)


def read_with_brainflow(number, port, n_times):
    parameters = shim.BrainFlowInputParams()
    parameters.serial_port = port
    board = shim.BoardShim(number, parameters)
    board.prepare_session()
    try:
        board.start_stream()
        while board.get_board_data_count() < n_times:
            time.sleep(0.05)
        return board.get_board_data()[shim.BoardShim.get_eeg_channels(number), :n_times]
    finally:
        board.release_session()


def test_brainflow_s_cyton_driver_reads_the_simulator():
    with simulated("cyton", "footers") as port:
        samples = read_with_brainflow(0, port, 601)
    assert not samples[:, 0].any()
    np.testing.assert_allclose(samples[:, 1:], ramp(8, 600), atol=0.012)


def test_brainflow_s_daisy_driver_reads_the_simulator():
    with simulated("cyton-daisy") as port:
        samples = read_with_brainflow(2, port, 302)[:, 2:]
    # Each half is the mean of two conversions. BrainFlow pairs so that the first half is newer.
    source = ramp(16, 601)
    means = (source[:, :-1] + source[:, 1:]) / 2
    np.testing.assert_allclose(samples[:8], means[:8, 1::2], atol=0.03)
    np.testing.assert_allclose(samples[8:], means[8:, 0::2], atol=0.03)


def test_a_serial_board_through_brainflow_with_a_loss():
    with simulated("freeeeg32", "lose-1@2.1", speed=4) as port:
        live, blocks = read_all(
            BoardSettings("brainflow:freeeeg32", port, channels=USUAL_WIRING), 3
        )
    samples = joined(blocks)
    assert live.recording.sfreq == 512
    np.testing.assert_allclose(samples - samples[0], ramp(16, 1).repeat(1536, 1) - 1, atol=0.05)
    (seam,) = np.flatnonzero(np.diff(samples[0]) > 1.5) + 1
    assert gaps(blocks)[seam] == 1


def test_a_ganglion_is_found_by_its_dongle_and_a_lost_packet_is_two_samples(ports):
    played = ramp(4, 4000) * 0.4 - 100
    with simulated("ganglion", "lose-1@1.1", samples=played, speed=4) as port:
        ports.append(usb_port(port, 0x2458, 0x0001, "Low Energy Dongle"))
        live, blocks = read_all(BoardSettings("ganglion", channels=("T5", "T6", "O1", "O2")), 2)
    samples = joined(blocks)
    first = round((samples[0, 0] - played[0, 0]) / 0.8) * 2  # It drops what precedes its start.
    assert (live.recording.sfreq, gaps(blocks)) == (200, {220 - first: 2})
    np.testing.assert_allclose(
        samples, np.delete(played, [220, 221], 1)[:, first:][:, :400], atol=0.13
    )


@contextmanager
def standing_in(number, eeg, counters):
    """BrainFlow with its true description of board `number`, which delivers these rows."""
    description = shim.BoardShim.get_board_descr(number)
    rows = np.zeros((description["num_rows"], len(counters)))
    rows[description["eeg_channels"]], rows[description["package_num_channel"]] = eeg, counters
    steps = ("prepare_session", "start_stream", "stop_stream", "release_session")
    with mock.patch.multiple(
        shim.BoardShim,
        **{step: lambda *_: None for step in steps},
        get_board_data=mock.Mock(side_effect=chain([rows], repeat(rows[:, :0]))),
    ):
        yield


def test_ant_neuro_s_volts_become_microvolts():
    with standing_in(26, ramp(8, 512) * 1e-6, np.arange(512)):
        _, blocks = read_all(BoardSettings("brainflow:ant-neuro-ee-430", channels=("O1", "O2")), 1)
    np.testing.assert_allclose(joined(blocks), ramp(2, 512))


@pytest.mark.parametrize(
    ("name", "number", "size"), [("muse-s", 39, 12), ("explore-4-chan", 44, 33)]
)
def test_a_counter_repeated_within_a_packet_shows_a_loss(name, number, size):
    counters = np.delete(np.arange(60), 20).repeat(size)
    with standing_in(number, ramp(4, len(counters)), counters):
        _, blocks = read_all(BoardSettings(f"brainflow:{name}", channels=("O1", "O2")), 2.7)
    assert gaps(blocks) == {20 * size: size}


def test_what_brainflow_logged_is_part_of_the_error(capfd):
    with pytest.raises(DeviceError, match="BrainBit doesnt support Linux"):
        read_all(BoardSettings("brainflow:brainbit"), 1)
    assert not capfd.readouterr().err


def test_the_synthetic_board_names_its_sites_and_is_labelled():
    live, blocks = read_all(BoardSettings("brainflow:-1"), 1)
    assert joined(blocks).shape == (16, 250)
    assert live.recording.ch_names[0] == "Fz"
    assert "synthetic" in live.recording.notes[1]


def test_a_daisy_is_not_taken_on_trust():
    with simulated("cyton") as port, pytest.raises(SettingsError, match="no Daisy"):
        read_all(BoardSettings("brainflow:CYTON_DAISY_BOARD", port), 1)


@pytest.mark.parametrize(
    ("board", "message"),
    [("nonesuch", "It has: .*galea"), ("17", "--channels"), ("-3", "no board")],
)
def test_an_unusable_board_is_explained(board, message):
    with pytest.raises(SettingsError, match=message):
        read_all(BoardSettings(f"brainflow:{board}"), 1)


def test_a_missing_port_is_explained(tmp_path):
    with pytest.raises(DeviceError, match="There is no port"):
        read_all(BoardSettings("brainflow:17", str(tmp_path / "gone"), channels=("O1",)), 1)
