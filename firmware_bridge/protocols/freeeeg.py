"""The FreeEEG32's packets."""

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block
from firmware_bridge.protocols.framing import (
    COUNTER_PERIOD,
    FOOTER,
    HEADER,
    Framer,
    PacketDecoder,
    to_counts,
    write_packets,
)

BAUD = 921_600
PACKET_SIZE = 105
SFREQ = 512.0
N_CHANNELS = 32
GAINS = (1, 2, 4, 8)
DEFAULT_GAIN = 8

# The size varies with the firmware.
_SIZES = range(3 * N_CHANNELS + 3, 129)
_SURVEY_BYTES = 2048


def rail(gain: int = DEFAULT_GAIN) -> float:
    """Full scale in µV."""
    return 2.5e6 / gain


class FreeEegDecoder:
    """Turns bytes into µV: 32 channels at 512 Hz. The packet size is measured."""

    def __init__(self, *, gain: int = DEFAULT_GAIN) -> None:
        self._rail = rail(gain)
        self._survey = b""
        self._decoder: PacketDecoder | None = None

    def feed(self, data: bytes, *, final: bool = False) -> list[Block]:
        """The samples now certain. The last packet waits for the next, unless `final`."""
        if self._decoder is None:
            self._survey += data
            while True:
                if len(self._survey) < (1 if final else _SURVEY_BYTES):
                    return []
                if size := _packet_size(self._survey[:_SURVEY_BYTES]):
                    break
                self._survey = self._survey[_SURVEY_BYTES // 2 :]
            self._decoder = PacketDecoder(size, N_CHANNELS, self._rail)
            data, self._survey = self._survey, b""
        return self._decoder.feed(data, final=final)


def _packet_size(survey: bytes) -> int:
    """The size at which packets follow one another with rising counters, or 0."""
    data = np.frombuffer(survey + bytes(max(_SIZES) + 2), np.uint8)
    starts = np.flatnonzero(data == HEADER)

    def chained(size: int) -> int:
        follows = data[starts + size + 1] - data[starts + 1] == 1
        boundary = (data[starts + size - 1] == FOOTER) & (data[starts + size] == HEADER)
        return int(np.count_nonzero(follows & boundary))

    best = max(_SIZES, key=chained)
    if chained(best) >= 3:
        return best
    # With junk after every packet nothing chains, and only the usual size can be recognised.
    usual = Framer(PACKET_SIZE, bytes([FOOTER])).feed(survey, final=True)
    return PACKET_SIZE if usual else 0


class FreeEegEncoder:
    """Makes packets as the firmware does."""

    def __init__(self, *, gain: int = DEFAULT_GAIN, size: int = PACKET_SIZE) -> None:
        self._rail = rail(gain)
        self._size = size
        self._counter = 0

    def encode(self, samples: NDArray[np.float64]) -> NDArray[np.uint8]:
        """Packets (n_times, size) from µV of shape (32, n_times)."""
        packets = write_packets(to_counts(samples, self._rail), self._size, self._counter)
        self._counter = (self._counter + len(packets)) % COUNTER_PERIOD
        return packets
