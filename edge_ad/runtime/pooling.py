"""The reference for voting on epochs, and for pooling them into a verdict."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.montage import Montage
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.quality import Fault
from edge_ad.frontend.scalp import at_the_back
from edge_ad.frontend.traits import TRAITS
from edge_ad.runtime.confidence import bounds, usual_variance
from edge_ad.runtime.manifest import AD, CONTROL, Manifest
from edge_ad.runtime.tally import NO_VOTE, Judgement, Reason, Scores, SiteTally, Tally, Wait
from edge_ad.runtime.voting import (
    leaning,
    log_odds,
    member_shares,
    member_vote,
    scaled_probabilities,
)

UNFAMILIAR_SHARE = 1 / 3
_NAMED_SHARE = 1 / 4  # a site out of this many epochs is worth the user's attention


class ReferencePool:
    """A `Pool` in NumPy."""

    def __init__(self, manifest: Manifest, montage: Montage, min_seconds: float) -> None:
        self._manifest, self._montage, self._min_seconds = manifest, montage, min_seconds
        n_sites, n_classes = len(montage.sites), len(manifest.classes)
        self._used = self._unfamiliar = self._without_back = self._humming = 0
        self._rejected: Counter[str] = Counter()
        self._scores = np.zeros(n_classes)
        # Sums of the log-odds of control and AD, and of their squares.
        self._odds = np.zeros((2, 2))
        self._site_scores = np.zeros((n_sites, n_classes))
        self._site_counts = np.zeros(n_sites, int)
        self._faults = np.zeros((n_sites, len(Fault)), int)
        self._outside = np.zeros((len(TRAITS), 2), int)
        self._clean_now = False

    def add(self, epoch: Epoch, scores: Scores | None) -> Judgement | None:
        montage, manifest, good = self._montage, self._manifest, epoch.good
        self._faults[np.arange(len(good)), epoch.faults] += 1
        self._clean_now = scores is not None and (bool(good.all()) or not montage.needs_all_sites)
        if scores is None:
            self._rejected[str(epoch.rejected)] += 1
            return None
        self._used += 1
        self._humming += epoch.humming
        if not montage.needs_all_sites and not good[at_the_back(montage.sites)].any():
            self._without_back += 1
        low, high = np.transpose([manifest.probability_scaling.familiar[name] for name in TRAITS])
        outside = np.stack([epoch.traits < low, epoch.traits > high], axis=1)
        self._outside += outside
        self._unfamiliar += bool(outside.any())

        shares, site_shares = member_shares(manifest)
        voted = shares @ [
            member_vote(member, montage.sites, own, montage.voters(good))
            for member, own in zip(manifest.members, scores, strict=True)
        ]
        probabilities = self._probabilities(voted)
        odds = np.array([log_odds(probabilities[CONTROL]), log_odds(probabilities[AD])])
        self._scores += voted
        self._odds += odds, odds**2

        votes = np.full(len(good), NO_VOTE)
        if site_shares.any():
            pairs = zip(site_shares, scores, strict=True)
            by_site = np.sum([share * own[good] for share, own in pairs if share], axis=0)
            self._site_scores[good] += by_site
            self._site_counts += good
            votes[good] = self._probabilities(by_site).argmax(axis=1)
        return Judgement(probabilities.tolist(), votes.tolist())

    def tally(self) -> Tally:
        problems, limits = self._signal_problems(), self._manifest.thresholds
        usual = next((cause for cause, _ in self._rejected.most_common(1)), None)
        humming = 2 * self._humming > self._used
        counts = self._used, self._rejected.total(), usual, self._unfamiliar_ways(), humming
        if not self._used:
            return Tally("inconclusive", problems, Wait.SIGNAL, *counts, None, None)

        pooled = self._probabilities(self._scores / self._used)
        variance = usual_variance(self._manifest.frontend.epoch_seconds)
        least, most = bounds(pooled, self._used, self._odds, variance)
        if problems:
            waits_for = Wait.SIGNAL
        elif not self._clean_now:
            waits_for = Wait.CLEAN_EPOCH
        elif leaning(limits, least) != leaning(limits, most):
            waits_for = Wait.INTERVAL
        else:
            waits_for = Wait.NOTHING
        verdict = leaning(limits, pooled)
        return Tally(
            "inconclusive" if problems else verdict,
            problems | Reason.NEAR_THRESHOLD if verdict == "inconclusive" else problems,
            waits_for,
            *counts,
            pooled.tolist(),
            (float(least[AD]), float(most[AD])),
        )

    def by_site(self) -> SiteTally:
        counts = np.where(self._site_counts, self._site_counts, np.nan)
        least = max(1, _NAMED_SHARE * (self._used + self._rejected.total()))
        faults = self._faults[:, 1:]
        usual = np.where(faults.sum(axis=1) >= least, 1 + faults.argmax(axis=1), Fault.NONE)
        return SiteTally(
            self._probabilities(self._site_scores / counts[:, None]), usual.astype("i1")
        )

    def _probabilities(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        return scaled_probabilities(
            scores, self._manifest.probability_scaling, self._manifest.offset
        )

    def _signal_problems(self) -> Reason:
        """Why the signal itself cannot carry a verdict, whatever the probability."""
        problems = Reason(0)
        if not self._used and not self._rejected:
            problems |= Reason.NO_EPOCH
        elif self._used * self._manifest.frontend.epoch_seconds < self._min_seconds:
            problems |= Reason.TOO_LITTLE_SIGNAL
        if self._rejected and (problems or not self._used):
            problems |= Reason.MANY_REJECTED
        if self._unfamiliar_ways():
            problems |= Reason.UNLIKE_EEG
        if 2 * self._without_back > self._used:
            problems |= Reason.ONLY_FRONTAL
        return problems

    def _unfamiliar_ways(self) -> list[tuple[int, int]]:
        if self._unfamiliar <= UNFAMILIAR_SHARE * self._used:
            return []
        usual = np.argwhere(2 * self._outside >= self._outside.max())
        return [(trait, side) for trait, side in usual.tolist()]
