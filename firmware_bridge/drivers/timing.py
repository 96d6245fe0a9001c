"""What the host's clock adds to a packet counter: hidden losses and the true rate.

The lag of a read is its time on the clock less the signal time received so far. A stall raises
the lag until the backlog arrives; a loss raises it for good.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block

_LATE_SECONDS = 0.35
_SETTLED_SECONDS = 0.15
_PATIENCE_SECONDS = 1.5
_FENCE_SECONDS = 0.5
_RECENT_READS = 4
_MAX_HELD_READS = 40
_RATE_SECONDS = 5.0
_MIN_RATE_SECONDS = 1.5
_MOST_LOSSES = 2


class _Read(NamedTuple):
    time: float
    lag: float
    blocks: list[Block]


class ClockWatch:
    """Marks losses that the counter missed. Samples that come late are held until it is clear why.

    Parameters
    ----------
    counter_span : int or None
        Samples in one turn of the counter. Without a counter any length can go unseen.
    """

    def __init__(self, sfreq: float, counter_span: int | None) -> None:
        self._sfreq = sfreq
        self._span = counter_span
        self._late = 0.7 * counter_span / sfreq if counter_span else _LATE_SECONDS
        self._signal_time = 0.0
        self._recent: deque[float] = deque(maxlen=_RECENT_READS)
        self._held: list[_Read] = []

    def feed(self, blocks: list[Block], now: float) -> list[Block]:
        """Take the blocks, at least one, read at `now`; return those now judged."""
        self._signal_time += _length(blocks) / self._sfreq
        read = _Read(now, now - self._signal_time, blocks)
        if self._recent and read.lag - min(self._recent) > self._late:
            self._held.append(read)
            return self.flush() if self._settled(now) else []
        self._recent.append(read.lag)
        if self._held:
            blocks = [block for late in self._held for block in late.blocks] + blocks
            self._held = []
        return blocks

    @property
    def is_calm(self) -> bool:
        """Whether the last few reads all came on time."""
        if self._held or len(self._recent) < _RECENT_READS:
            return False
        return max(self._recent) - min(self._recent) < _SETTLED_SECONDS / 2

    def _settled(self, now: float) -> bool:
        if now - self._held[0].time < _PATIENCE_SECONDS:
            return False
        middle = now - _PATIENCE_SECONDS / 2
        earlier = min(read.lag for read in self._held if read.time < middle)
        lately = min(read.lag for read in self._held if read.time >= middle)
        return lately > earlier - _SETTLED_SECONDS / 2 or len(self._held) >= _MAX_HELD_READS

    def flush(self) -> list[Block]:
        """Give up waiting for a backlog: the held samples, with the loss marked."""
        if not self._held:
            return []
        held, self._held = self._held, []
        lag = min(read.lag for read in held)
        deficit = (lag - min(self._recent)) * self._sfreq
        self._recent.clear()
        self._recent.append(lag)

        # The loss lies somewhere in the reads up to the first that has the new lag, or in the next
        # if that one ended in the silence. They are cut into pieces too short for an epoch, and
        # the first cut carries the count.
        sure = 2 + next(i for i, read in enumerate(held) if read.lag < lag + _SETTLED_SECONDS)
        length = round(_FENCE_SECONDS * self._sfreq)
        blocks = [
            Block(block.samples[:, start : start + length], None)
            for read in held[:sure]
            for block in read.blocks
            for start in range(0, block.samples.shape[1], length)
        ]
        after = [block for read in held[sure:] for block in read.blocks]
        blocks += [Block(block.samples, None) for block in after[:1]] + after[1:]
        counted = held[0].blocks[0].missing
        if self._span and counted is not None:
            blocks[0] = Block(blocks[0].samples, counted + round(deficit / self._span) * self._span)
        return blocks


class RateMeter:
    """Measures the rate at which samples arrive, over the first seconds without a break."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._reads: list[tuple[float, int]] = []

    def feed(self, blocks: list[Block], now: float) -> bool:
        """Take the blocks read at `now`; return whether enough has been seen."""
        if any(block.missing is None for block in blocks):
            self._reads.clear()
        self._reads.append((now, _length(blocks) + (self._reads[-1][1] if self._reads else 0)))
        return now - self._reads[0][0] >= _RATE_SECONDS

    def rate(self) -> float | None:
        """Samples a second, or None if too little has been seen."""
        if len(self._reads) < 4 or self._reads[-1][0] - self._reads[0][0] < _MIN_RATE_SECONDS:
            return None
        times, counts = np.array(self._reads).T
        earlier, later = np.triu_indices(len(times), 1)
        elapsed, gained = times[later] - times[earlier], counts[later] - counts[earlier]
        # A median over pairs of reads ignores stalls. Far pairs also even out a sender's bursts,
        # but only near ones ignore a loss. Hiccups that keep coming are bursts, not losses.
        near = (elapsed > 0) & ((elapsed < 1.0) | (later - earlier <= 2))
        far = elapsed >= elapsed.max() / 2
        near_rate, far_rate = (_median(gained[p] / elapsed[p]) for p in (near, far))
        hiccups = np.count_nonzero(np.diff(times - counts / near_rate) > _SETTLED_SECONDS)
        if 0 < hiccups <= _MOST_LOSSES:
            return min(near_rate, far_rate, key=lambda rate: abs(rate - self._sfreq))
        return far_rate


def _median(values: NDArray[np.float64]) -> float:
    """NumPy's own imports masked arrays, which takes as long as half a minute of streaming."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _length(blocks: list[Block]) -> int:
    return sum(block.samples.shape[1] + (block.missing or 0) for block in blocks)
