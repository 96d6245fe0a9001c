"""Cutting blocks of any size into epochs at the source's own rate."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block

BRIDGE_SECONDS = 0.025

Span = tuple[float, float]


class RawEpoch(NamedTuple):
    """Unfiltered µV, shape (n_channels, n_times), of which `bridged` were interpolated.

    `marked`, shape (n_channels,), is true for each channel that the source marks as bad at any
    time in the epoch. It is None if the source marks no channel. The core takes each row's offset
    off, and keeps the marks to itself.
    """

    start: float
    samples: NDArray[np.floating]
    bridged: int
    marked: NDArray[np.bool_] | None = None


def merged(spans: Iterable[Span]) -> list[Span]:
    """`spans` in order, with those that touch or overlap made one."""
    result: list[Span] = []
    for start, stop in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(stop, result[-1][1])
        else:
            result.append((start, stop))
    return result


class Cutter(Protocol):
    """What each engine has of an `Epocher`."""

    bridged: int
    breaks: int

    @property
    def seconds(self) -> float: ...

    @property
    def lacking(self) -> int: ...

    def cut(self, blocks: Iterable[Block]) -> Iterator[RawEpoch]: ...


class Epocher:
    """Bridges losses of up to 25 ms with a straight line; no epoch spans a longer one.

    Parameters
    ----------
    skipped : iterable of (start, stop)
        Samples, counting losses of known length, that no epoch holds or spans.
    marked : mapping of int to iterable of (start, stop)
        Likewise the samples in which a channel is bad, by its row.

    Attributes
    ----------
    bridged : int
        Samples interpolated so far.
    breaks : int
        Longer losses so far, each of which started the epoch afresh.
    """

    def __init__(
        self,
        sfreq: float,
        epoch_seconds: float,
        skipped: Iterable[Span] = (),
        marked: Mapping[int, Iterable[Span]] | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.n_times = round(sfreq * epoch_seconds)
        self.bridged = 0
        self.breaks = 0
        self._skipped = merged(skipped)[::-1]
        self._marked = {row: merged(spans) for row, spans in (marked or {}).items()}
        self._position = 0
        self._filled = 0
        self._bridged_here = 0
        self._buffer = np.empty((0, self.n_times))
        self._last: NDArray[np.float64] | None = None

    @property
    def seconds(self) -> float:
        """Signal seen so far, counting losses of known length."""
        return self._position / self.sfreq

    @property
    def lacking(self) -> int:
        """Samples that the next epoch still needs."""
        return self.n_times - self._filled

    def cut(self, blocks: Iterable[Block]) -> Iterator[RawEpoch]:
        """Yield each epoch as soon as its last sample arrives."""
        missing: int | None = 0
        for block in blocks:
            missing = None if missing is None or block.missing is None else missing + block.missing
            if block.samples.shape[1] == 0:
                continue
            if missing != 0 and self._last is not None:
                yield from self._cross_gap(self._last, block.samples[:, 0], missing)
            missing, self._last = 0, block.samples[:, -1].copy()
            yield from self._append(block.samples, bridged=False)
            if self._skipped and self._skipped[-1][1] == math.inf and self._skipping():
                return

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

    def _skipping(self) -> bool:
        return bool(self._skipped) and self._skipped[-1][0] <= self._position

    def _append(self, samples: NDArray[np.float64], *, bridged: bool) -> Iterator[RawEpoch]:
        while samples.shape[1]:
            if self._skipping():
                count = int(np.clip(self._skipped[-1][1] - self._position, 0, samples.shape[1]))
                samples = samples[:, count:]
                self._position += count
                self._filled = self._bridged_here = 0
                if self._position >= self._skipped[-1][1]:
                    self._skipped.pop()
                continue
            count = min(samples.shape[1], self.n_times - self._filled)
            if self._skipped:
                count = int(min(count, self._skipped[-1][0] - self._position))
            if self._filled == 0:
                self._buffer = np.empty((len(samples), self.n_times))
            self._buffer[:, self._filled : self._filled + count] = samples[:, :count]
            samples = samples[:, count:]
            self._filled += count
            self._position += count
            self._bridged_here += count * bridged
            if self._filled == self.n_times:
                first = self._position - self.n_times
                marked = self._marked_from(first) if self._marked else None
                epoch = RawEpoch(first / self.sfreq, self._buffer, self._bridged_here, marked)
                self._filled = self._bridged_here = 0
                yield epoch

    def _marked_from(self, first: int) -> NDArray[np.bool_]:
        marked = np.zeros(len(self._buffer), np.bool_)
        for row, spans in self._marked.items():
            index = bisect_right(spans, float(first), key=lambda span: span[1])
            marked[row] = index < len(spans) and spans[index][0] < self._position
        return marked
