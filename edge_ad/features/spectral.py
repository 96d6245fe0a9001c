"""Power spectra of one epoch."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft

_EDGE_SECONDS = 0.25


def band_powers(
    signal: NDArray[np.float32], sfreq: float, low: int, high: int
) -> NDArray[np.float32]:
    """Power in µV² around each whole frequency from `low` to `high` Hz.

    Maps (..., n_times) to (..., high - low + 1). The bands are triangles 2 Hz wide at the base,
    so a rhythm moves smoothly from one to the next. Only the epoch's edges are tapered: every
    other sample counts fully, which matters when a few seconds are all there is.
    """
    taper, weights = _taper_and_weights(signal.shape[-1], sfreq, low, high)
    spectrum = rfft(signal * taper)
    power: NDArray[np.float32] = (spectrum.real**2 + spectrum.imag**2) @ weights
    return power


def log_relative_spectrum(
    signal: NDArray[np.float32], sfreq: float, low: int, high: int
) -> NDArray[np.float32]:
    """Log of each site's band powers over the head's mean total, shape (n_sites, n_bands)."""
    power = band_powers(signal, sfreq, low, high) + np.float32(1e-12)
    relative: NDArray[np.float32] = np.log(power / power.sum(axis=1).mean())
    return relative


@lru_cache(maxsize=16)
def _taper_and_weights(
    n_times: int, sfreq: float, low: int, high: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    from_edge = np.minimum(np.arange(n_times), np.arange(n_times)[::-1]) / sfreq
    taper = np.sin(np.pi / 2 * np.minimum(from_edge / _EDGE_SECONDS, 1)) ** 2
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    triangles = np.maximum(0, 1 - np.abs(freqs[:, None] - np.arange(low, high + 1)))
    weights = triangles * 2 / (n_times * np.sum(taper**2))
    return taper.astype(np.float32), weights.astype(np.float32)
