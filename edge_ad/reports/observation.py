"""What a page needs of one screening, gathered as it runs in memory that does not grow."""

from collections import Counter

from edge_ad.frontend.pipeline import Epoch
from edge_ad.reports.spectrum import Spectra, common_sites
from edge_ad.reports.timeline import Timeline
from edge_ad.runtime.manifest import AD
from edge_ad.runtime.screening import EpochResult, Screening

_PROBABILITY_STEPS = 10


class Observation:
    """Follows `screening` from its first epoch, without keeping its recording or model alive."""

    def __init__(self, screening: Screening) -> None:
        self.manifest = screening.model.manifest
        self.sfreq = screening.recording.sfreq
        self.evidence = screening.evidence
        settings = self.manifest.frontend
        self.timeline = Timeline(len(settings.sites), settings.epoch_seconds)
        self.spectra = Spectra(settings, common_sites(settings.sites))
        self.rejections: Counter[str] = Counter()
        self.example: Epoch | None = None
        self._cleanest: dict[int, Epoch] = {}  # at each step of probability
        screening.observers.append(self._add)

    def finish(self, p_ad: float | None) -> None:
        """Keep as `example` a clean epoch that scored about as the whole recording did."""
        if p_ad is not None and self._cleanest:
            nearest = min(self._cleanest, key=lambda step: abs(step - p_ad * _PROBABILITY_STEPS))
            self.example = self._cleanest[nearest]
        self._cleanest.clear()

    def _add(self, epoch: Epoch, outcome: EpochResult) -> None:
        pooled = self.evidence.pooled()
        self.timeline.add(epoch, outcome.p_ad, None if pooled is None else float(pooled[AD]))
        if outcome.p_ad is None:
            self.rejections[str(outcome.rejected)] += 1
            return
        self.spectra.add(epoch)
        step = round(outcome.p_ad * _PROBABILITY_STEPS)
        if step not in self._cleanest or epoch.good.sum() > self._cleanest[step].good.sum():
            self._cleanest[step] = epoch
