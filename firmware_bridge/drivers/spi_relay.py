"""The program that owns a PiEEG's SPI bus, and speaks for it on standard input and output.

A conversion is gone 4 ms after its data-ready, and a Python thread can wait longer than that for
its turn while an epoch is scored. So the bus has a process of its own. `protocols.ads1299` has
the requests that it takes.
"""

import contextlib
import errno
import os
import select
import sys
import time
from typing import Any

from firmware_bridge.protocols import ads1299

_DATA_READY_PINS = (26, 13)
_SECOND_SELECT_PIN = 19
_SPI_HZ = 2_000_000  # At over 4 MHz the chip would need pauses between the bytes of a command.
_PERIOD_NS = 1e9 / ads1299.SFREQ
# A reading must be over before the next conversion replaces it, and takes up to half a millisecond.
_LATEST_START_NS, _LATEST_END_NS = 3_300_000, 3_850_000


class Bus:
    """The chips' SPI devices and pins. `spidev` and `gpiod` are those modules."""

    def __init__(self, spidev: Any, gpiod: Any, n_chips: int) -> None:
        self.n_chips = n_chips
        self._levels = gpiod.line.Value
        ready = gpiod.LineSettings(
            direction=gpiod.line.Direction.INPUT, edge_detection=gpiod.line.Edge.FALLING
        )
        # Held high for one chip too, or a PiEEG-16's second chip may answer along with the first.
        unselected = gpiod.LineSettings(
            direction=gpiod.line.Direction.OUTPUT, output_value=self._levels.ACTIVE
        )
        pins = {_DATA_READY_PINS[:n_chips]: ready, (_SECOND_SELECT_PIN,): unselected}
        # The pins come first: only one program can hold them, whereas any number can open the bus.
        self._lines = gpiod.request_lines(_header(gpiod), consumer="edge-ad", config=pins)
        self._devices = [spidev.SpiDev() for _ in range(n_chips)]
        for chip, device in enumerate(self._devices):
            device.open(0, chip)
            device.mode, device.max_speed_hz = 1, _SPI_HZ

    def fileno(self) -> int:
        """Readable when there are `edges`."""
        return int(self._lines.fd)

    def edges(self) -> dict[int, int]:
        """When each chip that has signalled data-ready last did so, in monotonic nanoseconds."""
        latest = {}
        while self._lines.wait_edge_events(0):
            for event in self._lines.read_edge_events():
                latest[_DATA_READY_PINS.index(event.line_offset)] = event.timestamp_ns
        return latest

    def transfer(self, chip: int, data: bytes) -> bytes:
        """What the chip returns while it is sent `data`."""
        if chip:
            self._lines.set_value(_SECOND_SELECT_PIN, self._levels.INACTIVE)
        reply = bytes(self._devices[chip].xfer2(list(data)))
        if chip:
            self._lines.set_value(_SECOND_SELECT_PIN, self._levels.ACTIVE)
        return reply


class Follower:
    """Makes a packet of each conversion that every chip gave in time. The counter skips the rest.

    Two chips need not share a clock. The counter follows the faster, so a slip shows as a loss.
    """

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._frames: dict[int, tuple[int, bytes]] = {}
        self._sent: dict[int, int] = {}
        self._count = 0

    def collect(self) -> bytes:
        """Read what is ready, and return a packet if that completes one."""
        for chip, ready in self._bus.edges().items():
            self._frames.pop(chip, None)
            if time.monotonic_ns() - ready > _LATEST_START_NS:
                continue
            frame = self._bus.transfer(chip, bytes(ads1299.FRAME_SIZE))
            if time.monotonic_ns() - ready <= _LATEST_END_NS and frame.startswith(ads1299.STATUS):
                self._frames[chip] = ready, frame
        if len(self._frames) < self._bus.n_chips:
            return b""
        frames, self._frames = sorted(self._frames.items()), {}
        elapsed = max(ready - self._sent.get(chip, ready) for chip, (ready, _) in frames)
        self._count += max(round(elapsed / _PERIOD_NS), 1)
        self._sent = {chip: ready for chip, (ready, _) in frames}
        return ads1299.packet(self._count, [frame for _, (_, frame) in frames])


def serve(bus: Bus, requests: int, replies: int) -> None:
    """Obey the file descriptor `requests` until it ends, and leave the chips stopped."""
    buffer = bytearray()
    follower: Follower | None = None
    try:
        while True:
            watched = [requests, bus.fileno()] if follower else [requests]
            if requests in select.select(watched, [], [])[0]:
                if not (data := os.read(requests, 256)):
                    return
                buffer += data
                while request := ads1299.take_request(buffer):
                    follower = Follower(bus) if request[0] == ads1299.FOLLOW else None
                    if follower is None:
                        os.write(replies, bus.transfer(*request))
            elif follower and (packet := follower.collect()):
                os.write(replies, packet)
    finally:
        for chip in range(bus.n_chips):
            bus.transfer(chip, bytes([ads1299.STOP]))


def _header(gpiod: Any) -> str:
    """The GPIO device of the 40 pins, whose number differs between Pis and between kernels."""
    for path in filter(gpiod.is_gpiochip_device, (f"/dev/gpiochip{n}" for n in range(32))):
        with gpiod.Chip(path) as chip:
            if chip.get_info().label.startswith("pinctrl-"):
                return str(path)
    sys.exit("This computer has no Raspberry Pi header. Run edge-ad on the Pi under the PiEEG.")


def _explain(error: OSError) -> str:
    if error.errno == errno.ENOENT:
        return "SPI is off. Run `sudo raspi-config nonint do_spi 0`."
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            "No permission to use SPI and GPIO. "
            "Run `sudo usermod -aG spi,gpio $USER`, then log in again."
        )
    if error.errno == errno.EBUSY:
        return "The PiEEG's pins are in use by another program. Close that first."
    return f"The PiEEG's bus failed ({error}). Shut down the Pi, and reseat the shield."


def main(n_chips: int) -> None:
    """Serve the parent process. A failure is a sentence on standard error."""
    import gpiod
    import spidev

    with contextlib.suppress(OSError):  # It helps on a busy Pi, and few users may ask for it.
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        serve(Bus(spidev, gpiod, n_chips), sys.stdin.fileno(), sys.stdout.fileno())
    except OSError as error:
        sys.exit(_explain(error))


if __name__ == "__main__":
    main(int(sys.argv[1]))
