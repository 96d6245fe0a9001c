"""Finding and removing narrow, steady lines, such as equipment adds inside the band.

In one epoch a strong brain rhythm can be as narrow as a line. But its frequency wanders from one
epoch to the next, so a peak counts as a line only if it keeps coming back, or is far too sharp.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.fourier import Transform, fast_length, polynomials
from edge_ad.frontend.scalp import at_the_back, own_average
from edge_ad.frontend.settings import FrontEndSettings

_STEP_HZ = 0.05
_SIDE_BINS = (-4, -3, -2, -1, 1, 2, 3, 4)
# A peak's sharpness is its power over that of the side bins. In cohorts without lines, a peak
# came back in at most 62% of a person's epochs, and one epoch in a thousand passed 100.
_PEAK, _SUSPECT, _CERTAIN = 4.0, 25.0, 150.0
_RECURRING_SHARE = 0.8
_MEMORY_EPOCHS = 10
_LEAST_TO_NAME = 4
_WANDER_STEPS = 4
_FRONT_WEIGHT = 0.3  # a line matters most where the verdict is read
_ENVELOPE_DEGREE = 3


class LineRemover:
    """Follows one recording. It never looks ahead, so a file and a stream are treated alike."""

    def __init__(self, settings: FrontEndSettings) -> None:
        self._n_fft = fast_length(round(settings.sfreq / _STEP_HZ))
        self._bin = max(1, round(self._n_fft / settings.n_times))
        self._step = settings.sfreq / self._n_fft
        # At its foot, the band-pass makes a steady peak of any drift.
        low, high = round(1.5 * settings.band[0] / self._step), round(settings.band[1] / self._step)
        self._places = np.arange(max(low, 1), high + 1)
        last = self._n_fft // 2
        self._sides = np.abs(self._places + self._bin * np.array(_SIDE_BINS)[:, None]).clip(0, last)
        times = np.arange(min(settings.n_times, self._n_fft))
        self._n_times, bins = len(times), np.arange(self._sides.max() + 1)
        self._power = Transform(self._n_fft, times, self._n_fft**-0.5, bins)
        self._time = np.arange(settings.n_times) / settings.sfreq
        self._envelopes = polynomials(settings.n_times, _ENVELOPE_DEGREE)
        self._weights = np.where(at_the_back(settings.sites), 1, _FRONT_WEIGHT).astype(np.float32)
        self._n_epochs = 0
        self._recurrence = np.zeros(len(self._places))
        self._removed = np.zeros((2, len(self._places)))  # how often, and the sum of its Hz

    def __call__(
        self, signal: NDArray[np.float32], groups: tuple[int, ...]
    ) -> list[tuple[int, float]]:
        """Take the lines out of `signal`, shape (n_epochs, n_sites, n_times).

        Gives the epoch and Hz of each. `groups` are as for `own_average`.
        """
        power = self._spectra(signal, groups)
        low, stop = self._places[0], self._places[-1] + 1
        top = power[:, low:stop]
        is_peak = (top >= power[:, low - 1 : stop - 1]) & (top > power[:, low + 1 : stop + 1])
        sharpness = is_peak * top * len(_SIDE_BINS) / power.take(self._sides, axis=1).sum(axis=1)
        peaks = sharpness > _PEAK
        seen = peaks.copy()  # or next to one
        seen[:, 1:] |= peaks[:, :-1]
        seen[:, :-1] |= peaks[:, 1:]
        recurrence, is_first = np.empty(seen.shape), self._n_epochs == 0
        for own, after in zip(seen.astype(np.float64), recurrence, strict=True):
            self._n_epochs += 1
            self._recurrence += (own - self._recurrence) / min(self._n_epochs, _MEMORY_EPOCHS)
            after[:] = self._recurrence
        least = np.where(recurrence >= _RECURRING_SHARE, _PEAK, _CERTAIN)
        least[: int(is_first)] = _SUSPECT
        found = []
        for epoch, index in zip(*(sharpness > least).nonzero(), strict=True):
            before, peak, after = np.sqrt(power[epoch, low + index - 1 : low + index + 2])
            offset = (before - after) / (2 * (before - 2 * peak + after))
            hz, sharp = float((low + index + offset) * self._step), sharpness[epoch, index]
            signal[epoch] -= self._fit(signal[epoch], hz, wandering=sharp > _SUSPECT)
            count = 1 if sharp < _CERTAIN else _LEAST_TO_NAME / 2
            self._removed[:, index] += count, count * hz
            found.append((int(epoch), hz))
        return found

    def named(self) -> list[float]:
        """The Hz of the lines that were in half of the epochs or more."""
        (counts, sums), width, found = self._removed.copy(), np.ones(2 * _WANDER_STEPS + 1), []
        least = max(_LEAST_TO_NAME, self._n_epochs / 2)
        while (near := np.convolve(counts, width, "same")).max() >= least:
            around = slice(max(0, near.argmax() - _WANDER_STEPS), near.argmax() + _WANDER_STEPS + 1)
            found.append(float(sums[around].sum() / counts[around].sum()))
            counts[around] = sums[around] = 0
        return sorted(found)

    def _spectra(self, signal: NDArray[np.float32], groups: tuple[int, ...]) -> NDArray[np.float64]:
        """Each epoch's power at every step, with sites counting by weight and not by size."""
        working = np.greater_equal(groups, 0)
        referencing = own_average(groups)[working].astype(np.float32)
        by_row = self._power(referencing @ signal[..., : self._n_times])
        by_row += np.float32(1e-12 / self._n_fft)
        logs = np.log(by_row[..., self._places[0] : self._places[-1] + 1 : self._bin].copy())
        weights = self._weights[working] / np.exp(logs.sum(axis=2) / logs.shape[2])
        return np.array((weights[:, None] @ by_row)[:, 0], np.float64)

    def _fit(
        self, signal: NDArray[np.float32], hz: float, *, wandering: bool
    ) -> NDArray[np.float64]:
        envelopes = self._envelopes if wandering else self._envelopes[:, :1]
        waves = envelopes * np.exp(2j * np.pi * hz * self._time)[:, None]
        basis = np.hstack([waves.real, waves.imag])
        weights = np.linalg.solve(basis.T @ basis, basis.T @ signal.T)
        in_phase, across = np.split(weights, 2)
        amplitudes = in_phase - 1j * across
        # It wanders alike at every site. Fitting that at each would take the EEG beside it too.
        pattern = amplitudes[0] - amplitudes[0].mean()
        share = amplitudes @ pattern.conj() / max(np.vdot(pattern, pattern).real, 1e-12)
        share[0] = 1
        return np.asarray(np.outer(amplitudes[0], waves @ share).real)
