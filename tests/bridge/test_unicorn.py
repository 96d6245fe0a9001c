"""The Unicorn Hybrid Black."""

import time

import numpy as np
import pytest
from bridge.rig import decode, gaps, joined, ramp, read_all, simulated, usb_port
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.drivers import acquisition, serial_boards
from firmware_bridge.drivers.discovery import UNICORN, find_port
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.protocols.unicorn import UnicornDecoder, encode_frames
from firmware_bridge.simulator.firmware import make_firmware


def test_the_maker_s_example_value_its_negative_and_the_battery():
    frame = bytes.fromhex("C000 FA 009FAF FF6051" + "00" * 30 + "B0000000 0D0A")
    decoder = UnicornDecoder()
    (block,) = decoder.feed(frame)
    np.testing.assert_allclose(block.samples[:3, 0], [3654.87, -3654.87, 0], atol=0.005)
    assert decoder.battery == 10 / 15


@given(chunk=st.integers(1, 200), cut=st.integers(1, 44), first=st.sampled_from([1, 2**32 - 20]))
def test_a_cut_frame_and_a_long_loss_are_counted_in_any_chunks_and_across_the_wrap(
    chunk, cut, first
):
    frames = encode_frames(ramp(8, 340), first, 1.0)
    frames[10], frames[20:320] = frames[10][:cut], []
    blocks = decode(UnicornDecoder(), b"\0\0\0" + b"".join(frames), chunk)
    assert gaps(blocks) == {10: 1, 19: 300}
    kept = np.r_[0:10, 11:20, 320:340]
    np.testing.assert_allclose(joined(blocks), ramp(8, 340)[:, kept], atol=0.05)


def test_a_counter_that_starts_again_is_a_break():
    frames = encode_frames(ramp(8, 5), 900, 1.0) + encode_frames(ramp(8, 5), 1, 1.0)
    assert gaps(decode(UnicornDecoder(), b"".join(frames))) == {5: None}


def test_a_headset_left_streaming_is_restarted_read_and_stopped():
    firmware = make_firmware("unicorn")
    firmware.battery = 2 / 15
    with simulated("unicorn", "streaming", "split", "junk", firmware=firmware) as port:
        live, blocks = read_all(BoardSettings("unicorn", port), 2)
        while firmware.streaming:
            time.sleep(0.02)
    assert firmware.starts == 1
    np.testing.assert_allclose(joined(blocks), ramp(8, 500), atol=0.05)
    assert live.recording.ch_names == ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    assert "battery is at 13%" in live.recording.notes[-1]


def test_a_loss_on_the_way_is_marked():
    with simulated("unicorn", "lose-256@1") as port:
        assert gaps(read_all(BoardSettings("unicorn", port), 2)[1]) == {250: 256}


def test_another_device_is_not_taken_for_one(monkeypatch):
    monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 0.5)
    with simulated("pieeg") as port, pytest.raises(DeviceError, match="No Unicorn answers"):
        read_all(BoardSettings("unicorn", port), 1)
    monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 10)
    monkeypatch.setattr(serial_boards, "_STOP_SECONDS", 0.25)
    with simulated("text", "split") as port, pytest.raises(SettingsError, match="no Unicorn"):
        monkeypatch.setattr(serial_boards, "_QUIET_SECONDS", 1.0)
        read_all(BoardSettings("unicorn", port), 1)


def test_the_one_bluetooth_port_is_found(ports):
    ports += [usb_port("/dev/ttyUSB0"), usb_port("/dev/ttyAMA0", None, None, None)]
    with pytest.raises(DeviceError, match="rfcomm bind"):
        find_port(UNICORN)
    ports.append(usb_port("/dev/rfcomm0", None, None, None))
    assert find_port(UNICORN).locate() == "/dev/rfcomm0"
