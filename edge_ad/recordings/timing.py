"""The rate and the lost samples that a file's sample counter and time stamps reveal.

A host stamps samples when they arrive, late and in bursts. How far the stamps lag behind the
count of samples therefore jumps about, but the least lag stays level until samples are lost.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

SETTLING_SECONDS = 3.0  # a stalled link catches up within this

_SMALLEST_GAP_SECONDS = 0.2  # that can be told from the jitter of arrival times
_LONGEST_BURST_SECONDS = 1.5
_DAY_SECONDS = 86_400


@dataclass(frozen=True)
class Counter:
    """A column that rises by `step` with each sample, and wraps at `modulus` if it has one."""

    step: int
    modulus: int | None

    @classmethod
    def fit(cls, values: NDArray[np.float64], modulus: int | None = None) -> "Counter | None":
        """The counter that `values` follow, or None if they do not count samples."""
        if len(values) < 3 or not ((np.abs(values) < 2**53) & (values == values.round())).all():
            return None
        steps = np.diff(values)
        step = int(np.median(steps))
        if step not in (1, 2) or np.mean(steps == step) < 0.7:
            return None
        span = values.max() - values.min()
        if np.count_nonzero(steps == -span) >= (2 if modulus else 1):
            modulus = int(span) + step
        return cls(step, modulus)

    def advances(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Samples from each row to the next: 1 if none is lost, NaN if there is no telling."""
        steps = np.diff(values)
        advances = (steps % self.modulus if self.modulus else steps) / self.step
        return np.where((advances >= 0) & (advances % 1 == 0), advances, np.nan)


def intervals_of(stamps: NDArray[np.float64], *, time_of_day: bool) -> NDArray[np.float64]:
    """The time from each row to the next."""
    intervals = np.diff(stamps)
    if time_of_day:
        intervals[intervals < -_DAY_SECONDS / 2] += _DAY_SECONDS
    return intervals


def rough_period(intervals: NDArray[np.float64], advances: NDArray[np.float64]) -> float:
    """The time per sample in the stamps' own unit, good enough to tell which unit that is."""
    span = max(1, min(len(intervals) // 4, 512))
    times, samples = np.cumsum(np.append(0, intervals)), np.cumsum(np.append(0, advances))
    periods = (times[span:] - times[:-span]) / np.maximum(samples[span:] - samples[:-span], 1)
    return float(np.median(periods))


def steady_period(intervals: NDArray[np.float64], advances: NDArray[np.float64]) -> float | None:
    """The time per sample if the stamps are regular enough to show a single lost sample."""
    intervals = intervals[advances == 1]
    if len(intervals) == 0:
        return None
    # Rounded stamps bias a median, so it only picks the intervals to average.
    span = min(len(intervals), 8)
    typical = np.median(np.convolve(intervals, np.ones(span) / span, "valid"))
    short, long = intervals <= 0.5 * typical, intervals >= 1.5 * typical
    if typical <= 0 or short.mean() > 0.002 or long.mean() > 0.1:
        return None
    return float(intervals[~short & ~long].mean())


def bursty_period(intervals: NDArray[np.float64], advances: NDArray[np.float64]) -> float:
    """Seconds per sample: the slope of arrival times within the stretches between gaps."""
    times, samples = np.cumsum(np.append(0, intervals)), np.cumsum(np.append(0, advances))

    def slope(gaps: list[int]) -> float:
        covariance = variance = 0.0
        for start, stop in pairwise([0, *gaps, len(times)]):
            centred = samples[start:stop] - samples[start:stop].mean()
            covariance += float(centred @ times[start:stop])
            variance += float(centred @ centred)
        return covariance / variance if variance else 0.0

    period = slope((np.flatnonzero(np.abs(intervals) > _LONGEST_BURST_SECONDS) + 1).tolist())
    if not 0 < period < 0.1:
        return period
    return slope([row for row, _ in clock_gaps(intervals, advances, 1 / period, steady=False)])


def clock_gaps(
    intervals: NDArray[np.float64], advances: NDArray[np.float64], sfreq: float, *, steady: bool
) -> Iterator[tuple[int, float]]:
    """Each row before which more time passed than `advances` explain, with the excess in s."""
    excess = np.nan_to_num(intervals - advances / sfreq, posinf=0, neginf=0)
    lag = np.cumsum(np.append(0, excess))
    smallest = 0.5 / sfreq if steady else _SMALLEST_GAP_SECONDS
    reach = 4 if steady else max(4, round(SETTLING_SECONDS * sfreq))
    level_from = 0
    for row in (np.flatnonzero(np.abs(excess) > smallest) + 1).tolist():
        before, after = lag[max(row - reach, level_from) : row], lag[row : row + reach]
        rise = float(after.min() - before.min())
        # The rows may end within a burst, before the lag is back at its level.
        unfinished = not steady and len(after) < sfreq and rise < 3 * smallest
        ran_back = intervals[row - 1] < -smallest and rise < -smallest
        repeated = steady and rise < -smallest
        if ran_back or repeated or (rise > smallest and excess[row - 1] > 0 and not unfinished):
            level_from = row
            yield row, rise
