"""Which parts of one input a black box's output leans on.

It is LIME (Ribeiro et al. 2016) with the Shapley kernel (Lundberg and Lee 2017), under which the
parts' weights add up to the whole difference from the baseline.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_RIDGE = 1e-3  # only so that few trials still have a solution


class Surrogate(NamedTuple):
    """What each region adds to the output, its standard error, and the R² of that account."""

    weights: NDArray[np.float64]
    errors: NDArray[np.float64]
    fit: float


def draw_masks(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.bool_]:
    """Which regions, along the last axis, each trial keeps: mostly very few, or nearly all."""
    if (n_regions := shape[-1]) == 1:
        return np.zeros(shape, bool)
    sizes = np.arange(1, n_regions)
    kernel = 1 / (sizes * (n_regions - sizes))
    n_kept = rng.choice(sizes, (*shape[:-1], 1), p=kernel / kernel.sum())
    return np.asarray(rng.random(shape).argsort(axis=-1) < n_kept)


def fit_surrogate(kept: NDArray[np.bool_], changes: NDArray[np.float64], total: float) -> Surrogate:
    """Weights that sum to `total`, from the `changes` (n,) when only `kept` (n, n_regions) stay."""
    x, n_regions = kept - 1.0, kept.shape[1]
    even = np.full(n_regions, total / n_regions)
    centred = x - x.mean(axis=1, keepdims=True)  # what is fitted on these leaves the sum alone
    solver = np.linalg.solve(centred.T @ centred + _RIDGE * np.eye(n_regions), centred.T)
    weights = even + solver @ (changes - x @ even)
    left = changes - x @ weights
    inflation = len(x) / max(len(x) - n_regions, 1)  # each weight absorbs some of the noise
    fit = 1 - inflation * (left @ left) / max(changes @ changes, 1e-12)
    return Surrogate(weights, np.sqrt(inflation * solver**2 @ left**2), max(float(fit), 0.0))
