"""Voting and pooling, run by the core."""

import numpy as np

from edge_ad.core import _core
from edge_ad.core.plan import PlanWriter
from edge_ad.frontend.montage import Montage
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.quality import CAUSES
from edge_ad.runtime.manifest import Manifest
from edge_ad.runtime.plans import write_pool
from edge_ad.runtime.result import Verdict
from edge_ad.runtime.tally import Judgement, Reason, Scores, SiteTally, Tally, Wait

_VERDICTS: tuple[Verdict, ...] = ("inconclusive", "control-like", "ad-like")  # as EadVerdict


class NativePool:
    """A `Pool` in the core."""

    def __init__(self, manifest: Manifest, montage: Montage, min_seconds: float) -> None:
        plan = PlanWriter()
        write_pool(plan, manifest, montage, min_seconds)
        self._stage = plan.load(_core.open_pool)
        self._shape = len(montage.sites), len(manifest.classes)

    def add(self, epoch: Epoch, scores: Scores | None) -> Judgement | None:
        if scores is None:
            _core.add_rejected(self._stage, epoch.faults, CAUSES.index(epoch.rejected))
            return None
        joined = np.concatenate(scores)
        return Judgement(
            *_core.add_scored(self._stage, epoch.faults, epoch.traits, joined, epoch.humming)
        )

    def tally(self) -> Tally:
        verdict, reasons, wait, cause, used, rejected, ways, humming, pooled, interval = (
            _core.conclude(self._stage)
        )
        return Tally(
            verdict=_VERDICTS[verdict],
            reasons=Reason(reasons),
            waits_for=Wait(wait),
            used=used,
            rejected=rejected,
            usual_rejection=CAUSES[cause],
            unfamiliar=[divmod(bit, 2) for bit in range(ways.bit_length()) if ways >> bit & 1],
            humming=humming,
            probabilities=pooled if used else None,
            interval=interval if used else None,
        )

    def by_site(self) -> SiteTally:
        found = SiteTally(np.full(self._shape, np.nan), np.empty(self._shape[0], np.int8))
        _core.read_sites(self._stage, *found)
        return found
