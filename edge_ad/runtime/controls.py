"""The spectra of older healthy people, on whichever sites a recording has."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad._shipped import data_folder
from edge_ad.frontend.scalp import own_average, positions
from edge_ad.recordings.sites import SITES_19

CONTROLS_FILE = "control_spectra.npz"


class ControlSpectra(NamedTuple):
    """What scripts/models/control_spectra.py measures.

    `ages` are the youngest, the median and the oldest.

    `covariance`, shape (n_people, n_freqs, 19, 19), gives the power under any montage.
    """

    dataset: str
    credit: str
    people: int
    ages: tuple[float, ...]
    covariance: NDArray[np.float32]


@cache
def load_controls() -> ControlSpectra:
    """The shipped controls."""
    with np.load(data_folder("calibration") / CONTROLS_FILE) as stored:
        upper, (rows, columns) = stored["upper"], np.triu_indices(len(SITES_19))
        places = np.empty((len(SITES_19), len(SITES_19)), np.intp)
        places[rows, columns] = places[columns, rows] = np.arange(len(rows))
        full = upper.astype(np.float32).take(places, axis=2)
        ages = tuple(stored["ages"].tolist())
        return ControlSpectra(str(stored["dataset"]), str(stored["credit"]), len(full), ages, full)


@lru_cache(maxsize=8)
def controls_power(sites: tuple[str, ...], groups: tuple[int, ...]) -> NDArray[np.float64] | None:
    """Shape (n_people, n_sites, n_freqs), each site against the average of its group.

    The nearest 10-20 site stands in for any other. It is None if that cannot tell the sites apart.
    """
    nearest = (positions(sites) @ positions(SITES_19).T).round(6).argmax(axis=1)
    montage = own_average(groups) @ np.eye(len(SITES_19))[nearest]
    if (np.abs(montage).sum(axis=1) < 1e-9).any():
        return None
    covariance = load_controls().covariance
    pairs = (montage[:, :, None] * montage[:, None]).reshape(len(montage), -1)
    power = covariance.reshape(*covariance.shape[:2], -1) @ pairs.T
    return np.asarray(np.maximum(power, 0).swapaxes(1, 2))
