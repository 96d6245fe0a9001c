"""The real drivers against the simulator, over a pseudo-terminal."""

import errno
import gzip
import os
import time

import numpy as np
import pytest
import serial
from bridge.rig import gaps, joined, ramp, read_all, settings_for, simulated, usb_port

from edge_ad.recordings.live.board import open_live
from firmware_bridge.drivers import acquisition, port, serial_boards, timing
from firmware_bridge.drivers.driver import BoardSettings, Cancelled
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.simulator import board as simulator
from firmware_bridge.simulator import firmware

RATES = {"cyton": 250, "cyton-daisy": 125, "freeeeg32": 512, "text": 250}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(acquisition, "SILENCE_SECONDS", 1.0)
    monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 1.0)


def expected_ramp(board, n_times):
    if board != "cyton-daisy":
        return ramp(8 if board == "cyton" else 16, n_times)
    source = ramp(16, 2 * n_times)
    source[:8] = np.maximum(source[:8] - 1, source[:8, :1] + 0.5)  # The first half is 4 ms older.
    source[:8, 0] = source[:8, 1] = ramp(8, 1)[:, 0]
    return (source[:, ::2] + source[:, 1::2]) / 2


@pytest.mark.parametrize(
    ("board", "faults"),
    [
        ("cyton", "streaming stale footers split junk"),
        ("cyton-daisy", "streaming stale footers split junk stall@2"),
        ("freeeeg32", "split junk"),
        ("text", "split junk"),
    ],
)
def test_harmless_faults_leave_exactly_the_samples_played(board, faults):
    with simulated(board, *faults.split()) as path:
        live, blocks = read_all(settings_for(board, path), 4.4)
    assert live.recording.sfreq == RATES[board]
    np.testing.assert_allclose(
        joined(blocks), expected_ramp(board, round(4.4 * RATES[board])), atol=0.05
    )
    assert not gaps(blocks)
    assert not live.remarks()


def test_a_replay_waits_for_a_slow_consumer(monkeypatch):
    monkeypatch.setattr(acquisition, "MAX_QUEUED_BYTES", 1)
    with simulated("cyton") as path, open_live(BoardSettings(port=path), duration=20) as live:
        time.sleep(1)
        blocks = list(live.recording.blocks(range(8)))
    np.testing.assert_allclose(joined(blocks), ramp(8, 5000), atol=0.05)
    assert not live.remarks()


def test_marker_bytes_in_the_data_leave_the_frame_alone():
    with simulated("cyton", "markers") as path:
        _, blocks = read_all(BoardSettings(port=path), 3)
    np.testing.assert_allclose(joined(blocks), ramp(8, 750), atol=256 * 0.0224)


def test_a_lost_half_and_a_restart_are_marked_and_counted():
    with simulated("cyton-daisy", "lose-1@2", "restart@4") as path:
        live, blocks = read_all(BoardSettings(port=path), 6)
    assert gaps(blocks) == {250: 1, 499: None}
    np.testing.assert_allclose(joined(blocks)[8] - joined(blocks)[0], 80_001, atol=0.6)
    assert live.remarks() == ("Lost: 1 sample in 1 gap; 1 break of unknown length.",)


def test_256_lost_packets_are_found_by_the_clock():
    with simulated("cyton-daisy", "lose-256@1.5", speed=1) as path:
        _, blocks = read_all(BoardSettings(port=path), 2.5)
    (seam,) = np.flatnonzero(np.diff(joined(blocks)[0]) > 100) + 1
    assert min(gaps(blocks)) <= seam <= max(gaps(blocks))
    assert 128 in gaps(blocks).values()


def test_gain_and_wiring_are_applied_and_shown():
    with simulated("cyton") as path:
        live, blocks = read_all(BoardSettings(port=path, gain=6, channels=("O1", "-", "Cz")), 2)
    np.testing.assert_allclose(joined(blocks), ramp(8, 500)[[0, 2]], atol=0.1)
    assert live.recording.rails == ((-750_000, 750_000),) * 2
    assert live.recording.notes[0].endswith("1=O1 3=Cz")


@pytest.mark.parametrize(
    ("actual", "settings", "message"),
    [
        ("cyton-daisy", {"board": "cyton"}, "has a Daisy"),
        ("cyton", {"board": "cyton-daisy"}, "no Daisy"),
        ("cyton", {"channels": USUAL_WIRING}, "names 16 inputs, but the Cyton has 8"),
        ("freeeeg32", {}, "no Cyton"),
    ],
)
def test_the_wrong_board_is_refused(actual, settings, message, monkeypatch):
    if actual == "freeeeg32":
        monkeypatch.setattr(serial_boards, "_STOP_SECONDS", 0.25)
    with simulated(actual, speed=1) as path, pytest.raises(SettingsError, match=message):
        read_all(BoardSettings(port=path, **settings), 1)


def test_a_real_firmware_1_banner_is_understood(data, monkeypatch):
    banner = gzip.decompress((data / "formats/txopenbci/reset_response.raw.gz").read_bytes())
    monkeypatch.setattr(firmware._Cyton, "_banner", lambda _: banner.removesuffix(b"$$$"))
    with simulated("cyton") as path:
        assert read_all(BoardSettings(port=path), 1)[0].recording.sfreq == 250


@pytest.mark.parametrize("board", ["cyton", "cyton-daisy"])
def test_a_banner_that_does_not_list_the_chips_is_followed_by_a_question(board, monkeypatch):
    banner = b"OpenBCI V3 16 channel\nADS1299 Device ID: 0x3E\n"
    monkeypatch.setattr(firmware._Cyton, "_banner", lambda _: banner)
    with simulated(board) as path:
        assert read_all(BoardSettings(port=path), 1)[0].recording.sfreq == RATES[board]


@pytest.mark.parametrize("fault", ["firmware-2", "left-fast"])
def test_a_gain_holds_under_firmware_2_and_on_a_board_left_above_250_hz(fault):
    with simulated("cyton", fault) as path:
        _, blocks = read_all(BoardSettings(port=path, gain=12), 1)
    np.testing.assert_allclose(joined(blocks), ramp(8, 250), atol=0.05)


def test_volts_taken_for_microvolts_are_refused():
    volts = 0.03 + 0.01 * np.sin(ramp(16, 1000))
    with simulated("text", samples=volts) as path, pytest.raises(SettingsError, match="--unit V"):
        read_all(settings_for("text", path), 2)


def test_a_faulty_converter_is_refused(monkeypatch):
    banner = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x00\n"
    monkeypatch.setattr(firmware._Cyton, "_banner", lambda _: banner)
    with simulated("cyton") as path, pytest.raises(DeviceError, match="ID 0x00"):
        read_all(BoardSettings(port=path), 1)


def test_the_dongle_s_failure_text_is_not_a_banner(monkeypatch):
    monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 0.8)
    with simulated("cyton", "no-board") as path, pytest.raises(DeviceError, match="cannot reach"):
        read_all(BoardSettings(port=path), 1)


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(("fault", "message"), [("silent", "went silent"), ("vanish", "vanished")])
def test_a_lost_board_is_reported_after_its_samples(fault, message, tmp_path):
    with (
        simulated("cyton", f"{fault}@3", link=tmp_path / "port") as path,
        pytest.raises(DeviceError, match=f"{message}.*did not come back"),
        open_live(BoardSettings(port=path)) as live,
    ):
        blocks = list(live.recording.blocks(range(8)))
    played = joined(blocks)
    # Unplugging discards what the host had not read, as it does on USB.
    assert played.shape[1] == 750 or fault == "vanish"
    np.testing.assert_allclose(played, ramp(8, played.shape[1]), atol=0.05)


def test_a_port_that_comes_back_is_read_again_after_a_break(tmp_path, monkeypatch):
    monkeypatch.setitem(simulator._AWAY_SECONDS, "unplug", 0.4)
    remarks = []
    with simulated("cyton", "unplug@3", link=tmp_path / "port") as path:
        _, blocks = read_all(BoardSettings(port=path), 5, notify=remarks.append)
    assert list(gaps(blocks).values()) == [None]
    assert joined(blocks).shape[1] == 1250
    assert "vanished" in remarks[0]
    assert remarks[1] == "Reconnected."


def test_the_signal_repeats_behind_a_break():
    with simulated("text", samples=ramp(16, 500)) as path:
        _, blocks = read_all(settings_for("text", path), 4)
    np.testing.assert_allclose(joined(blocks), np.tile(ramp(16, 500), 2))
    assert gaps(blocks) == {500: 50}


@pytest.mark.parametrize("announced", [False, True])
def test_twice_the_stated_rate_is_refused_unless_it_is_the_simulator(announced, monkeypatch):
    monkeypatch.setattr(timing, "_RATE_SECONDS", 1.6)
    if not announced:
        monkeypatch.setattr(firmware._Text, "begin", lambda _: b"\n")
    with simulated("text", speed=2) as path:
        if announced:
            assert joined(read_all(settings_for("text", path), 4)[1]).shape[1] == 1000
        else:
            with pytest.raises(SettingsError, match="samples a second, not 250"):
                read_all(settings_for("text", path), 20)


@pytest.mark.usefixtures("impatient")
def test_the_wrong_number_of_text_columns_is_explained():
    with simulated("text") as path, pytest.raises(SettingsError, match="lines of 2 numbers"):
        read_all(BoardSettings("text", path, channels=("O1", "O2"), sfreq=250), 1)


def test_a_stop_request_ends_the_wait_for_a_board():
    soon = time.monotonic() + 0.5
    with simulated("cyton", "no-board") as path, pytest.raises(Cancelled):
        read_all(BoardSettings(port=path), 1, cancelled=lambda: time.monotonic() > soon)


class TestPortsThatCannotBeOpened:
    @pytest.fixture(autouse=True)
    def _one_port(self, ports, monkeypatch, tmp_path):
        monkeypatch.chdir(tmp_path)
        ports.append(usb_port("/dev/ttyUSB7"))

    def refused(self, path, message, kind=DeviceError):
        with pytest.raises(kind, match=f"{message}.* Ports found: /dev/ttyUSB7.$"):
            read_all(BoardSettings(port=str(path)), 1)

    def test_bare_name(self):
        self.refused("ttyUSB0", "such as /dev/ttyUSB0")

    def test_missing(self, tmp_path):
        self.refused(tmp_path / "gone", "Plug the board in")

    def test_plain_file_is_left_untouched(self, tmp_path):
        (tmp_path / "rest.edf").write_text("kept")
        self.refused(tmp_path / "rest.edf", "not a serial port", SettingsError)
        assert (tmp_path / "rest.edf").read_text() == "kept"

    def test_locked(self):
        with simulated("cyton") as path, serial.Serial(path, exclusive=True):
            self.refused(path, "in use by another program")

    def test_open_elsewhere_without_a_lock(self, monkeypatch):
        monkeypatch.setattr(port, "_is_virtual", lambda _: False)
        with simulated("cyton") as path, serial.Serial(path):
            self.refused(path, rf"in use by .* \(process {os.getpid()}\)")

    def test_no_permission(self, monkeypatch):
        def deny(*_, **__):
            raise serial.SerialException(errno.EACCES, "could not open port")

        monkeypatch.setattr(serial, "Serial", deny)
        with simulated("cyton") as path:
            self.refused(path, "dialout")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"board": "nonesuch"}, "Unknown board"),
        ({"port": ""}, "--port"),
        ({"gain": 5}, "no gain 5"),
        ({"sfreq": 500}, "--sfreq does not apply"),
        ({"channels": ("O1", "")}, "electrode of each input"),
        ({"board": "freeeeg32"}, "no usual wiring"),
        ({"board": "text", "channels": ("O1",)}, "--sfreq"),
        ({"board": "text", "channels": ("O1",), "sfreq": float("nan")}, "regular rate"),
        ({"board": "text", "channels": ("O1",) * 513, "sfreq": 250}, "1 to 512 channels"),
        ({"board": "text", "channels": ("O1",), "sfreq": 250, "unit": "g"}, "Unknown --unit"),
        ({"lsl": "EEG"}, "--port does not apply"),
    ],
)
def test_settings_are_checked_before_a_port_is_opened(settings, message, tmp_path):
    with pytest.raises(SettingsError, match=message):
        read_all(BoardSettings(**{"port": str(tmp_path / "gone"), **settings}), 1)
