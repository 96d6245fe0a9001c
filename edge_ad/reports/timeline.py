"""Probability and signal quality against time, in a fixed number of columns."""

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.quality import Fault

MAX_COLUMNS = 160


class Timeline:
    """Each column starts as one epoch; when they run out, neighbours merge and `step` doubles.

    Attributes
    ----------
    step : float
        Seconds in a column.
    epochs, used : ndarray, shape (MAX_COLUMNS,)
        How many epochs each column has, and how many of them were usable.
    faults : ndarray, shape (MAX_COLUMNS, n_sites, n_faults)
        Epochs in each state of `Fault`.
    pooled : ndarray, shape (MAX_COLUMNS,)
        The running `p_ad` at each column's end; NaN where it has no usable epoch.
    """

    def __init__(self, n_sites: int, epoch_seconds: float) -> None:
        self.epoch_seconds = self.step = epoch_seconds
        self.n_columns = 0
        self.epochs = np.zeros(MAX_COLUMNS, np.int32)
        self.used = np.zeros(MAX_COLUMNS, np.int32)
        self.faults = np.zeros((MAX_COLUMNS, n_sites, len(Fault)), np.int32)
        self.pooled = np.full(MAX_COLUMNS, np.nan)
        self._p_sum = np.zeros(MAX_COLUMNS)

    def add(self, epoch: Epoch, p_ad: float | None, pooled: float | None) -> None:
        """Count `epoch`, with its own probability and that of everything up to it."""
        while (column := int((epoch.start + self.epoch_seconds / 2) / self.step)) >= MAX_COLUMNS:
            self._merge()
        self.n_columns = column + 1
        self.epochs[column] += 1
        self.faults[column, np.arange(len(epoch.faults)), epoch.faults] += 1
        if p_ad is not None:
            self.used[column] += 1
            self._p_sum[column] += p_ad
            self.pooled[column] = pooled

    def mean_p_ad(self) -> NDArray[np.float64]:
        """Over each column's usable epochs; NaN where there are none."""
        return np.where(self.used > 0, self._p_sum / np.maximum(self.used, 1), np.nan)

    def _merge(self) -> None:
        half = MAX_COLUMNS // 2
        for sums in (self.epochs, self.used, self.faults, self._p_sum):
            sums[:half] = sums[::2] + sums[1::2]
            sums[half:] = 0
        self.pooled[:half] = np.where(
            np.isnan(self.pooled[1::2]), self.pooled[::2], self.pooled[1::2]
        )
        self.pooled[half:] = np.nan
        self.step *= 2
