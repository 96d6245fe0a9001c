"""The frames of g.tec's Unicorn Hybrid Black.

45 bytes: `C0 00`, the battery, 8 signed 24-bit big-endian values, 12 bytes of motion, a 32-bit
little-endian counter, `0D 0A`. Bluetooth checks the bytes, so the two marks suffice to find one.
"""

import re

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block, split_at_gaps
from firmware_bridge.protocols.framing import FULL_SCALE, read_values, to_counts, write_packets

BAUD = 115_200
SFREQ = 250.0
SITES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
RAIL = 750_000.0  # µV; the maker's 4500000 / 50331642 a count
START, STOP, ACKNOWLEDGED = b"\x61\x7c\x87", b"\x63\x5c\xc5", b"\0\0\0"
COUNTER_PERIOD = 2**32

_FRAME = re.compile(rb"\xc0\x00.{41}\r\n", re.DOTALL)
_FRAME_SIZE = 45
_COUNTER_OFFSET = 39
_FULL_BATTERY = 15
_LONGEST_COUNTED = 3600 * SFREQ


class UnicornDecoder:
    """Turns bytes into µV: 8 channels at 250 Hz.

    Attributes
    ----------
    battery : float or None
        The charge from 0 to 1, as of the latest frame.
    """

    def __init__(self) -> None:
        self.battery: float | None = None
        self._buffer = b""
        self._counter: int | None = None

    def feed(self, data: bytes, *, final: bool = False) -> list[Block]:
        """The samples of the frames now whole."""
        buffer = self._buffer + data
        found = list(_FRAME.finditer(buffer))
        self._buffer = buffer[found[-1].end() if found else 0 :][1 - _FRAME_SIZE :]
        if not found:
            return []
        frames = b"".join(frame[0] for frame in found)
        counters = np.ndarray(len(found), "<u4", frames, _COUNTER_OFFSET, (_FRAME_SIZE,)).tolist()
        before = counters[0] - 1 if self._counter is None else self._counter
        lost = (np.diff([before, *counters]) - 1) % COUNTER_PERIOD
        self._counter, self.battery = counters[-1], (found[-1][0][2] & 0x0F) / _FULL_BATTERY
        samples = read_values(frames, _FRAME_SIZE, len(SITES), RAIL / FULL_SCALE, offset=3)
        gaps = {
            int(i): int(lost[i]) if lost[i] < _LONGEST_COUNTED else None for i in lost.nonzero()[0]
        }
        return split_at_gaps(Block(samples), gaps)


def encode_frames(samples: NDArray[np.float64], counter: int, battery: float) -> list[bytes]:
    """A frame for each sample of µV, shape (8, n_times), numbered from `counter`."""
    values = write_packets(to_counts(samples, RAIL), 27, 0)[:, 2:-1]
    head = bytes([0xC0, 0, round(battery * _FULL_BATTERY)])
    return [
        head + bytes(row) + bytes(12) + (number % COUNTER_PERIOD).to_bytes(4, "little") + b"\r\n"
        for number, row in enumerate(values, counter)
    ]
