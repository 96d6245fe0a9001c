"""Where the sites lie, and referencing that leaves bad channels out."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

# Degrees down from the vertex and round from the nose, clockwise seen from above.
_ANGLES = {
    "Cz": (0, 0),
    "Fz": (45, 0),
    "Pz": (45, 180),
    **{
        site: (down, side * around)
        for left, right, down, around in (
            ("Fp1", "Fp2", 90, 18),
            ("F7", "F8", 90, 54),
            ("T3", "T4", 90, 90),
            ("T5", "T6", 90, 126),
            ("O1", "O2", 90, 162),
            ("F3", "F4", 60, 40),
            ("C3", "C4", 45, 90),
            ("P3", "P4", 60, 140),
        )
        for site, side in ((left, -1), (right, 1))
    },
}
_POINTS = {
    site: (np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down))
    for site, (down, around) in zip(_ANGLES, np.radians(list(_ANGLES.values())), strict=True)
}


def positions(sites: Sequence[str]) -> NDArray[np.float64]:
    """Points on the unit sphere, shape (n_sites, 3): right, front, up."""
    return np.array([_POINTS[site] for site in sites])


def distances(sites: Sequence[str]) -> NDArray[np.float64]:
    """Straight-line distances on that sphere, shape (n_sites, n_sites)."""
    points = positions(sites)
    return np.asarray(np.linalg.norm(points[:, None] - points, axis=2))


@lru_cache(maxsize=256)
def reference_matrix(
    sites: tuple[str, ...], good: tuple[bool, ...], *, average: bool
) -> NDArray[np.float64]:
    """The (n_sites, n_sites) map that re-references an epoch using only its good channels.

    A bad channel is replaced by a blend of its neighbours. Whole-head networks need every row,
    and the average then stays close to what it would have been with the channel intact.
    """
    is_good = np.array(good)
    nearness = is_good / (distances(sites) + np.eye(len(sites))) ** 4
    blend = nearness / nearness.sum(axis=1, keepdims=True)
    matrix = np.where(is_good[:, None], np.eye(len(sites)), blend)
    return np.asarray(matrix - matrix.mean(axis=0) if average else matrix)
