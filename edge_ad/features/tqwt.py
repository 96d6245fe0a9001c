"""The tunable-Q wavelet transform (Selesnick 2011, doi:10.1109/TSP.2011.2143711)."""

from functools import lru_cache

import numpy as np
from numpy.fft import irfft, rfft
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def tqwt(signal: Floats, q: float, redundancy: float, levels: int) -> list[Floats]:
    """Split `signal`, shape (..., n_times), into `levels` + 1 subbands, the fastest first.

    Each has its own length, and together they hold the signal's energy exactly.

    Raises
    ------
    ValueError
        If `n_times` is odd, or too small for that many levels.
    """
    spectrum, subbands = rfft(signal, norm="ortho"), []
    for low_pass, high_pass in _filters(signal.shape[-1], q, redundancy, levels):
        subbands.append(irfft(spectrum[..., -len(high_pass) :] * high_pass, norm="ortho"))
        spectrum = spectrum[..., : len(low_pass)] * low_pass
    return [*subbands, irfft(spectrum, norm="ortho")]


def lower_edges(q: float, redundancy: float, levels: int) -> list[float]:
    """Where each subband begins, as a share of half the sampling rate."""
    low_share, high_share = _shares(q, redundancy)
    return [*((1 - high_share) * low_share**level for level in range(levels)), 0.0]


def _shares(q: float, redundancy: float) -> tuple[float, float]:
    """How much of a level's samples its low-pass and its high-pass keep."""
    return 1 - 2 / (q + 1) / redundancy, 2 / (q + 1)


@lru_cache(maxsize=8)
def _filters(n_times: int, q: float, redundancy: float, levels: int) -> list[tuple[Floats, Floats]]:
    """Each level's gains, over the lowest and the highest bins of what the last level left."""
    if n_times % 2:
        raise ValueError(f"the wavelet transform needs an even number of samples, not {n_times}")
    low_share, high_share = _shares(q, redundancy)
    filters, top = [], n_times // 2
    for level in range(levels):
        n_low = round(low_share ** (level + 1) * n_times / 2)
        n_high = round(high_share * low_share**level * n_times / 2)
        overlap = n_low + n_high - top
        if overlap < 1:
            raise ValueError(f"{n_times} samples are too few for {levels} wavelet levels")
        cosine = np.cos(np.linspace(0, np.pi, overlap + 1))
        fall = (1 + cosine) * np.sqrt(2 - cosine) / 2  # its square and its mirror's sum to 1
        filters.append(
            (np.r_[np.ones(n_low - overlap), fall], np.r_[fall[::-1], np.ones(n_high - overlap)])
        )
        top = n_low
    return filters
