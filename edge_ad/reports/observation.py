"""What a page needs of one screening, gathered as it runs in memory that does not grow."""

import weakref
from collections import Counter
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.pipeline import Epoch
from edge_ad.reports.timeline import Timeline
from edge_ad.reports.traces import Traces, traces
from edge_ad.runtime.manifest import AD
from edge_ad.runtime.screening import EpochResult, Screening

_PROBABILITY_STEPS = 10


class Observation:
    """Follows `screening` from its first epoch, without keeping its recording or model alive."""

    def __init__(self, screening: Screening) -> None:
        self.manifest = screening.model.manifest
        self.sfreq = screening.recording.sfreq
        self.spectrum = screening.evidence.spectrum
        self.pooled: NDArray[np.float64] | None = None
        settings = self.manifest.frontend
        self.timeline = Timeline(len(settings.sites), settings.epoch_seconds)
        self.rejections: Counter[str] = Counter()
        self.example: Epoch | None = None
        self._cleanest: dict[int, Epoch] = {}  # at each step of probability
        self._traces: dict[str | None, Traces] = {}  # by the cause of rejection
        self._most_good = 0
        screening.observers += [
            partial(each, weakref.proxy(screening)) for each in (self._add, self._keep_traces)
        ]

    @property
    def traces(self) -> list[Traces]:
        """The first of the cleanest epochs, and the first rejected for the commonest cause."""
        causes = [None, *(cause for cause, _ in self.rejections.most_common(1))]
        return [self._traces[cause] for cause in causes if cause in self._traces]

    def finish(self, p_ad: float | None) -> None:
        """Keep as `example` a clean epoch that scored about as the whole recording did."""
        if p_ad is not None and self._cleanest:
            nearest = min(self._cleanest, key=lambda step: abs(step - p_ad * _PROBABILITY_STEPS))
            self.example = self._cleanest[nearest]
        self._cleanest.clear()

    def _keep_traces(self, screening: Screening, epoch: Epoch, outcome: EpochResult) -> None:
        n_good = 0 if epoch.rejected else int(epoch.good.sum())
        is_wanted = n_good > self._most_good or epoch.rejected not in self._traces
        if screening.latest_raw and is_wanted:
            self._most_good = max(n_good, self._most_good)
            names = [screening.recording.ch_names[pick] for pick in screening.frontend.picks]
            self._traces[epoch.rejected] = traces(screening.latest_raw, names, self.sfreq, outcome)

    def _add(self, screening: Screening, epoch: Epoch, outcome: EpochResult) -> None:
        pooled = self.pooled = screening.evidence.pooled()
        self.timeline.add(epoch, outcome.p_ad, None if pooled is None else float(pooled[AD]))
        if outcome.p_ad is None:
            self.rejections[str(outcome.rejected)] += 1
            return
        step = round(outcome.p_ad * _PROBABILITY_STEPS)
        if step not in self._cleanest or epoch.good.sum() > self._cleanest[step].good.sum():
            self._cleanest[step] = epoch
