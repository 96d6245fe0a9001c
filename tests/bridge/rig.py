"""Signals and a simulated bench shared by the tests of the live side."""

from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
from serial.tools.list_ports_common import ListPortInfo

from edge_ad.recordings.live.board import open_live
from firmware_bridge.block import Block
from firmware_bridge.drivers import serial_boards
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.simulator.board import Simulator
from firmware_bridge.simulator.faults import parse_faults
from firmware_bridge.simulator.firmware import make_firmware


def ramp(n_channels, n_times):
    """A synthetic signal that says where it came from: 10000 x channel + time index + 1, in µV."""
    return 10_000.0 * np.arange(n_channels)[:, None] + np.arange(n_times) + 1


def joined(blocks):
    return np.hstack([block.samples for block in blocks])


def gaps(blocks):
    """{index of the first sample after a gap: samples missing}."""
    starts = np.cumsum([0, *(block.samples.shape[1] for block in blocks)])
    return {int(at): b.missing for at, b in zip(starts, blocks, strict=False) if b.missing != 0}


def decode(decoder, data, chunk=None):
    chunk = chunk or max(len(data), 1)
    blocks = [b for at in range(0, len(data), chunk) for b in decoder.feed(data[at : at + chunk])]
    return blocks + decoder.feed(b"", final=True)


@contextmanager
def simulated(board, *faults, samples=None, speed=20, link=None, firmware=None):
    """The port of a simulator playing `samples`, by default a ramp."""
    firmware = firmware or make_firmware(board)
    samples = ramp(len(firmware.sites), 9000) if samples is None else samples
    folder = TemporaryDirectory()
    # A vanished terminal's own name is reused, so its host could reconnect to another test's board.
    if link is None and any(fault.startswith("vanish") for fault in faults):
        link = Path(folder.name, "board")
    simulator = Simulator(
        firmware,
        lambda: iter([Block(samples)]),
        link=link,
        speed=speed,
        faults=parse_faults(faults, board),
        offsets=False,
    )
    # The host need not wait long for an idle board to fall quiet.
    quiet = serial_boards._QUIET_SECONDS if firmware.streaming else 0.05
    with (
        folder,
        mock.patch.object(serial_boards, "_QUIET_SECONDS", quiet),
        simulator.in_background() as port,
    ):
        yield port


def usb_port(device, vid=0x0403, pid=0x6015, product="FT231X USB UART", serial_number="DM01"):
    """An entry of a mocked port list; by default a Cyton's dongle."""
    port = ListPortInfo(str(device), skip_link_detection=True)
    port.vid, port.pid, port.product, port.serial_number = vid, pid, product, serial_number
    return port


def settings_for(board, port):
    if board.startswith("cyton"):
        return BoardSettings(port=port)
    return BoardSettings(board, port, channels=USUAL_WIRING, sfreq=250 if board == "text" else None)


def read_all(settings, duration, **options):
    with open_live(settings, duration=duration, **options) as live:
        return live, list(live.recording.blocks(range(len(live.recording.ch_names))))
