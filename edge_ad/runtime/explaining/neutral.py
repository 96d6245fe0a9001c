"""Inputs like a person's own, of which the model has no opinion."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Features = NDArray[np.float32]

_NEAR_ENOUGH = 0.1  # in log-odds
_PROBE, _FURTHEST = 0.25, 2.0  # in standard deviations of a row
_MOST_HALVINGS = 6


def levelled(
    values: Features,
    neutral: Features,
    good: NDArray[np.bool_],
    *,
    along_time: bool,
) -> Features:
    """`values` (n_epochs, n_sites, ...), with each row moved to the `neutral` level on average.

    They keep their own ups and downs. A flat row is like nothing that a network was trained on.
    """
    clean = np.expand_dims(good | ~good.any(axis=0), tuple(range(2, values.ndim)))
    level = values.mean((0, -1) if along_time else 0, keepdims=True, where=clean)
    return np.asarray(values - level + neutral, np.float32)


def undecided(
    values: Features, rows_of: NDArray[np.bool_], log_odds: Callable[[Features], float]
) -> Features:
    """`values`, with their bands shifted as little as brings `log_odds` to about 0.

    The training mean is not neutral by itself. It is a mean over all electrodes, and at the back of
    the head, where the voters are, a healthy rhythm is stronger than that.

    Parameters
    ----------
    rows_of : ndarray, shape (n_bands, n_rows)
        Which rows make up each band.
    """
    if abs(start := log_odds(values)) < _NEAR_ENOUGH:
        return values
    spread = values.std((0, 1, *range(3, values.ndim)))

    def shifted(by_band: NDArray[np.float64]) -> Features:
        shift = (by_band @ rows_of * spread).reshape(-1, *[1] * (values.ndim - 3))
        return np.asarray(values + shift, np.float32)

    probes = _PROBE * np.eye(len(rows_of))
    slopes = np.array([log_odds(shifted(each)) - log_odds(shifted(-each)) for each in probes])
    if not slopes.any():
        return values
    direction, near, far = -np.sign(start) * slopes / np.linalg.norm(slopes), 0.0, _FURTHEST
    tried = {0.0: start}
    for _ in range(_MOST_HALVINGS):
        middle = (near + far) / 2
        tried[middle] = log_odds(shifted(middle * direction))
        near, far = (middle, far) if tried[middle] * start > 0 else (near, middle)
    return shifted(min(tried, key=lambda distance: abs(tried[distance])) * direction)
