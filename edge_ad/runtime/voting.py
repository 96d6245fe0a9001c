"""From networks' probabilities to one score a class, across channels and members.

A score is a log-probability, centred so that the classes sum to zero. Scores are what is averaged
over networks, members and epochs.
"""

import math

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.scalp import positions
from edge_ad.runtime.manifest import AD, Calibration

_VOTERS_DEPTH = 0.5  # radii of the head: of a full cap, from O1 forward to the row of P3
_FLOOR = 1 / 256  # one int8 step: no single network can be surer than this


def to_scores(probabilities: NDArray[np.float32]) -> NDArray[np.float64]:
    """Centred log-probabilities, along the last axis."""
    logs = np.log(probabilities.astype(np.float64) + _FLOOR)
    return np.asarray(logs - logs.sum(axis=-1, keepdims=True) / logs.shape[-1])


def rear_voters(sites: tuple[str, ...], good: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Who votes where the montage is not fixed: the `good` sites that lie furthest back.

    Slowing shows best there, and the verdict then depends little on what else is wired.
    """
    front = np.where(good, positions(sites)[:, 1], np.inf)
    return np.asarray(good & (front < front.min(axis=-1, keepdims=True) + _VOTERS_DEPTH))


def vote(
    site_scores: NDArray[np.float64], voters: NDArray[np.bool_], good: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """The median over good voters of scores (..., n_sites, n_classes), or else over all good sites.

    With two classes the median sides with the majority, and also says how firmly.
    """
    voting = voters & good
    voting = np.where(voting.any(axis=-1, keepdims=True), voting, good)
    ordered = np.where(voting[..., None], site_scores, np.inf)
    ordered.sort(axis=-2)
    rows, count = ordered.reshape(-1, *ordered.shape[-2:]), voting.sum(axis=-1).ravel()
    each = np.arange(len(rows))
    middle = (rows[each, (count - 1) // 2] + rows[each, count // 2]) / 2
    return np.asarray(middle.reshape(*ordered.shape[:-2], ordered.shape[-1]))


def calibrated(
    scores: NDArray[np.float64], calibration: Calibration, offset: float = 0.0
) -> NDArray[np.float64]:
    """Probabilities from scores (..., n_classes), with `offset` added to the log-odds of AD."""
    logits = calibration.slope * scores + calibration.bias
    logits[..., AD] += offset
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def log_odds(p: float) -> float:
    """log(p / (1 - p)), finite even at 0 and 1."""
    return math.log((p + 1e-12) / (1 - p + 1e-12))
