"""Fixed-size packets: `A0`, a counter, signed 24-bit big-endian values, filler, a footer.

There is no checksum, and header and footer bytes also occur in the data, so a packet is judged by
its neighbours. Every decision waits for the bytes it depends on: chunking cannot change it.
"""

import operator
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block

HEADER = 0xA0
FOOTER = 0xC0
COUNTER_PERIOD = 256
FULL_SCALE = 2**23 - 1

_HEADER = bytes([HEADER])
_COUNTING = bytes(range(COUNTER_PERIOD)) + b"\0"
_LOOKAHEAD_PACKETS = 6


class Run(NamedTuple):
    """Whole packets whose counters rise by one from `counter` and do not wrap."""

    counter: int
    packets: bytes


class Framer:
    """Finds the packets of `size` bytes, ending in one of `footers`, in a stream of bytes."""

    def __init__(self, size: int, footers: bytes) -> None:
        self._size = size
        self._footers = footers
        self._buffer = b""
        self._expected: int | None = None
        self._previous = b""
        self._in_step = False

    def feed(self, data: bytes, *, final: bool = False) -> list[Run]:
        """The packets now certain. With `final`, no more bytes are waited for."""
        self._buffer = buffer = self._buffer + data
        size, runs, at = self._size, [], 0
        while len(buffer) - at >= (size if final else 2 * size):
            count = self._chain(at) - 1
            if count == 0:
                if not final and len(buffer) - at < _LOOKAHEAD_PACKETS * size:
                    break
                count = self._stands_alone(at)
            self._in_step = count > 0
            if self._in_step:
                runs.append(Run(buffer[at + 1], buffer[at : at + count * size]))
                self._expected = (buffer[at + 1] + count) % COUNTER_PERIOD
                at += count * size
                self._previous = buffer[at - size : at]
            else:
                found = buffer.find(HEADER, at + 1)
                at = len(buffer) if found < 0 else found
        self._buffer = b"" if final else buffer[at:]
        return runs

    def _chain(self, at: int) -> int:
        """How many well-formed packets follow one another from `at`, up to the next counter 0."""
        buffer, size = self._buffer, self._size
        if not self._well_formed(at):
            return 0
        first = buffer[at + 1]
        count = min((len(buffer) - at) // size, COUNTER_PERIOD + 1 - first)
        end = at + count * size
        count -= max(
            len(buffer[at:end:size].lstrip(_HEADER)),
            len(buffer[at + size - 1 : end : size].lstrip(self._footers)),
        )
        counters = buffer[at + 1 : at + count * size : size]
        if counters == _COUNTING[first : first + count]:
            return count
        return next(i for i, counter in enumerate(counters) if counter != _COUNTING[first + i])

    def _well_formed(self, at: int) -> bool:
        end = at + self._size
        buffer = self._buffer
        return end <= len(buffer) and buffer[at] == HEADER and buffer[end - 1] in self._footers

    def _stands_alone(self, at: int) -> bool:
        """Whether a well-formed packet with no direct successor is real."""
        buffer, size = self._buffer, self._size
        counter, end = buffer[at + 1], at + size
        if self._in_step and self._well_formed(end):
            return buffer[end + 1] != self._expected
        horizon = at + (_LOOKAHEAD_PACKETS - 1) * size
        successor = bytes([HEADER, (counter + 1) % COUNTER_PERIOD])
        if counter != self._expected and not any(self._starting(successor, end, horizon)):
            return False
        # A packet cut short borrows its footer from the next, which then starts inside it.
        if any(self._chain(inner) > 1 for inner in self._starting(_HEADER, at + 1, end)):
            return False
        twins = self._starting(buffer[at : at + 2], at + 1, horizon)
        return all(self._likeness(twin) <= self._likeness(at) for twin in twins)

    def _starting(self, prefix: bytes, start: int, stop: int) -> Iterator[int]:
        """Where, from `start` to `stop`, a well-formed packet begins with `prefix`."""
        while (found := self._buffer.find(prefix, start, stop)) >= 0:
            if self._well_formed(found):
                yield found
            start = found + 1

    def _likeness(self, at: int) -> int:
        """Bytes shared with the previous packet. Real ones share high bytes; junk does not."""
        return sum(map(operator.eq, self._previous, self._buffer[at : at + self._size]))


class PacketDecoder:
    """Turns packets of `size` bytes, one a sample, into `n_channels` of µV within ±`rail`."""

    def __init__(self, size: int, n_channels: int, rail: float) -> None:
        self._size = size
        self._n_channels = n_channels
        self._scale = rail / FULL_SCALE
        self._framer = Framer(size, bytes([FOOTER]))
        self._expected: int | None = None

    def feed(self, data: bytes, *, final: bool = False) -> list[Block]:
        """The samples now certain. The last packet waits for the next, unless `final`."""
        blocks = []
        for counter, packets in self._framer.feed(data, final=final):
            lost = 0 if self._expected is None else (counter - self._expected) % COUNTER_PERIOD
            repeated = lost == COUNTER_PERIOD - 1
            self._expected = counter + len(packets) // self._size
            samples = read_values(packets, self._size, self._n_channels, self._scale)
            blocks.append(Block(samples, None if repeated else lost))
        return blocks


def read_values(
    packets: bytes, size: int, n_channels: int, scale: float, *, offset: int = 2
) -> NDArray[np.float64]:
    """The counts at `offset` in whole packets, times `scale`, shape (n_channels, n_packets)."""
    # Each value is read with the byte after it, which the sign-keeping shift then drops.
    words: NDArray[np.int32] = np.ndarray(
        (n_channels, len(packets) // size), ">i4", packets, offset=offset, strides=(3, size)
    )
    values: NDArray[np.float64] = np.right_shift(words, 8, order="C") * scale
    return values


def to_counts(samples: NDArray[np.float64], rail: float) -> NDArray[np.int32]:
    """Digitise µV as a converter with this full scale does. Non-finite values hit a rail."""
    counts = np.rint(
        np.nan_to_num(samples, nan=2 * rail).clip(-2 * rail, 2 * rail) / rail * FULL_SCALE
    )
    return np.asarray(counts.clip(-FULL_SCALE - 1, FULL_SCALE), np.int32)


def write_packets(counts: NDArray[np.int32], size: int, first_counter: int) -> NDArray[np.uint8]:
    """Packets, shape (n_packets, size), from counts of shape (n_channels, n_packets)."""
    n_channels, n_packets = counts.shape
    packets = np.zeros((n_packets, size), np.uint8)
    packets[:, 0] = HEADER
    packets[:, 1] = (first_counter + np.arange(n_packets)) % COUNTER_PERIOD
    words = np.ascontiguousarray(counts.T, ">i4").view(np.uint8).reshape(n_packets, n_channels, 4)
    packets[:, 2 : 2 + 3 * n_channels] = words[:, :, 1:].reshape(n_packets, 3 * n_channels)
    packets[:, -1] = FOOTER
    return packets
