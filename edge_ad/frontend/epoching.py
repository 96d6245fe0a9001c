"""Cutting blocks of any size into epochs at the source's own rate."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block

BRIDGE_SECONDS = 0.025


class RawEpoch(NamedTuple):
    """Unfiltered µV, shape (n_channels, n_times), of which `bridged` were interpolated."""

    start: float
    samples: NDArray[np.float64]
    bridged: int


class Epocher:
    """Bridges losses of up to 25 ms with a straight line; no epoch spans a longer one.

    Attributes
    ----------
    bridged : int
        Samples interpolated so far.
    breaks : int
        Longer losses so far, each of which started the epoch afresh.
    """

    def __init__(self, sfreq: float, epoch_seconds: float) -> None:
        self.sfreq = sfreq
        self.n_times = round(sfreq * epoch_seconds)
        self.bridged = 0
        self.breaks = 0
        self._position = 0
        self._filled = 0
        self._bridged_here = 0
        self._buffer = np.empty((0, self.n_times))
        self._last: NDArray[np.float64] | None = None

    @property
    def seconds(self) -> float:
        """Signal seen so far, counting losses of known length."""
        return self._position / self.sfreq

    def cut(self, blocks: Iterable[Block]) -> Iterator[RawEpoch]:
        """Yield each epoch as soon as its last sample arrives."""
        missing: int | None = 0
        for block in blocks:
            missing = None if missing is None or block.missing is None else missing + block.missing
            if block.samples.shape[1] == 0:
                continue
            if missing != 0 and self._last is not None:
                yield from self._cross_gap(self._last, block.samples[:, 0], missing)
            missing = 0
            self._last = block.samples[:, -1].copy()
            yield from self._append(block.samples, bridged=False)

    def _cross_gap(
        self, before: NDArray[np.float64], after: NDArray[np.float64], missing: int | None
    ) -> Iterator[RawEpoch]:
        if missing is not None and missing <= BRIDGE_SECONDS * self.sfreq:
            self.bridged += missing
            with np.errstate(invalid="ignore"):  # the quality gate names non-finite channels
                line = np.linspace(before, after, missing + 2, axis=1)[:, 1:-1]
            yield from self._append(line, bridged=True)
        else:
            self.breaks += 1
            self._position += missing or 0
            self._filled = self._bridged_here = 0

    def _append(self, samples: NDArray[np.float64], *, bridged: bool) -> Iterator[RawEpoch]:
        while samples.shape[1]:
            if self._filled == 0:
                self._buffer = np.empty((len(samples), self.n_times))
            count = min(samples.shape[1], self.n_times - self._filled)
            self._buffer[:, self._filled : self._filled + count] = samples[:, :count]
            samples = samples[:, count:]
            self._filled += count
            self._position += count
            self._bridged_here += count * bridged
            if self._filled == self.n_times:
                start = (self._position - self.n_times) / self.sfreq
                epoch = RawEpoch(start, self._buffer, self._bridged_here)
                self._filled = self._bridged_here = 0
                yield epoch
