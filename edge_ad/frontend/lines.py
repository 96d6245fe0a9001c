"""Finding and removing narrow interference lines, such as equipment adds inside the band.

In one epoch a strong brain rhythm can be as narrow as a line. But its frequency wanders from one
epoch to the next, so a peak counts as a line only if it keeps coming back, or is far too sharp.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from edge_ad._text import counted
from edge_ad.frontend.scalp import at_the_back, own_average
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.frontend.waves import carried, fast_length

_STEP_HZ = 0.05
_SIDE_BINS = (-4, -3, -2, -1, 1, 2, 3, 4)
# A peak's sharpness is its power over that of the side bins. In cohorts without lines, a peak
# came back in at most 62% of a person's epochs, and one epoch in a thousand passed 100.
PEAK, SUSPECT, CERTAIN = 4.0, 25.0, 150.0
RECURRING_SHARE = 0.8
MEMORY_EPOCHS = 10
_LEAST_TO_LAST = 4
_WANDER_STEPS = 4
FRONT_WEIGHT = 0.3  # a line matters most where the verdict is read
WANDERING_TERMS = 4

# Its index in `Grid.places`, its Hz, and whether it was too sharp to be anything else.
Line = tuple[int, float, bool]


class Grid:
    """The frequencies at which lines are sought: `places` in a Fourier transform of `length`.

    Attributes
    ----------
    step : float
        Hz from one place to the next.
    per_bin : int
        Places in the width that an epoch can resolve.
    sides : ndarray, shape (n_sides, n_places)
        The places with which each one is compared.
    tiny : float
        A power that is added everywhere, so that silence has a logarithm.
    """

    def __init__(self, settings: FrontEndSettings) -> None:
        self.length = fast_length(round(settings.sfreq / _STEP_HZ))
        self.step = settings.sfreq / self.length
        self.per_bin = max(1, round(self.length / settings.n_times))
        # At its foot, the band-pass makes a steady peak of any drift.
        low, high = round(1.5 * settings.band[0] / self.step), round(settings.band[1] / self.step)
        self.places = np.arange(max(low, 1), high + 1)
        sides = self.places + self.per_bin * np.array(_SIDE_BINS)[:, None]
        self.sides = np.abs(sides).clip(0, self.length // 2)
        self.tiny = 1e-12 / self.length


class LineRemover:
    """Follows one recording. It never looks ahead, so a file and a stream are treated alike."""

    def __init__(self, settings: FrontEndSettings) -> None:
        self._settings, self._grid = settings, Grid(settings)
        self._n_epochs = 0
        self._recurrence = np.zeros(len(self._grid.places))

    def __call__(self, signal: NDArray[np.float64], groups: NDArray[np.int8]) -> list[Line]:
        """Take the lines out of `signal`, shape (n_sites, n_times).

        `groups` are as for `own_average`.
        """
        grid, power = self._grid, self._power(signal, groups)
        before, top, after = (power[grid.places + shift] for shift in (-1, 0, 1))
        sharpness = ((top >= before) & (top > after)) * top / power[grid.sides].mean(axis=0)
        seen = np.convolve(sharpness > PEAK, np.ones(3), "same") > 0  # or next to a peak
        self._n_epochs += 1
        self._recurrence += (seen - self._recurrence) / min(self._n_epochs, MEMORY_EPOCHS)
        least = np.where(self._recurrence >= RECURRING_SHARE, PEAK, CERTAIN)
        found = []
        for index in np.flatnonzero(sharpness > (least if self._n_epochs > 1 else SUSPECT)):
            left, peak, right = np.sqrt([before[index], top[index], after[index]])
            offset = (left - right) / (2 * (left - 2 * peak + right))
            hz = float((grid.places[index] + offset) * grid.step)
            signal -= self._fit(signal, hz, WANDERING_TERMS if sharpness[index] > SUSPECT else 1)
            found.append((int(index), hz, bool(sharpness[index] >= CERTAIN)))
        return found

    def _power(self, signal: NDArray[np.float64], groups: NDArray[np.int8]) -> NDArray[np.float64]:
        """The power at every step, with sites counting by weight and not by size."""
        grid, working = self._grid, groups >= 0
        referenced = (own_average(groups) @ signal)[working]
        by_site = np.abs(np.fft.rfft(referenced, grid.length, norm="ortho")) ** 2 + grid.tiny
        level = np.exp(np.log(by_site[:, grid.places[:: grid.per_bin]]).mean(axis=1))
        weights = np.where(at_the_back(self._settings.sites), 1, FRONT_WEIGHT)[working]
        return np.asarray(weights / level @ by_site)

    def _fit(self, signal: NDArray[np.float64], hz: float, n_terms: int) -> NDArray[np.float64]:
        basis = carried(signal.shape[1], n_terms, hz / self._settings.sfreq)
        in_phase, across = np.split(np.linalg.lstsq(basis, signal.T, rcond=None)[0], 2)
        amplitudes = in_phase - 1j * across
        # It wanders alike at every site. Fitting that at each would take the EEG beside it too.
        pattern = amplitudes[0] - amplitudes[0].mean()
        share = amplitudes @ pattern.conj() / max(np.vdot(pattern, pattern).real, 1e-12)
        share[0] = 1
        cosines, sines = np.split(basis, 2, axis=1)
        return np.asarray(np.outer(amplitudes[0], (cosines + 1j * sines) @ share).real)


class LineLog:
    """What was removed from one recording, by either engine."""

    def __init__(self, settings: FrontEndSettings) -> None:
        self._n_epochs = 0
        # For each place: the removals, the sum of their Hz, and how far they show a lasting line.
        self._removed = np.zeros((3, len(Grid(settings).places)))

    def add(self, lines: Iterable[Line]) -> None:
        """Count an epoch that was searched, and its `lines`."""
        self._n_epochs += 1
        for index, hz, is_certain in lines:
            self._removed[:, index] += 1, hz, _LEAST_TO_LAST / 2 if is_certain else 1

    def notes(self) -> list[str]:
        """Every removal is named, since one from a single epoch can move `p_ad` by 0.005."""
        removed, lasting, brief = self._removed.copy(), [], []
        while removed.any():
            near = np.convolve(removed[2], np.ones(2 * _WANDER_STEPS + 1), "same")
            around = slice(max(0, near.argmax() - _WANDER_STEPS), near.argmax() + _WANDER_STEPS + 1)
            count, total_hz, weight = removed[:, around].sum(axis=1)
            removed[:, around] = 0
            if weight >= max(_LEAST_TO_LAST, self._n_epochs / 2):
                lasting.append(total_hz / count)
            else:
                brief.append((total_hz / count, min(int(count), self._n_epochs)))
        notes = []
        if lasting:
            at = ", ".join(f"{hz:.1f}" for hz in sorted(lasting))
            notes.append(f"Removed an interference line, probably from equipment: {at} Hz.")
        if brief:
            at = ", ".join(f"{hz:.1f} Hz in {count}" for hz, count in sorted(brief))
            notes.append(
                f"Removed a narrow peak that may be interference or a brain rhythm: {at} of "
                f"{counted(self._n_epochs, 'epoch')}."
            )
        return notes
