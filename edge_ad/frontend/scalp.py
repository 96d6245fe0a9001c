"""Where the sites lie, and referencing that leaves bad channels out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_bridge.scalp import ANGLES_10_10

_ROWS = {site: row for row, site in enumerate(ANGLES_10_10)}
_POINTS = np.array(
    [
        (np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down))
        for down, around in np.radians(list(ANGLES_10_10.values()))
    ]
)


def positions(sites: Sequence[str]) -> NDArray[np.float64]:
    """Points on the unit sphere, shape (n_sites, 3): right, front, up."""
    return _POINTS[[_ROWS[site] for site in sites]]


def distances(sites: Sequence[str]) -> NDArray[np.float64]:
    """Straight-line distances on that sphere, shape (n_sites, n_sites).

    They are rounded, so that equally near neighbours tie the same way on every machine.
    """
    points = positions(sites)
    return np.asarray(np.linalg.norm(points[:, None] - points, axis=2).round(6))


def opposites(sites: Sequence[str]) -> NDArray[np.intp]:
    """The index of each site's mirror image among `sites`, or its own if there is none."""
    points = positions(sites)
    mirrored = np.abs(points[:, None] * (-1, 1, 1) - points).max(axis=2) < 1e-6
    return np.where(mirrored.any(axis=1), mirrored.argmax(axis=1), np.arange(len(sites)))


def reference_matrix(
    sites: Sequence[str], good: NDArray[np.bool_], *, average: bool
) -> NDArray[np.float64]:
    """The (n_sites, n_sites) map that re-references an epoch using only its good channels.

    In the average, a blend of its neighbours stands in for a bad channel, which keeps the
    reference close to what it would have been. Whole-head networks also need its row. That becomes
    a copy of the opposite site, or else of the nearest, because in a blend alpha partly cancels
    and the loss would look like disease.
    """
    identity, apart, opposite = np.eye(len(sites)), distances(sites), opposites(sites)
    nearest = np.where(good, apart, np.inf).argmin(axis=1)  # a good site is its own nearest
    rows = identity[np.where(~good & good[opposite], opposite, nearest)]
    if not average:
        return np.asarray(rows)
    nearness = good / (apart + identity) ** 4
    blend = nearness / nearness.sum(axis=1, keepdims=True)
    return np.asarray(rows - np.where(good[:, None], identity, blend).mean(axis=0))


def own_average(groups: ArrayLike) -> NDArray[np.float64]:
    """The (n_sites, n_sites) map that sets each site against the average of its group.

    A site of group -1 becomes 0 and affects no other, just as if it were missing. One that is alone
    in its group keeps the reference that it has.
    """
    group = np.array(groups)
    together = (group[:, None] == group) & (group >= 0)
    size = together.sum(axis=1, keepdims=True)
    return np.asarray(np.diag(group >= 0) - together * (size > 1) / np.maximum(size, 1))


def at_the_back(sites: Sequence[str]) -> NDArray[np.bool_]:
    """Which of `sites` lie level with the ears or behind them."""
    return np.asarray(positions(sites)[:, 1] < 1e-6)
