"""Detrending, mains removal, band-pass and resampling of each epoch on its own.

Nothing carries over between epochs, so a 5 s trial, a file and a live stream are treated alike.
Drift and mains are fitted and subtracted, because a recursive notch would ring for much of a 2 s
epoch. The rest happens in the cosine transform, whose mirrored edges add no step.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.frontend.waves import carried, envelopes

MAINS_HZ = (50.0, 60.0)
DRIFT_TERMS = 3
_MAINS_TERMS = 5  # lets the line wander by about 0.1 Hz within 5 s
_UPPER_TRANSITION_HZ = 4.0
_ALPHA_HZ = (7.0, 13.0)
_MUSCLE_HZ = (24.0, 36.0)


class Conditioned(NamedTuple):
    """An epoch before referencing, in µV.

    Attributes
    ----------
    signal : ndarray, shape (n_rows, n_times)
    alpha, muscle : ndarray, shape (n_rows, n_coefficients)
        Transform coefficients at 7-13 Hz and 24-36 Hz; their norm is that band's RMS.
    """

    signal: NDArray[np.float64]
    alpha: NDArray[np.float64]
    muscle: NDArray[np.float64]


class Conditioner:
    """Conditions epochs taken at `sfreq`. The core's plan is made from the attributes.

    Attributes
    ----------
    n_times : int
        Samples in an epoch as it is recorded.
    freqs : ndarray, shape (n_times,)
        The Hz of each coefficient of its cosine transform.
    gains : ndarray
        The band-pass, for as many of the first coefficients as it passes.
    alpha, muscle : slice
        The coefficients of those bands.
    mains : list of float
        The cycles a sample of each mains frequency that the rate can hold.
    """

    def __init__(self, settings: FrontEndSettings, sfreq: float) -> None:
        self._settings = settings
        self.n_times = round(sfreq * settings.epoch_seconds)
        self.freqs = np.arange(self.n_times) * sfreq / (2 * self.n_times)
        low, high = settings.band
        rise = np.clip((self.freqs - low / 2) / (low / 2), 0, 1)
        fall = np.clip((high + _UPPER_TRANSITION_HZ - self.freqs) / _UPPER_TRANSITION_HZ, 0, 1)
        self.gains = (np.sin(np.pi / 2 * rise * fall) ** 2)[fall > 0][: settings.n_times]
        self.alpha = slice(*np.searchsorted(self.freqs, _ALPHA_HZ))
        self.muscle = slice(*np.searchsorted(self.freqs, _MUSCLE_HZ))
        self.mains = [hz / sfreq for hz in MAINS_HZ if hz < sfreq / 2 - 1]

    def nuisance(self) -> NDArray[np.float64]:
        """Columns that span drift first and then mains, shape (n_times, n_waves)."""
        mains = (carried(self.n_times, _MAINS_TERMS, cycles) for cycles in self.mains)
        return np.hstack([envelopes(self.n_times, DRIFT_TERMS), *mains])

    @cached_property
    def orthonormal(self) -> NDArray[np.float64]:
        """The same span in orthonormal columns, of which the first DRIFT_TERMS are drift."""
        return np.asarray(np.linalg.qr(self.nuisance())[0])

    def __call__(self, samples: NDArray[np.floating]) -> tuple[Conditioned, NDArray[np.float64]]:
        """Condition finite `samples` of shape (n_channels, n_times).

        Also gives the RMS of what was removed at 50 and 60 Hz, shape (n_channels,).
        """
        from scipy.fft import dct, idct  # slow to load, and the native engine does without

        terms = samples @ self.orthonormal
        spectrum = dct(samples - terms @ self.orthonormal.T, norm="ortho") / np.sqrt(self.n_times)
        passed, n_resampled = spectrum[:, : len(self.gains)] * self.gains, self._settings.n_times
        signal = idct(passed, n=n_resampled, norm="ortho") * np.sqrt(n_resampled)
        mains_rms = np.linalg.norm(terms[:, DRIFT_TERMS:], axis=1) / np.sqrt(self.n_times)
        return Conditioned(signal, spectrum[:, self.alpha], spectrum[:, self.muscle]), mains_rms


def rms(rows: NDArray[np.floating]) -> NDArray[np.float64]:
    """The root mean square along the last axis."""
    return np.asarray(np.sqrt(np.mean(np.square(rows, dtype=np.float64), axis=-1)))
