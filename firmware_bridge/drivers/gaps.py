"""Finding losses in the counters and time stamps that another program passes on."""

import math

import numpy as np
from numpy.typing import NDArray

_STEPS_TO_LEARN = 16
_JITTER_SECONDS = 0.6


class CounterGaps:
    """Finds losses in a counter whose step, wrap and samples a packet differ from board to board.

    The counter is trusted once it has risen evenly for a while. On some boards it never does.
    """

    def __init__(self) -> None:
        self._last: float | None = None
        self._lowest, self._highest = math.inf, -math.inf
        self._step = 0.0
        self._even_steps = 0
        self._per_packet = self._repeats = 0

    def find(self, counters: NDArray[np.float64]) -> dict[int, int | None]:
        """The samples missing before each index that follows a loss."""
        gaps: dict[int, int | None] = {}
        for index, counter in enumerate(counters.tolist()):
            last, self._last = self._last, counter
            self._lowest, self._highest = min(self._lowest, counter), max(self._highest, counter)
            trusted = self._even_steps >= _STEPS_TO_LEARN
            if last is None or counter == last:
                self._repeats += 1
                if trusted and self._repeats > self._per_packet:  # The packet came twice.
                    gaps[index], self._repeats = None, 1
                continue
            step, n_times, self._repeats = counter - last, self._repeats, 1
            wrapped = last == self._highest and counter == self._lowest <= self._step
            if not trusted:
                even = step == self._step > 0 and n_times == self._per_packet
                self._even_steps = self._even_steps + 1 if even else 0
                self._step, self._per_packet = step, n_times
            elif step != self._step and not wrapped:
                countable = step > 0 and step % self._step == 0
                lost = round(step / self._step) - 1 if countable else None
                gaps[index] = lost and lost * self._per_packet
        return gaps


class PacketGaps:
    """The same, from the first sample on, for a counter that is known.

    It rises by one for every `per_packet` samples, and wraps after `period` packets.
    """

    def __init__(self, per_packet: int, period: int) -> None:
        self._per_packet = per_packet
        self._period = period
        self._last: float | None = None

    def find(self, counters: NDArray[np.float64]) -> dict[int, int | None]:
        """The samples missing before each index that follows a loss."""
        before = counters[0] if self._last is None else self._last
        self._last = float(counters[-1])
        steps = np.diff(counters, prepend=before) % self._period
        return {  # A step of most of a turn may as well be a step back.
            int(i): int(steps[i] - 1) * self._per_packet if 2 * steps[i] < self._period else None
            for i in np.flatnonzero(steps > 1)
        }


class StampGaps:
    """Finds losses in time stamps.

    Stamps from a device's own clock show every lost sample. Stamps given on arrival wander, which
    shows as steps that are too short or no whole number of samples; from then on only a long jump
    counts. Where the stamps are known to wander by `jitter` samples at most, any longer jump does.
    """

    def __init__(self, sfreq: float, jitter: float | None = None) -> None:
        self._sfreq = sfreq
        self._last: float | None = None
        self._jitter = jitter or _JITTER_SECONDS * sfreq
        self._wandering = jitter is not None

    def find(self, stamps: NDArray[np.float64]) -> dict[int, int | None]:
        """The samples missing before each index that follows a loss."""
        before = stamps[0] - 1 / self._sfreq if self._last is None else self._last
        self._last = float(stamps[-1])
        excess = np.nan_to_num(np.diff(stamps, prepend=before) * self._sfreq - 1)
        small = excess[excess <= self._jitter]
        self._wandering |= bool((np.abs(small - np.maximum(small.round(), 0)) > 0.25).any())
        if self._wandering:
            return dict.fromkeys(np.flatnonzero(excess > self._jitter).tolist())
        return {
            int(i): round(excess[i]) if excess[i] < 3600 * self._sfreq else None
            for i in np.flatnonzero(excess > 0.75)
        }
