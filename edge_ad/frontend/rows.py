"""Statistics that read every sample: in C, or in NumPy for an install made without a compiler."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

try:
    from edge_ad.frontend import _rows
except ImportError:
    COMPILED = False
else:
    COMPILED = True


class Survey(NamedTuple):
    """Rows of samples, and what was found in each, shape (n_epochs, n_rows).

    Attributes
    ----------
    samples : ndarray, shape (n_epochs, n_rows, n_times)
        Each row less its first sample, so that an offset costs no precision.
    lowest, highest : ndarray
        Of those `samples`; NaN if one of them is.
    at_extreme : ndarray
        How many equal one of the two.
    stuck : ndarray
        Whether the row holds still through one of its pieces.
    """

    samples: NDArray[np.float32]
    lowest: NDArray[np.float32]
    highest: NDArray[np.float32]
    at_extreme: NDArray[np.float32]
    stuck: NDArray[np.bool_]


def survey(epochs: Sequence[NDArray[np.float64]], piece: int) -> Survey:
    """Stack `epochs` of shape (n_rows, n_times), and look at them in pieces of `piece` samples."""
    n_rows, n_times = epochs[0].shape
    samples = np.empty((len(epochs), n_rows, n_times), np.float32)
    if COMPILED:
        found = np.empty((len(epochs), n_rows, 4), np.float32)
        for index, epoch in enumerate(epochs):
            as_is = epoch.dtype == np.float64 and epoch.strides[1] == 8 and epoch.flags.aligned
            rows = epoch if as_is else np.array(epoch, np.float64, order="C")
            _rows.survey(rows, piece, samples[index], found[index])
        return Survey(samples, found[..., 0], found[..., 1], found[..., 2], found[..., 3] > 0)
    with np.errstate(all="ignore"):
        samples[:] = [epoch - epoch[:, :1] for epoch in epochs]
    lowest, highest = samples.min(axis=2), samples.max(axis=2)
    extreme = (samples == lowest[..., None]) | (samples == highest[..., None])
    whole = n_times // piece
    pieces = samples[..., : whole * piece].reshape(len(epochs), n_rows, whole, piece)
    stuck = np.asarray((pieces == pieces[..., :1]).all(axis=3).any(axis=2))
    return Survey(samples, lowest, highest, extreme.sum(axis=2, dtype=np.float32), stuck)


def medians(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Map finite values of shape (n_epochs, n_rows, n_columns) to (n_epochs, 1, n_columns)."""
    n_epochs, n_rows, n_columns = values.shape
    if COMPILED:
        found = np.empty((n_epochs, 1, n_columns), np.float32)
        _rows.medians(np.ascontiguousarray(values, np.float32), values.shape, found)
        return found
    ordered = np.sort(values, axis=1)  # several times quicker than `np.median`
    return np.asarray((ordered[:, (n_rows - 1) // 2] + ordered[:, n_rows // 2])[:, None] / 2)


def dots(first: NDArray[np.float32], second: NDArray[np.float32]) -> NDArray[np.float32]:
    """The sum of products along the last axis."""
    return np.asarray(first[..., None, :] @ second[..., None])[..., 0, 0]


def energy(rows: NDArray[np.float32]) -> NDArray[np.float32]:
    """The sum of squares along the last axis."""
    return dots(rows, rows)
