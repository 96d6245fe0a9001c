"""Power spectra of epochs."""

import numpy as np
from numpy.typing import NDArray

FREQS = np.arange(2, 30)  # of an epoch's `power`; each band reaches 1 Hz to either side
_EDGE_SECONDS = 0.25


def band_powers(
    signal: NDArray[np.floating], sfreq: float, low: int, high: int
) -> NDArray[np.float64]:
    """Power in µV² around each whole frequency from `low` to `high` Hz.

    Maps (..., n_times) to (..., high - low + 1). The bands are triangles 2 Hz wide at the base,
    so a rhythm moves smoothly from one to the next. Only the epoch's edges are tapered: every
    other sample counts fully, which matters when a few seconds are all there is.
    """
    n_times = signal.shape[-1]
    periodogram = np.abs(np.fft.rfft(signal * taper(n_times, sfreq))) ** 2
    return np.asarray(periodogram @ band_weights(n_times, sfreq, low, high))


def band_weights(n_times: int, sfreq: float, low: int, high: int) -> NDArray[np.float64]:
    """Each Fourier bin's share in each band, shape (n_bins, n_bands)."""
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    return np.asarray(np.maximum(0, 1 - np.abs(freqs[:, None] - np.arange(low, high + 1))))


def taper(n_times: int, sfreq: float) -> NDArray[np.float64]:
    """Each sample's weight, scaled so that the squared Fourier bins are powers."""
    from_edge = np.minimum(np.arange(n_times), np.arange(n_times)[::-1]) / sfreq
    weights = np.sin(np.pi / 2 * np.minimum(from_edge / _EDGE_SECONDS, 1)) ** 2
    return np.asarray(weights * np.sqrt(2 / (n_times * np.sum(weights**2))))
