"""The one way from a recording to model-ready epochs, for training and the device alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.frontend.conditioning import Conditioner
from edge_ad.frontend.epoching import Epocher, RawEpoch
from edge_ad.frontend.ica import Checked, EyeRemover
from edge_ad.frontend.montage import match_sites
from edge_ad.frontend.quality import Fault, raw_faults, signal_faults
from edge_ad.frontend.scalp import reference_matrix
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.recording import Recording


class Epoch(NamedTuple):
    """One conditioned and referenced epoch.

    Attributes
    ----------
    start : float
        Seconds from the start of the recording.
    signal : ndarray, shape (n_sites, n_times)
        µV at the settings' rate; meaningless when `rejected`.
    faults : ndarray, shape (n_sites,)
        A `Fault` for each site.
    rejected : str or None
        Why the epoch as a whole cannot be used.
    """

    start: float
    signal: NDArray[np.float32]
    faults: NDArray[np.int8]
    rejected: str | None

    @property
    def good(self) -> NDArray[np.bool_]:
        """Which sites are clean, shape (n_sites,)."""
        return np.asarray(self.faults == 0)


class FrontEnd:
    """Finds the sites in `recording`, cuts, conditions, checks and references its epochs.

    Raises
    ------
    InputError
        If sites are missing or the rate is too low.
    """

    def __init__(self, settings: FrontEndSettings, recording: Recording) -> None:
        self._picks = match_sites(recording.ch_names, settings.sites)
        needed = settings.least_sfreq
        if recording.sfreq < needed:
            raise InputError(
                f"The sampling rate, {recording.sfreq:g} Hz, is too low: this model reads up to "
                f"{settings.band[1]:g} Hz and needs a recording made at {needed:g} Hz or more."
            )
        self.settings = settings
        self.epocher = Epocher(recording.sfreq, settings.epoch_seconds)
        self._recording = recording
        self._rails = None if recording.rails is None else np.array(recording.rails)[self._picks]
        eyes = [index for index, site in enumerate(settings.sites) if site.startswith("Fp")]
        self._above_eyes = eyes if len(eyes) == 2 else []
        self._condition = Conditioner(settings, recording.sfreq, self.epocher.n_times)
        self._ica, self.notes = None, []
        if settings.ica:
            first_reading = Epocher(recording.sfreq, settings.epoch_seconds)
            raws = first_reading.cut(recording.blocks(self._picks))
            self._ica = EyeRemover(map(self._check, raws), settings)
            self.notes.append(self._ica.note)

    def raw_epochs(self) -> Iterator[RawEpoch]:
        """Read the recording through, once."""
        return self.epocher.cut(self._recording.blocks(self._picks))

    def epochs(self) -> Iterator[Epoch]:
        """Read the recording through, once, preparing each epoch."""
        return map(self.prepare, self.raw_epochs())

    def prepare(self, raw: RawEpoch) -> Epoch:
        """Condition, check and reference one epoch whose rows are the settings' sites."""
        limits, average = self.settings.quality, self.settings.reference == "average"
        conditioned, faults = self._check(raw)
        if self._ica:
            conditioned, faults = self._ica(conditioned, faults)
        signal, rejected = conditioned.signal, None
        if np.count_nonzero(faults) > limits.bad_share * len(faults):
            rejected = Fault(1 + int(np.bincount(faults)[1:].argmax())).label
        elif self._above_eyes and (faults[self._above_eyes] == Fault.ARTEFACT).all():
            # A blink reaches the other frontal sites too weakly to be seen, but still as slowing.
            rejected = Fault.ARTEFACT.label
        elif raw.bridged > limits.bridged_share * raw.samples.shape[1]:
            rejected = "packet loss"
        else:
            good = tuple((faults == 0).tolist())
            signal = reference_matrix(self.settings.sites, good, average=average) @ signal
        return Epoch(raw.start, signal.astype(np.float32), faults, rejected)

    def _check(self, raw: RawEpoch) -> Checked:
        faults = raw_faults(raw.samples, self._recording.sfreq, self._rails)
        samples = np.where(faults[:, None] == 0, raw.samples, 0.0) if faults.any() else raw.samples
        conditioned, average = self._condition(samples), self.settings.reference == "average"
        return conditioned, signal_faults(
            conditioned, faults, self.settings.quality, rereference=average
        )
