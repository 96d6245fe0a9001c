"""Leaving out --port."""

import pytest
from bridge.rig import ramp, read_all, simulated, usb_port

from firmware_bridge.drivers import serial_boards
from firmware_bridge.drivers.discovery import CYTON, find_port
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.simulator.firmware import make_firmware
from firmware_bridge.simulator.terminal import Terminal

STRANGERS = {
    "built in": {"vid": None, "pid": None, "product": None},
    "another FTDI chip": {"pid": 0x6001, "product": "FT232R USB UART"},
    "a branded product with the dongle's numbers": {"product": "Smart meter cable"},
}


@pytest.fixture
def stranger():
    terminal = Terminal(None)
    yield terminal
    heard = terminal.read()
    terminal.close()
    assert heard == b""


@pytest.mark.parametrize("faults", [(), ("streaming",)])
def test_the_one_dongle_is_used_and_other_ports_hear_nothing(faults, ports, stranger):
    with simulated("cyton", *faults) as path:
        ports += [*(usb_port(stranger.path, **each) for each in STRANGERS.values()), usb_port(path)]
        live, blocks = read_all(BoardSettings(), 1)
    assert live.recording.source == path
    assert blocks[0].samples[:, 0] == pytest.approx(ramp(8, 1)[:, 0], abs=0.05)


@pytest.mark.parametrize("kind", STRANGERS)
def test_a_lone_port_that_is_no_dongle_is_only_listed(kind, ports, stranger):
    ports.append(usb_port(stranger.path, **STRANGERS[kind]))
    with pytest.raises(DeviceError, match=f"No Cyton dongle.*--port. Ports found: {stranger.path}"):
        read_all(BoardSettings(), 1)


def test_two_dongles_are_both_named_and_neither_is_tried(ports, stranger, tmp_path):
    ports += [usb_port(stranger.path), usb_port(tmp_path / "other", serial_number="DM02")]
    with pytest.raises(SettingsError, match=f"2 ports.*{stranger.path}, .*other. Give its --port"):
        read_all(BoardSettings(), 1)


def test_a_device_with_the_dongle_s_chip_that_sends_something_else_hears_nothing(
    ports, monkeypatch
):
    monkeypatch.setattr(serial_boards, "_QUIET_SECONDS", 1.5)  # room for a loaded machine
    firmware, heard = make_firmware("text"), bytearray()
    firmware.receive = lambda data: heard.extend(data) or b""
    with simulated("text", firmware=firmware, speed=1) as path:
        ports.append(usb_port(path))
        with pytest.raises(SettingsError, match="left alone"):
            read_all(BoardSettings(), 1)
    assert not heard


def test_a_board_that_takes_no_commands_is_the_one_other_usb_port(ports, stranger):
    with simulated("freeeeg32") as path:
        ports += [usb_port(stranger.path), usb_port(stranger.path, **STRANGERS["built in"])]
        ports.append(usb_port(path, 0x0483, 0x5740, "Virtual ComPort"))
        assert (
            read_all(BoardSettings("freeeeg32", channels=USUAL_WIRING), 1)[0].recording.source
            == path
        )


def test_a_replugged_dongle_is_followed_and_another_is_not_taken_for_it(ports):
    ports[:] = [usb_port("first")]
    address = find_port(CYTON)
    ports[:] = [usb_port("first", serial_number="DM02"), usb_port("second")]
    assert address.locate() == "second"
    ports.pop()
    with pytest.raises(DeviceError, match="is gone"):
        address.locate()


def test_a_bad_setting_is_named_before_a_missing_board():
    with pytest.raises(SettingsError, match="no gain 5"):
        read_all(BoardSettings(gain=5), 1)
