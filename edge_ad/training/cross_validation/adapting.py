"""Whether fine-tuning beats its parent, on people whom neither model was fitted on."""

from collections import Counter
from typing import Literal, NamedTuple

import numpy as np
from scipy.stats import ttest_1samp

from edge_ad._progress import Progress, silent
from edge_ad.datasets.splits import groups_by_person
from edge_ad.runtime.manifest import AD
from edge_ad.runtime.model import Model
from edge_ad.training.cross_validation.folds import Fit, run_folds
from edge_ad.training.cross_validation.planning import N_FOLDS, plan_folds
from edge_ad.training.cross_validation.scoring import PersonScore, score_people
from edge_ad.training.provenance import seen_people

LEAST_PEOPLE = 3  # of each class: to train, validate and test


class Contest(NamedTuple):
    """The same people as the parent scored them, and as a model tuned without them did."""

    before: list[PersonScore]
    after: list[PersonScore]

    def gain(self) -> tuple[float, float, float]:
        """How far the Brier score fell, with its 95% interval. AD and the rest weigh the same."""
        is_ad = np.array([each.group == "ad" for each in self.before])
        before, after = ((np.array([p_ad(each) for each in side]) - is_ad) ** 2 for side in self)
        weights = len(is_ad) / 2 / np.where(is_ad, is_ad.sum(), (~is_ad).sum())
        gains = weights * (before - after)
        if not np.ptp(gains):
            return (float(gains[0]),) * 3
        low, high = ttest_1samp(gains, 0).confidence_interval()
        return float(gains.mean()), float(low), float(high)

    def outcome(self) -> Literal["better", "worse", "unclear"]:
        """The tuned model's, by whether the interval of `gain` leaves out 0."""
        _, low, high = self.gain()
        return "better" if low > 0 else "worse" if high < 0 else "unclear"


def p_ad(score: PersonScore) -> float:
    """An even guess, for someone with no usable epoch."""
    return score.probabilities[AD] if score.probabilities else 0.5


def against_parent(fit: Fit, progress: Progress = silent) -> Contest | None:
    """Cross-validate `fit` subject-wise. None if too few of its people are new to the parent."""
    assert fit.parent is not None
    seen, _ = seen_people(fit.parent.manifest.training, fit.dataset)
    groups = groups_by_person(fit.dataset)
    new = {person for person in groups.keys() - seen if groups[person] in fit.classes}
    counts = Counter(groups[person] for person in new)
    if min(counts[name] for name in fit.classes) < LEAST_PEOPLE:
        return None
    entries = sorted((e for e in fit.dataset.entries if e.person in new), key=lambda e: e.person)
    before = score_people(Model(fit.parent, engine=fit.engine), entries, progress=progress)
    folds, _ = plan_folds(fit, "person", N_FOLDS)
    after = {s.person: s for s in run_folds(folds, jobs=1, scheduler=None, progress=progress)}
    return Contest(before, [after[each.person] for each in before])
