"""Epochs as they were recorded. The papers neither filter nor re-reference them."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.datasets.load import Entry
from edge_ad.datasets.splits import require_people
from edge_ad.errors import InputError
from edge_ad.frontend.epoching import Epocher
from edge_ad.frontend.labels import match_sites
from edge_ad.recordings.sites import SITES_16

CLASSES = ("control", "ad")
VALLADOLID_SITES = tuple(sorted(SITES_16))  # in the order of that cohort's files


class Trials(NamedTuple):
    """`signal` is µV of shape (n_trials, n_sites, n_times); the rest have one value a trial."""

    signal: NDArray[np.float32]
    label: NDArray[np.intp]
    person: NDArray[np.str_]
    recording: NDArray[np.str_]


def load_trials(
    entries: Sequence[Entry],
    sites: Sequence[str],
    seconds: float,
    sfreq: float,
    most: int | None = None,
) -> Trials:
    """The first `most` finite epochs of each AD or control recording, at `sfreq`."""
    signals, owners = [], []
    for entry in (entry for entry in entries if entry.group in CLASSES):
        recording = entry.read()
        try:
            picks = match_sites(recording.ch_names, sites)
        except InputError as error:
            raise InputError(f"{entry.name}: {error}") from error
        epochs = Epocher(recording.sfreq, seconds).cut(recording.blocks(picks))
        for epoch in islice((each for each in epochs if np.isfinite(each.samples).all()), most):
            signals.append(_resampled(epoch.samples, round(seconds * sfreq)))
            owners.append(entry)
    require_people({e.person: e.group for e in owners}, CLASSES, 3, "to split them subject-wise")
    return Trials(
        signal=np.array(signals, np.float32),
        label=np.array([CLASSES.index(entry.group) for entry in owners]),
        person=np.array([entry.person for entry in owners]),
        recording=np.array([entry.name for entry in owners]),
    )


def _resampled(samples: NDArray[np.floating], n_times: int) -> NDArray[np.floating]:
    if samples.shape[1] == n_times:
        return samples
    from scipy.signal import resample_poly

    # Filtering would ripple on an offset, so that goes round it.
    offset = samples.mean(axis=1, keepdims=True)
    varying = resample_poly(samples - offset, n_times, samples.shape[1], axis=1, padtype="line")
    return np.asarray(varying + offset)
