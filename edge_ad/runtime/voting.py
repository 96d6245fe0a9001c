"""From networks' probabilities to one score a class, across channels and members.

A score is a log-probability, centred so that the classes sum to zero. Scores are what is averaged
over networks, members and epochs.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad.runtime.manifest import (
    AD,
    CONTROL,
    Manifest,
    MemberSpec,
    ProbabilityScaling,
    Thresholds,
)
from edge_ad.runtime.result import Verdict

FLOOR = 1 / 256  # one int8 step: no single network can be surer than this


def to_scores(probabilities: NDArray[np.float32]) -> NDArray[np.float64]:
    """Centred log-probabilities, along the last axis."""
    logs = np.log(probabilities.astype(np.float64) + FLOOR)
    return np.asarray(logs - logs.sum(axis=-1, keepdims=True) / logs.shape[-1])


def vote(
    site_scores: NDArray[np.floating], voters: NDArray[np.bool_], good: NDArray[np.bool_]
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
    return np.asarray(middle.reshape(*ordered.shape[:-2], ordered.shape[-1]), np.float64)


def member_vote(
    member: MemberSpec, sites: Sequence[str], scores: NDArray[np.floating], able: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Reduce a member's scores (..., n_sites, n_classes) over the sites that are `able` to vote."""
    if member.scope == "head":
        return scores[..., 0, :].astype(np.float64)
    return vote(scores, np.isin(sites, member.voters) if member.voters else able, able)


def member_shares(manifest: Manifest) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each member's share in an epoch's scores, and in those of one site."""
    weights = np.array([member.weight for member in manifest.members])
    by_site = weights * [member.scope != "head" for member in manifest.members]
    return weights / weights.sum(), by_site / (by_site.sum() or 1)


def scaled_probabilities(
    scores: NDArray[np.float64], scaling: ProbabilityScaling, offset: float = 0.0
) -> NDArray[np.float64]:
    """Probabilities from scores (..., n_classes), with `offset` added to the log-odds of AD."""
    logits = scaling.slope * scores + scaling.bias
    logits[..., AD] += offset
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def leaning(limits: Thresholds, probabilities: NDArray[np.float64] | Sequence[float]) -> Verdict:
    """What the thresholds make of one probability a class, whatever the signal's quality."""
    if probabilities[AD] >= limits.ad_like:
        return "ad-like"
    is_control = 1 - probabilities[CONTROL] <= limits.control_like
    return "control-like" if is_control else "inconclusive"


def log_odds(p: float) -> float:
    """log(p / (1 - p)), finite even at 0 and 1."""
    return math.log((p + 1e-12) / (1 - p + 1e-12))
