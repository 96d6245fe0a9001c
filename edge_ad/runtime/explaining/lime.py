"""LIME (Ribeiro et al. 2016): which parts of one input a black box's output leans on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_KEPT_SHARE = 0.7
_KERNEL_WIDTH = 0.5  # in the share of the regions that are switched off
_RIDGE = 1.0


class Surrogate(NamedTuple):
    """What each region adds to the output, its standard error, and the R² of that account."""

    weights: NDArray[np.float64]
    errors: NDArray[np.float64]
    fit: float


def draw_masks(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.bool_]:
    """Which regions each of `shape[0]` trials keeps."""
    return np.asarray(rng.random(shape) < _KEPT_SHARE)


def fit_surrogate(kept: NDArray[np.bool_], outputs: NDArray[np.float64]) -> Surrogate:
    """Ridge regression of `outputs` (n,) on `kept` (n, n_regions); nearer trials count more."""
    nearness = np.exp(-(((1 - kept.mean(axis=1)) / _KERNEL_WIDTH) ** 2))
    x = kept - np.average(kept, 0, nearness)
    y = outputs - np.average(outputs, 0, nearness)
    solver = np.linalg.solve((x.T * nearness) @ x + _RIDGE * np.eye(x.shape[1]), x.T * nearness)
    weights = solver @ y
    left = y - x @ weights
    inflation = len(y) / max(len(y) - x.shape[1], 1)  # each weight absorbs some of the noise
    fit = 1 - inflation * (nearness @ left**2) / max(nearness @ y**2, 1e-12)
    return Surrogate(weights, np.sqrt(inflation * solver**2 @ left**2), max(float(fit), 0.0))
