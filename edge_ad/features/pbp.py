"""The primate brain pattern (Dogan et al. 2023): histograms of which samples exceed which."""

import numpy as np
from numpy.typing import NDArray

from edge_ad.features.tqwt import lower_edges, tqwt

_Q, _REDUNDANCY, _LEVELS = 3.5, 4.0, 17
_ROWS, _BLOCK = 10, 70
# Table 2: the cells, as (row, column) counted from 1, at the two ends of each edge.
_EDGES = (
    *(((10, 4), (9, 4)), ((9, 4), (8, 4)), ((8, 4), (7, 4)), ((7, 4), (5, 1))),
    *(((7, 4), (6, 3)), ((7, 4), (5, 4)), ((6, 3), (5, 1)), ((5, 1), (2, 1))),
    *(((5, 1), (4, 2)), ((5, 1), (5, 4)), ((4, 2), (4, 4)), ((2, 1), (4, 2))),
    *(((2, 1), (4, 4)), ((6, 3), (4, 6)), ((5, 4), (3, 6)), ((5, 4), (4, 4))),
    *(((4, 4), (3, 4)), ((3, 4), (2, 5)), ((4, 4), (2, 5)), ((4, 4), (3, 5))),
    *(((4, 4), (3, 6)), ((3, 5), (2, 5)), ((3, 6), (2, 5)), ((2, 5), (1, 7))),
    *(((3, 6), (1, 7)), ((4, 6), (3, 6)), ((4, 6), (1, 7))),
)
# The paper worked in MATLAB, which fills a block column by column.
_OFFSETS = [[(column - 1) * _ROWS + row - 1 for row, column in edge] for edge in _EDGES]
_BITS = 7
_BINS = 3 * 2**7 + 2**6


def pbp_features(signal: NDArray[np.floating], top: float = 1.0) -> NDArray[np.float32]:
    """Map (n_channels, n_times) to (n_channels, 8512): the signal's and 18 subbands' histograms.

    `top` is where the signal was cut off, as a share of half its rate. The subbands above it hold
    only rounding errors, which differ between machines, so their counts are left at 0.

    Raises
    ------
    ValueError
        If a subband would be shorter than the pattern, as it is below about 1,050 samples.
    """
    samples = np.asarray(signal, np.float64)
    bands = [samples, *tqwt(samples, _Q, _REDUNDANCY, _LEVELS)]
    if min(band.shape[1] for band in bands) < _BLOCK:
        raise ValueError(f"pbp needs about 1,280 samples an epoch, not {samples.shape[1]}")
    counts = np.zeros((len(samples), len(bands), _BINS), np.float32)
    for index, edge in enumerate([0.0, *lower_edges(_Q, _REDUNDANCY, _LEVELS)]):
        if edge < top:
            counts[:, index] = pattern_counts(bands[index])
    return counts.reshape(len(samples), -1)


def pattern_counts(signal: NDArray[np.float64]) -> NDArray[np.intp]:
    """Count the pattern's four codes along (n_channels, n_times): shape (n_channels, 448)."""
    n_channels, n_blocks = len(signal), signal.shape[1] - _BLOCK + 1
    codes = np.zeros((4, n_channels, n_blocks), np.uint8)
    for edge, (first, second) in enumerate(_OFFSETS):
        bits = signal[:, first : first + n_blocks] >= signal[:, second : second + n_blocks]
        codes[edge // _BITS] += bits.view(np.uint8) * np.uint8(1 << edge % _BITS)
    starts = np.arange(4)[:, None] * 2**_BITS + np.arange(n_channels) * _BINS
    counts = np.bincount((codes + starts[..., None]).ravel(), minlength=n_channels * _BINS)
    return counts.reshape(n_channels, _BINS)
