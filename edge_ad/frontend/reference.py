"""The front end in NumPy. It is the specification of the core's, so it is plain and not quick."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.conditioning import Conditioned, Conditioner, rms
from edge_ad.frontend.epoching import Epocher, RawEpoch
from edge_ad.frontend.ica import Checked
from edge_ad.frontend.lines import Line, LineRemover
from edge_ad.frontend.pipeline import Epoch, FrontEnd
from edge_ad.frontend.quality import (
    PACKET_LOSS,
    Fault,
    artefacts,
    electrode_faults,
    heavy_hum,
    raw_faults,
)
from edge_ad.frontend.spectrum import FREQS, band_powers
from edge_ad.frontend.traits import TRAITS, traits

LINE_REACH_HZ = 0.6


class ReferenceFrontEnd(FrontEnd):
    """The reference engine's front end."""

    engine = "reference"

    def _open(self) -> Epocher:
        sfreq, selection = self.recording.sfreq, self.selection
        self._conditioner = Conditioner(self.settings, sfreq)
        self._remove_lines = LineRemover(self.settings) if self.settings.remove_lines else None
        return Epocher(sfreq, self.settings.epoch_seconds, selection.skipped, selection.marked)

    def _check(self, raw: RawEpoch) -> list[Line] | None:
        faults = raw_faults(raw.samples, self.recording.sfreq, self.rails)
        if raw.marked is not None:
            faults[raw.marked] = Fault.MARKED_BAD
        traces, mains_rms = self._conditioner(np.where(faults[:, None], 0, raw.samples))
        faults = electrode_faults(traces.signal, mains_rms, faults, self.settings.quality)
        self._humming = heavy_hum(mains_rms, self.settings.quality) & (faults == Fault.NONE)
        to_sites, self._groups, self._broken = self.montage.wiring.solve(faults)
        self._epoch = Conditioned(*(to_sites @ part for part in traces))
        if not self._remove_lines or self._broken.all():
            return None
        lines = self._remove_lines(self._epoch.signal, self._groups)
        muscle_freqs = self._conditioner.freqs[self._conditioner.muscle]
        for _, hz, _ in lines:  # or it would pass for muscle
            self._epoch.muscle[:, np.abs(muscle_freqs - hz) < LINE_REACH_HZ] = 0
        return lines

    def _checked(self) -> Checked:
        faults, working = self._broken.copy(), self._broken == 0
        if working.any():
            own = Conditioned(*(self._against_medians(part)[working] for part in self._epoch))
            found = artefacts(own, self.settings.quality, may_be_few=self.montage.dense_sites > 0)
            faults[working] = found * Fault.ARTEFACT
        return Checked(self._epoch.signal, faults)

    def _against_medians(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """Unlike the mean, the median does not carry one site's artefact into the others."""
        referenced = rows.copy()
        for group in range(self._groups.max() + 1):
            if np.count_nonzero(own := self._groups == group) >= self.montage.fewest_for_median:
                referenced[own] -= np.median(rows[own], axis=0)
        return referenced

    def _replace_signal(self, signal: NDArray[np.floating]) -> None:
        self._epoch = self._epoch._replace(signal=signal.astype(np.float64))

    def _finish(self, raw: RawEpoch) -> Epoch:
        montage, limits = self.montage, self.settings.quality
        signal, faults = self._checked()
        faults, rejected = montage.gate(faults, self._groups)
        if raw.bridged > limits.bridged_share * raw.samples.shape[1]:
            rejected = rejected or PACKET_LOSS
        if not rejected:
            signal = montage.referencing(np.where(faults, -1, self._groups)) @ signal
            # As when every input has the same calibration signal.
            if not montage.needs_all_sites and rms(signal).max() < limits.flat_rms:
                faults[faults == 0], rejected = Fault.FLAT, Fault.FLAT.label
        found = np.full(len(TRAITS), np.nan)
        if not rejected:
            found = traits(signal, self._epoch.signal, faults == 0, montage)
        return Epoch(
            start=raw.start,
            signal=signal.astype(np.float32),
            faults=faults,
            rejected=rejected,
            groups=np.where(faults, -1, self._groups).astype(np.int8),
            traits=found.astype(np.float32),
            power=band_powers(signal, self.settings.sfreq, FREQS[0], FREQS[-1]).astype(np.float32),
            humming=self._voters_hum(faults == Fault.NONE),
        )

    def _voters_hum(self, good: NDArray[np.bool_]) -> bool:
        traces = compress(self.montage.wiring.traces, self._humming)
        voters = compress(self.montage.sites, self.montage.voters(good))
        return set(voters) <= {end for trace in traces for end in trace}
