"""Power spectra of epochs."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.fourier import Transform

_EDGE_SECONDS = 0.25
_BETA_FALL = (1.3, 3.3)  # usual, and after a second-order low-pass at 15 Hz run both ways
_latest: tuple[object, float, NDArray[np.float32] | None] = (None, 0.0, None)


def band_powers(
    signal: NDArray[np.float32], sfreq: float, low: int, high: int
) -> NDArray[np.float32]:
    """Power in µV² around each whole frequency from `low` to `high` Hz.

    Maps (..., n_times) to (..., high - low + 1). The bands are triangles 2 Hz wide at the base,
    so a rhythm moves smoothly from one to the next. Only the epoch's edges are tapered: every
    other sample counts fully, which matters when a few seconds are all there is.
    """
    weights = band_weights(signal.shape[-1], sfreq, low, high)
    power: NDArray[np.float32] = periodogram(signal, sfreq) @ weights
    return power


def periodogram(signal: NDArray[np.float32], sfreq: float) -> NDArray[np.float32]:
    """Power along the last axis, after `taper`. A `Stack`'s read-only signal gets it once."""
    global _latest
    known, rate, power = _latest
    if known is not signal or rate != sfreq or power is None:
        power = _power(signal.shape[-1], sfreq)(signal)
        if signal.flags.owndata and not signal.flags.writeable:
            _latest = signal, sfreq, power
    return power


def log_relative_spectrum(
    signal: NDArray[np.float32], sfreq: float, low: int, high: int
) -> NDArray[np.float32]:
    """Log of each site's band powers over the head's mean total, shape (..., n_sites, n_bands)."""
    power = band_powers(signal, sfreq, low, high) + np.float32(1e-12)
    total = power.sum(axis=-1, keepdims=True).mean(axis=-2, keepdims=True)
    return np.asarray(np.log(power / total))


def log_ratio(
    signal: NDArray[np.float32], sfreq: float, band: tuple[int, int], of: tuple[int, int]
) -> NDArray[np.float32]:
    """Log of the power in `band` over that in `of`, for each row. Each edge is 2 Hz wide."""
    powers = periodogram(signal, sfreq) @ _ratio_weights(signal.shape[-1], sfreq, band, of)
    powers += np.float32(1e-12)
    return np.asarray(np.log(powers[..., 0] / powers[..., 1]))


def lowpass_evidence(signal: NDArray[np.float32], sfreq: float) -> NDArray[np.float32]:
    """For each row, from 0 where beta falls off as usual to 1 where it falls far more steeply."""
    fall = log_ratio(signal, sfreq, (13, 17), (24, 28))
    return np.interp(fall, _BETA_FALL, (0, 1)).astype(np.float32)


@lru_cache(maxsize=16)
def band_weights(n_times: int, sfreq: float, low: int, high: int) -> NDArray[np.float32]:
    """What takes a `periodogram` to `band_powers`, shape (n_freqs, n_bands)."""
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    triangles = np.maximum(0, 1 - np.abs(freqs[:, None] - np.arange(low, high + 1)))
    return np.asarray(triangles * 2 / (n_times * np.sum(taper(n_times, sfreq) ** 2)), np.float32)


@lru_cache(maxsize=16)
def _ratio_weights(n_times: int, sfreq: float, *bands: tuple[int, int]) -> NDArray[np.float32]:
    each = [band_weights(n_times, sfreq, *edges) for edges in bands]
    return np.stack([w.sum(axis=1) - (w[:, 0] + w[:, -1]) / 2 for w in each], axis=1)


@lru_cache(maxsize=16)
def _power(n_times: int, sfreq: float) -> Transform:
    times = np.arange(n_times)
    return Transform(n_times, times, taper(n_times, sfreq), times[: n_times // 2 + 1])


def taper(n_times: int, sfreq: float) -> NDArray[np.float64]:
    """Each sample's weight."""
    from_edge = np.minimum(np.arange(n_times), np.arange(n_times)[::-1]) / sfreq
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_edge / _EDGE_SECONDS, 1)) ** 2)
