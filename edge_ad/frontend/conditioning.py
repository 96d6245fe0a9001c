"""Detrending, mains removal, band-pass and resampling of each epoch on its own.

Nothing carries over between epochs, so a 5 s trial, a file and a live stream are treated alike.
Drift and mains are fitted and subtracted, because a recursive notch would ring for much of a 2 s
epoch. The rest happens in the cosine transform, whose mirrored edges add no step.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.fourier import cosine_synthesis, cosine_transform, polynomials
from edge_ad.frontend.rows import energy
from edge_ad.frontend.settings import FrontEndSettings

MAINS_HZ = (50.0, 60.0)
_DRIFT_DEGREE = 2
_MAINS_DEGREE = 4  # lets the line wander by about 0.1 Hz within 5 s
_UPPER_TRANSITION_HZ = 4.0
_ALPHA_HZ = (7.0, 13.0)
_MUSCLE_HZ = (24.0, 36.0)


class Conditioned(NamedTuple):
    """Epochs before referencing, in µV.

    Attributes
    ----------
    signal : ndarray, shape (n_epochs, n_channels, n_times)
    alpha, muscle : ndarray, shape (n_epochs, n_channels, n_coefficients)
        Transform coefficients at 7-13 Hz and 24-36 Hz; their norm is that band's RMS.
    groups : tuple of int, or None
        Where the montage is not fixed, the rows are sites, and this is each one's `wiring` group.
    """

    signal: NDArray[np.float32]
    alpha: NDArray[np.float32]
    muscle: NDArray[np.float32]
    groups: tuple[int, ...] | None = None


class Conditioner:
    """Conditions epochs of `n_times` samples taken at `sfreq`."""

    def __init__(self, settings: FrontEndSettings, sfreq: float, n_times: int) -> None:
        freqs = np.arange(n_times) * sfreq / (2 * n_times)
        low, high = settings.band
        rise = np.clip((freqs - low / 2) / (low / 2), 0, 1)
        fall = np.clip((high + _UPPER_TRANSITION_HZ - freqs) / _UPPER_TRANSITION_HZ, 0, 1)
        gain = np.sin(np.pi / 2 * rise * fall) ** 2 * np.sqrt(settings.n_times)
        self._n_passed = min(int(np.count_nonzero(fall)), settings.n_times)
        self._alpha = slice(*np.searchsorted(freqs, _ALPHA_HZ))
        self._muscle = slice(*np.searchsorted(freqs, _MUSCLE_HZ))
        self.muscle_freqs = freqs[self._muscle]
        self._root_n = math.sqrt(n_times)
        n_kept = max(self._n_passed, self._muscle.stop)
        self._before = cosine_transform(n_times, np.full(n_kept, 1 / self._root_n))
        self._after = cosine_synthesis(settings.n_times, gain[: self._n_passed])
        basis = _nuisance_basis(sfreq, n_times)
        self._basis, self._basis_spectrum = basis.T.copy(), self._before(basis)

    def __call__(self, samples: NDArray[np.float32]) -> tuple[Conditioned, NDArray[np.float32]]:
        """Condition finite `samples` of shape (n_epochs, n_channels, n_times).

        Also gives the RMS of what was removed at 50 and 60 Hz, shape (n_epochs, n_channels).
        """
        nuisance = samples @ self._basis
        spectrum = self._before(samples)
        spectrum -= nuisance @ self._basis_spectrum
        signal = self._after(spectrum[..., : self._n_passed])
        epochs = Conditioned(signal, spectrum[..., self._alpha], spectrum[..., self._muscle])
        return epochs, np.sqrt(energy(nuisance[..., _DRIFT_DEGREE + 1 :] / self._root_n))


def _nuisance_basis(sfreq: float, n_times: int) -> NDArray[np.float32]:
    """Orthonormal rows that span drift first and then mains."""
    envelopes = polynomials(n_times, _MAINS_DEGREE)
    columns = [envelopes[:, : _DRIFT_DEGREE + 1]]
    for hz in MAINS_HZ:
        if hz < sfreq / 2 - 1:
            phase = 2 * np.pi * hz / sfreq * np.arange(n_times)[:, None]
            columns += [envelopes * np.cos(phase), envelopes * np.sin(phase)]
    return np.ascontiguousarray(np.linalg.qr(np.hstack(columns))[0].T, np.float32)
