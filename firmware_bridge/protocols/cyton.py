"""The OpenBCI Cyton's packets, with or without the Daisy module."""

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block
from firmware_bridge.protocols import ads1299
from firmware_bridge.protocols.framing import (
    COUNTER_PERIOD,
    FULL_SCALE,
    Framer,
    Run,
    read_values,
    to_counts,
    write_packets,
)

try:
    from firmware_bridge.protocols import _cyton
except ImportError:  # installed without a compiler
    COMPILED = False
else:
    COMPILED = True

BAUD = 115_200
PACKET_SIZE = 33
PACKET_RATE = 250.0
GAINS = ads1299.GAINS
DEFAULT_GAIN = 24
CHANNEL_KEYS = b"12345678QWERTYUI"
ASK_RADIO_CHANNEL = b"\xf0\x00"  # answered by the dongle, not the board
USUAL_WIRING = (
    *("Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2"),
    *("F7", "F8", "F3", "F4", "T3", "T4", "P3", "P4"),
)
# The lead-off drive: its peak current, its frequency, and the resistor in line with each electrode.
LEAD_OFF_AMPS = 6e-9
LEAD_OFF_HZ = 31.25
SERIES_OHMS = 2200.0

_FOOTERS = bytes(range(0xC0, 0xD0))
_VALUES = slice(2, 26)
# Up to here a jump to counter 0 is more likely a loss than a restart, and as harmless either way.
_SHORT_LOSS = 6


def rail(gain: int = DEFAULT_GAIN) -> float:
    """Full scale in µV."""
    return ads1299.rail(gain)


class ReferenceDecoder:
    """`CytonDecoder` in Python. The C in `csrc` must give the same samples and gaps."""

    def __init__(self, *, daisy: bool, gain: int = DEFAULT_GAIN) -> None:
        self._daisy = daisy
        self._scale = rail(gain) / FULL_SCALE
        self._framer = Framer(PACKET_SIZE, _FOOTERS)
        # Packets are numbered by their counter, unwrapped.
        self._next_packet: int | None = None
        self._first_valid = 0
        self._next_sample: int | None = None
        self._previous = b""
        self._started = False

    def feed(self, data: bytes, *, final: bool = False) -> list[Block]:
        """The samples now certain. The last packet waits for the next, unless `final`."""
        blocks = [self._decode(run) for run in self._framer.feed(data, final=final)]
        return [block for block in blocks if block is not None]

    def _decode(self, run: Run) -> Block | None:
        first = self._number(run)
        packets = run.packets
        if self._daisy and first % 2 == 0 and first == self._next_packet:
            first, packets = first - 1, self._previous + packets
        self._next_packet = end = first + len(packets) // PACKET_SIZE
        self._previous = packets[-PACKET_SIZE:]

        # A Daisy sample is an odd packet (channels 1-8) and the even one after it (9-16).
        per_sample = 2 if self._daisy else 1
        start = max(first, self._first_valid) | self._daisy
        n_times = (end - start) // per_sample
        if n_times <= 0:
            return None
        skip = (start - first) * PACKET_SIZE
        packets = packets[skip : skip + n_times * per_sample * PACKET_SIZE]
        samples = read_values(packets, PACKET_SIZE, 8, self._scale)
        if self._daisy:
            samples = np.concatenate((samples[:, 0::2], samples[:, 1::2]))

        sample = start // per_sample
        missing = None if self._started else 0
        if self._next_sample is not None:
            missing = sample - self._next_sample
        self._next_sample, self._started = sample + n_times, True
        return Block(samples, missing)

    def _number(self, run: Run) -> int:
        """The number of the run's first packet. Counting starts over if the board's did."""
        blank = run.counter == 0 and not any(run.packets[_VALUES])
        if self._next_packet is not None:
            lost = (run.counter - self._next_packet) % COUNTER_PERIOD
            restarted = (run.counter == 0 and lost > _SHORT_LOSS) or (
                blank and any(self._previous[_VALUES])
            )
            repeated = lost == COUNTER_PERIOD - 1
            if not restarted and not repeated:
                return self._next_packet + lost
        self._next_packet = self._next_sample = None
        # The first conversion can be all zeros, and with a Daisy it is averaged into packet 1.
        self._first_valid = 2 if self._daisy else int(blank)
        return run.counter


class CytonDecoder(ReferenceDecoder):
    """Turns bytes into µV: 8 channels at 250 Hz, or with `daisy` 16 at 125 Hz."""

    def __init__(self, *, daisy: bool, gain: int = DEFAULT_GAIN) -> None:
        super().__init__(daisy=daisy, gain=gain)
        self._compiled = _cyton.start(daisy, gain, np.ndarray, Block) if COMPILED else None

    def feed(self, data: bytes, *, final: bool = False) -> list[Block]:
        """The samples now certain. The last packet waits for the next, unless `final`."""
        if self._compiled is None:
            return super().feed(data, final=final)
        return _cyton.feed(self._compiled, data, final)


class CytonEncoder:
    """Makes packets as the firmware does after `b`, from counter 0.

    A real board's first conversion is blank. So that the first sample given is the first that a
    host keeps, that conversion and the packets it spoils are added in front.
    """

    def __init__(self, *, daisy: bool, gain: int = DEFAULT_GAIN) -> None:
        self._daisy = daisy
        self._rail = rail(gain)
        self._counter = 0
        self._last: NDArray[np.int32] | None = None

    def encode(self, samples: NDArray[np.float64]) -> NDArray[np.uint8]:
        """Packets (n_packets, 33) from µV of shape (8 or 16, n_times), at 250 Hz in both cases."""
        counts = to_counts(samples, self._rail)
        if self._last is None:
            self._last = np.zeros_like(counts[:, :1])
            lead_in = [counts[:, :1]] * (2 if self._daisy else 0)
            counts = np.hstack((self._last, *lead_in, counts))
        if self._daisy:
            before = np.hstack((self._last, counts[:, :-1]))
            self._last = counts[:, -1:]
            means = ((before + counts) / 2).astype(np.int32)
            odd = (self._counter + np.arange(counts.shape[1])) % 2 == 1
            counts = np.where(odd, means[:8], means[8:])
        packets = write_packets(counts, PACKET_SIZE, self._counter)
        self._counter = (self._counter + len(packets)) % COUNTER_PERIOD
        return packets
