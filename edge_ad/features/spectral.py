"""Features of an epoch's power spectrum."""

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.spectrum import band_powers

_TINY = 1e-12
BETA_FALL = (1.3, 3.3)  # usual, and after a second-order low-pass at 15 Hz run both ways


def log_relative_spectrum(
    signal: NDArray[np.float32], sfreq: float, low: int, high: int
) -> NDArray[np.float32]:
    """Log of each site's band powers over the head's mean total, shape (..., n_sites, n_bands)."""
    power = band_powers(signal, sfreq, low, high) + _TINY
    total = power.sum(axis=-1, keepdims=True).mean(axis=-2, keepdims=True)
    return np.asarray(np.log(power / total), np.float32)


def log_ratio(
    signal: NDArray[np.float32], sfreq: float, band: tuple[int, int], of: tuple[int, int]
) -> NDArray[np.float32]:
    """Log of the power in `band` over that in `of`, for each row. Each edge is 2 Hz wide."""

    def power_in(low: int, high: int) -> NDArray[np.float64]:
        powers = band_powers(signal, sfreq, low, high)
        return np.asarray(powers.sum(axis=-1) - (powers[..., 0] + powers[..., -1]) / 2 + _TINY)

    return np.asarray(np.log(power_in(*band) / power_in(*of)), np.float32)


def lowpass_evidence(signal: NDArray[np.float32], sfreq: float) -> NDArray[np.float32]:
    """For each row, from 0 where beta falls off as usual to 1 where it falls far more steeply."""
    fall = log_ratio(signal, sfreq, (13, 17), (24, 28))
    return np.interp(fall, BETA_FALL, (0, 1)).astype(np.float32)
