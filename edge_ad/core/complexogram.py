"""`edge_ad.complexogram`: the kernel on any array, or else its NumPy reference."""

import math
from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_ad import core
from edge_ad.core.butterworth import resonators
from edge_ad.errors import InputError
from edge_ad.features.complexogram import PAPER_BANDS, Bands, check_bands, check_windows, reference

if core.PATH:
    from edge_ad.core import _core

_PATH = _core.complexogram_paths()[0] if core.PATH else "numpy"
# Past either, the kernel's rounding drowns one end of a band, so double precision takes over.
_HIGHEST_EDGE = 0.375  # of the sampling rate
_WIDEST_RATIO = 200  # of a band's edges


def kernel_path() -> str:
    """What computes complexograms here: "avx512", "avx2", "neon", "portable" or "numpy"."""
    return _PATH


def complexogram(
    x: ArrayLike,
    sfreq: float,
    *,
    bands: Sequence[Sequence[float]] = PAPER_BANDS,
    window: int = 32,
    hop: int = 1,
    order: int = 3,
    delay: int = 1,
) -> NDArray[np.float32]:
    """Permutation entropy of `x` in each band and each sliding window.

    Each band is a fourth-order Butterworth filter run forwards and backwards. The entropy is that
    of Bandt and Pompe, divided by log(order!); of two equal samples the earlier ranks lower. The
    defaults are the paper preset: 29 bands, 1 Hz wide, from 1 to 30 Hz.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        Real samples, 28 or more. Their unit and offset do not matter.
    sfreq : float
        Sampling rate in Hz.
    bands : sequence of (low, high)
        Edges in Hz, above 0 and below `sfreq` / 2. It is far slower if an upper edge is above
        3/8 of `sfreq`, or over 200 times the lower one.
    window, hop : int
        Samples in a window, and from the start of one window to the next.
    order, delay : int
        Samples in a pattern (2 to 7), and from one of them to the next.

    Returns
    -------
    ndarray of float32, shape (..., n_bands, (n_times - window) // hop + 1)
        From 0 (one pattern only) to 1 (all equally often). A flat signal gives 0 throughout. A
        signal with a NaN or an infinity gives NaN throughout and leaves the others as they are.

    Raises
    ------
    InputError
        If an argument is out of range. It is a ValueError.

    Examples
    --------
    A slow sine mostly rises or falls, so it has fewer patterns than noise:

    >>> import numpy as np
    >>> sine = np.sin(2 * np.pi * 3 * np.arange(256) / 128)
    >>> noise = np.random.default_rng(0).normal(size=256)
    >>> maps = edge_ad.complexogram([sine, noise], 128, bands=[(1, 40)], window=256)
    >>> maps.shape
    (2, 1, 1)
    >>> maps.ravel().round(1)
    array([0.5, 1. ], dtype=float32)
    """
    samples = _as_samples(x)
    n_times = samples.shape[-1]
    check_windows(n_times, window, hop, order, delay)
    if isinstance(sfreq, bool) or not isinstance(sfreq, float | Real) or not 0 < sfreq < math.inf:
        raise InputError(f"sfreq must be a positive number of Hz, not {sfreq!r}.")
    edges = _as_bands(bands)
    filters = design_filters(edges, float(sfreq))
    rows = samples.reshape(-1, n_times)
    sliding = int(window), min(int(hop), n_times), int(order), int(delay)
    if _PATH == "numpy" or filters is None:
        maps = reference(rows, float(sfreq), edges, *sliding)
    else:
        n_windows = (n_times - sliding[0]) // sliding[1] + 1
        maps = np.empty((len(rows), len(edges), n_windows), np.float32)
        _core.fill_complexogram(rows, filters, maps, *sliding, _PATH)
    return maps.reshape(samples.shape[:-1] + maps.shape[1:])


def _as_samples(x: ArrayLike) -> NDArray[np.float64]:
    try:
        samples = np.asarray(x)
    except ValueError as error:
        raise InputError("x must be an array whose signals all have the same length.") from error
    if samples.dtype.kind not in "fiu" or samples.ndim == 0:
        raise InputError(
            f"x must hold real numbers with time on its last axis; got {type(x).__name__} "
            f"of {samples.dtype} and shape {samples.shape}."
        )
    if isinstance(x, np.ma.MaskedArray):
        samples = np.where(np.ma.getmaskarray(x), np.nan, samples)
    samples = np.ascontiguousarray(samples, np.float64)
    return samples if samples.flags.aligned else samples.copy()


def _as_bands(bands: Sequence[Sequence[float]]) -> Bands:
    try:
        return _edges(cast(Bands, bands))
    except TypeError:  # lists and arrays cannot be remembered
        return _edges.__wrapped__(bands)


@lru_cache(maxsize=32)
def _edges(bands: Sequence[Sequence[float]]) -> Bands:
    try:
        # Adding to a float refuses text, which float() alone would parse.
        edges = tuple([(float(low + 0.0), float(high + 0.0)) for low, high in bands])
    except (TypeError, ValueError, OverflowError):
        edges = ()
    if not edges:
        raise InputError(
            f"bands must be pairs of edges in Hz, such as [(4, 8), (8, 13)], not {bands!r}."
        )
    return edges


@lru_cache(maxsize=32)
def design_filters(bands: Bands, sfreq: float) -> NDArray[np.float32] | None:
    """The kernel's filters, or None if single precision would not do for one of `bands`."""
    check_bands(bands, sfreq)
    if any(high > min(_HIGHEST_EDGE * sfreq, _WIDEST_RATIO * low) for low, high in bands):
        return None
    return resonators(np.array(bands), sfreq).astype(np.float32)
