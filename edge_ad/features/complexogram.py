"""The complexogram: permutation entropy of band-passed EEG, by band and by time.

This is its reference, in double precision. SciPy is imported late, as the core does without it.
"""

import math
from functools import lru_cache
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError

Bands = tuple[tuple[float, float], ...]

PAPER_BANDS: Bands = tuple((float(low), low + 1.0) for low in range(1, 30))
MAX_ORDER = 7
FILTER_ORDER = 4
PAD = 3 * (2 * FILTER_ORDER + 1)  # samples that zero-phase filtering mirrors at each end
_FINEST_BAND = 1e-5  # of the sampling rate; single precision cannot hold a finer filter


def check_windows(n_times: int, window: int, hop: int, order: int, delay: int) -> None:
    """Refuse windows that do not fit a signal of `n_times`, or hold no pattern."""
    for name, value in (("window", window), ("hop", hop), ("order", order), ("delay", delay)):
        if isinstance(value, bool) or not isinstance(value, int | Integral) or value < 1:
            raise InputError(f"{name} must be a whole number, 1 or more, not {value!r}.")
    if not 2 <= order <= MAX_ORDER:
        raise InputError(f"order must be from 2 to {MAX_ORDER}, not {order}.")
    span = (int(order) - 1) * int(delay) + 1
    if window < span:
        raise InputError(
            f"A pattern of order {order} and delay {delay} spans {span} samples, more than the "
            f"window of {window}. Widen the window."
        )
    if n_times < window or n_times <= PAD:
        raise InputError(
            f"x has {n_times} samples on its last axis, which must be time; the window and the "
            f"filters need {max(window, PAD + 1)} or more."
        )


def check_bands(bands: Bands, sfreq: float) -> None:
    """Refuse bands for which there is no filter at `sfreq`."""
    for low, high in bands:
        if not 0 < low < high < sfreq / 2:
            raise InputError(
                f"The band from {low:g} to {high:g} Hz must rise, start above 0 and end below "
                f"{sfreq / 2:g} Hz, half of sfreq."
            )
        if min(low, high - low, sfreq / 2 - high) < _FINEST_BAND * sfreq:
            raise InputError(
                f"The band from {low:g} to {high:g} Hz is too fine for {sfreq:g} Hz. Keep its "
                f"edges {_FINEST_BAND * sfreq:g} Hz from each other, from 0 and from half of "
                "sfreq, or resample."
            )


def reference(
    rows: NDArray[np.float64],
    sfreq: float,
    bands: Bands,
    window: int,
    hop: int,
    order: int,
    delay: int,
) -> NDArray[np.float32]:
    """Map `rows`, shape (n_rows, n_times), to shape (n_rows, n_bands, n_windows)."""
    from scipy.signal import sosfiltfilt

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
            filtered = sosfiltfilt(sections(band, sfreq), centred)
            maps[finite, index] = sliding_entropy(filtered, window, hop, order, delay)
    return maps


def sliding_entropy(
    rows: NDArray[np.float64], window: int, hop: int, order: int, delay: int
) -> NDArray[np.float64]:
    """Normalised permutation entropy of each window of `rows`, shape (n_rows, n_windows)."""
    from scipy.special import entr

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
def sections(band: tuple[float, float], sfreq: float) -> NDArray[np.float64]:
    """The band's filter, as SciPy's second-order sections."""
    from scipy.signal import butter

    return np.asarray(butter(FILTER_ORDER, band, "bandpass", fs=sfreq, output="sos"))
