"""One pass over a text file of samples, which checks every row and finds its breaks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge_ad.recordings.breaks import Break
from edge_ad.recordings.limits import check_break_count
from edge_ad.recordings.timing import SETTLING_SECONDS, Counter, clock_gaps, intervals_of

# The columns of the arrays that are scanned.
COUNT, STAMP, ALL_ZERO = range(3)

_STALE_SECONDS = 2.0
_CYCLE_TOLERANCE_SECONDS = 0.15
_SHORT_LOSS = 8


@dataclass(frozen=True)
class Clock:
    """A column of time stamps, in units of `seconds` each."""

    seconds: float
    steady: bool
    time_of_day: bool


@dataclass
class Scan:
    """Finds the breaks in rows of (COUNT, STAMP, ALL_ZERO).

    Attributes
    ----------
    openbci : bool
        Whether the board starts each stream with leftovers of the last and an invalid sample.
    n_stale : int
        Rows left out at the start for that reason.
    timed_samples, timed_seconds : float
        Samples and time by the clock, outside gaps: their ratio is the true rate.
    """

    source: str
    sfreq: float
    counter: Counter | None
    clock: Clock | None
    openbci: bool
    breaks: list[Break] = field(default_factory=list)
    n_stale: int = 0
    n_clock_gaps: int = 0
    timed_samples: float = 0.0
    timed_seconds: float = 0.0

    def run(self, chunks: Iterable[NDArray[np.float64]]) -> None:
        """Scan all the rows of a file."""
        context = round(SETTLING_SECONDS * self.sfreq) + 4
        for rows, offset, own in _with_context(chunks, context):
            with np.errstate(all="ignore"):
                self._scan(rows, offset, own)
            check_break_count(len(self.breaks), self.source)
        if self.n_stale:
            self.breaks.append(Break(0, self.n_stale))

    def _scan(self, rows: NDArray[np.float64], offset: int, own: range) -> None:
        counted = self.counter.advances(rows[:, COUNT]) if self.counter else np.ones(len(rows) - 1)
        restarts = self._restarts(rows, counted, at_start=offset == 0)
        counted[[row - 1 for row in restarts if row]] = np.nan
        advances = np.nan_to_num(counted, nan=1.0)
        gaps: dict[int, float] = {}
        if self.clock:
            stamps = rows[:, STAMP] * self.clock.seconds
            intervals = intervals_of(stamps, time_of_day=self.clock.time_of_day)
            gaps = dict(clock_gaps(intervals, advances, self.sfreq, steady=self.clock.steady))
            timed = np.isfinite(intervals) & np.isfinite(counted)
            timed[[row - 1 for row in gaps]] = False
            timed[: max(own.start - 1, 0)] = timed[own.stop - 1 :] = False
            self.n_clock_gaps += sum(row in own for row in gaps)
            self.timed_samples += float(advances[timed].sum())
            self.timed_seconds += float(intervals[timed].sum())
        irregular = {*(np.flatnonzero(counted != 1) + 1).tolist(), *gaps, *restarts}
        for row in sorted(row for row in irregular if row in own):
            at = offset + row
            if row in restarts:
                invalid = bool(rows[row, ALL_ZERO] or (self.counter and self.counter.step == 2))
                self.breaks.append(Break(at, at + invalid))
                if at < _STALE_SECONDS * self.sfreq:
                    self.n_stale = at + invalid
            elif counted[row - 1] == 0 and row not in gaps:
                # BrainFlow repeats the counter and the Daisy's channels when their half is lost.
                self.breaks.append(Break(at, at + 1, 0))
            else:
                self.breaks.append(Break(at, at, self._lost(counted[row - 1], gaps.get(row))))

    def _restarts(
        self, rows: NDArray[np.float64], counted: NDArray[np.float64], *, at_start: bool
    ) -> set[int]:
        """The rows with which an OpenBCI board began a stream."""
        if not self.openbci:
            return set()
        jumped = np.append(at_start, ~(counted <= _SHORT_LOSS))
        all_zero = rows[:, ALL_ZERO] == 1
        first_count = rows[:, COUNT] == 0 if self.counter else np.zeros(len(rows), np.bool_)
        leading = np.logical_and.accumulate(all_zero) & at_start
        return set(np.flatnonzero((first_count & (jumped | all_zero)) | leading).tolist())

    def _lost(self, counted: float, excess_seconds: float | None) -> int | None:
        """Samples lost, given the counter's advance and the time that it leaves unexplained."""
        if not 0 < counted < 2**53:
            return None
        if excess_seconds is None:
            return int(counted) - 1
        if not 0 < excess_seconds < 1e9:
            return None
        excess = excess_seconds * self.sfreq
        if self.clock and self.clock.steady:
            return int(counted) - 1 + round(excess)
        if self.counter and self.counter.modulus:
            cycle = self.counter.modulus // self.counter.step
            hidden = round(excess / cycle) * cycle
            if hidden and abs(excess - hidden) < _CYCLE_TOLERANCE_SECONDS * self.sfreq:
                return int(counted) - 1 + hidden
        return None


def _with_context(
    chunks: Iterable[NDArray[np.float64]], context: int
) -> Iterator[tuple[NDArray[np.float64], int, range]]:
    """Overlapping windows, each with its first row's index and the rows that only it owns."""
    rows, offset, done = np.empty((0, 3)), 0, 0
    for chunk in chunks:
        rows = np.concatenate([rows, chunk])
        if len(rows) > 8 * context:
            yield rows, offset, range(done, len(rows) - context)
            offset += len(rows) - 2 * context
            rows, done = rows[-2 * context :], context
    if len(rows):
        yield rows, offset, range(done, len(rows))
