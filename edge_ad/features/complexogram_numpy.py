"""The complexogram in double precision: the kernel's reference, and its stand-in if not built."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt
from scipy.special import entr

from edge_ad.features.butterworth import ORDER


def reference(
    rows: NDArray[np.float64],
    sfreq: float,
    bands: tuple[tuple[float, float], ...],
    window: int,
    hop: int,
    order: int,
    delay: int,
) -> NDArray[np.float32]:
    """Map `rows`, shape (n_rows, n_times), to shape (n_rows, n_bands, n_windows)."""
    finite = np.isfinite(rows).all(axis=1)
    n_windows = (rows.shape[1] - window) // hop + 1
    maps = np.full((len(rows), len(bands), n_windows), np.nan, np.float32)
    if finite.any():
        # Scaling by a power of two is exact and rules out overflow. Without its offset a flat
        # row filters to zeros, not to rounding noise.
        _, exponent = np.frexp(np.abs(rows[finite]).max(axis=1, keepdims=True))
        scaled = np.ldexp(rows[finite], -exponent)
        centred = scaled - scaled[:, :1]
        for index, band in enumerate(bands):
            filtered = sosfiltfilt(_sections(band, sfreq), centred)
            maps[finite, index] = sliding_entropy(filtered, window, hop, order, delay)
    return maps


def sliding_entropy(
    rows: NDArray[np.float64], window: int, hop: int, order: int, delay: int
) -> NDArray[np.float64]:
    """Normalised permutation entropy of each window of `rows`, shape (n_rows, n_windows)."""
    span = (order - 1) * delay
    n_patterns, per_window = rows.shape[1] - span, window - span
    members = [rows[:, i * delay : i * delay + n_patterns] for i in range(order)]
    lehmer_codes = np.zeros((len(rows), n_patterns), np.int16)
    for i, member in enumerate(members):
        lehmer_codes *= order - i
        for later in members[i + 1 :]:
            lehmer_codes += member > later

    terms = entr(np.arange(per_window + 1) / per_window) / math.log(math.factorial(order))
    totals = np.zeros((len(rows), n_patterns + 1), np.int32)
    entropy = np.zeros(totals[:, per_window::hop].shape)
    for code in np.flatnonzero(np.bincount(lehmer_codes.ravel())):
        np.cumsum(lehmer_codes == code, axis=1, out=totals[:, 1:])
        entropy += terms[totals[:, per_window::hop] - totals[:, :-per_window:hop]]
    return entropy


@lru_cache(maxsize=1024)
def _sections(band: tuple[float, float], sfreq: float) -> NDArray[np.float64]:
    return np.asarray(butter(ORDER, band, "bandpass", fs=sfreq, output="sos"))
