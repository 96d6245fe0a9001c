"""The one way from a recording to model-ready epochs, for training and the device alike."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.frontend.conditioning import Conditioned, Conditioner
from edge_ad.frontend.epoching import RawEpoch
from edge_ad.frontend.gate import Gate
from edge_ad.frontend.ica import Checked, EyeRemover
from edge_ad.frontend.lines import LineRemover
from edge_ad.frontend.montage import match_sites, sites_present
from edge_ad.frontend.quality import Fault, artefacts, electrode_faults, raw_faults
from edge_ad.frontend.scalp import own_average, reference_matrix
from edge_ad.frontend.selection import Selection
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.frontend.wiring import find_wiring
from edge_ad.recordings.recording import Recording

_LINE_REACH_HZ = 0.6
_MOST_MISSING = 2  # of a fixed montage, as when cleaning removed a bad electrode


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
    groups : tuple of int, or None
        Where the montage is not fixed: the group whose average each site is set against. A bad
        site has -1, and its row of `signal` is 0.
    recorded : ndarray, shape (n_sites, n_times), or None
        Where the montage is not fixed, the signal against its own references, if off the scalp.
    """

    start: float
    signal: NDArray[np.float32]
    faults: NDArray[np.int8]
    rejected: str | None
    groups: tuple[int, ...] | None = None
    recorded: NDArray[np.float64] | None = None

    @property
    def good(self) -> NDArray[np.bool_]:
        """Which sites are clean, shape (n_sites,)."""
        return np.asarray(self.faults == 0)


def settings_for(settings: FrontEndSettings, ch_names: Sequence[str]) -> FrontEndSettings:
    """`settings` with the sites that they will read of a recording with these labels.

    Raises
    ------
    InputError
        If too few of them are there.
    """
    if not settings.flexible:
        match_sites(ch_names, _present(settings, ch_names))
        return settings
    return replace(settings, sites=find_wiring(ch_names, settings.allowed_sites).sites)


class FrontEnd:
    """Finds the sites in `recording`, cuts, conditions, checks and references its epochs.

    Attributes
    ----------
    settings : FrontEndSettings
        Their `sites` are the rows of each epoch.
    picks : list of int
        The recording's channels that are the rows of each raw epoch.

    Raises
    ------
    InputError
        If sites are missing or the rate is too low.
    """

    def __init__(self, settings: FrontEndSettings, recording: Recording) -> None:
        self._wiring, self._placing, self._notes = None, None, []
        if settings.flexible:
            self._wiring = find_wiring(recording.ch_names, settings.allowed_sites)
            self.picks, self._notes = list(self._wiring.picks), self._wiring.notes()
            settings = replace(settings, sites=self._wiring.sites)
        else:
            present = _present(settings, recording.ch_names)
            self.picks = match_sites(recording.ch_names, present)
            if len(present) < len(settings.sites):
                self._placing = np.equal.outer(np.array(settings.sites), present).astype(float)
        needed = settings.least_sfreq
        if recording.sfreq < needed:
            raise InputError(
                f"The sampling rate, {recording.sfreq:g} Hz, is too low: this model reads up to "
                f"{settings.band[1]:g} Hz and needs a recording made at {needed:g} Hz or more."
            )
        self.settings = settings
        self.selection = Selection(recording, self.picks)
        self._notes += self.selection.notes
        self.epocher = self.selection.epocher(settings.epoch_seconds)
        self._recording = recording
        self._rails = None if recording.rails is None else np.array(recording.rails)[self.picks]
        self._gate = Gate(settings)
        self._condition = Conditioner(settings, recording.sfreq, self.epocher.n_times)
        self._lines, self._ica = None, None
        if settings.ica:
            raws = self.selection.epocher(settings.epoch_seconds).cut(recording.blocks(self.picks))
            self._ica = EyeRemover(map(self._check, raws), settings)
            self._notes.append(self._ica.note)
        if settings.remove_lines:
            self._lines = LineRemover(settings)

    @property
    def notes(self) -> list[str]:
        """What was done to the signal, or left out of it, so far."""
        if not (self._lines and (found := self._lines.named())):
            return self._notes
        at = ", ".join(f"{hz:.1f}" for hz in found)
        return [*self._notes, f"Removed a narrow, steady line, probably from equipment: {at} Hz."]

    def raw_epochs(self) -> Iterator[RawEpoch]:
        """Read the recording through, once."""
        return self.epocher.cut(self._recording.blocks(self.picks))

    def epochs(self) -> Iterator[Epoch]:
        """Read the recording through, once, preparing each epoch."""
        return map(self.prepare, self.raw_epochs())

    def prepare(self, raw: RawEpoch) -> Epoch:
        """Condition, check and reference the next of `raw_epochs`."""
        conditioned, faults = self._check(raw)
        if self._ica:
            conditioned, faults = self._ica(conditioned, faults)
        faults, rejected = self._gate(faults, conditioned.groups)
        if raw.bridged > self.settings.quality.bridged_share * raw.samples.shape[1]:
            rejected = rejected or "packet loss"
        signal, groups, recorded = conditioned.signal, None, None
        if not rejected and self._wiring and conditioned.groups:
            groups = _without_faulty(conditioned.groups, faults)
            recorded = None if self._wiring.on_scalp else signal
            signal = own_average(groups) @ signal
            loudest = np.einsum("ij,ij->i", signal, signal).max() / signal.shape[1]
            if loudest < self.settings.quality.flat_rms**2:  # one calibration signal on every input
                faults = np.where(faults == 0, Fault.FLAT, faults).astype(np.int8)
                rejected = Fault.FLAT.label
        elif not rejected:
            good, average = tuple((faults == 0).tolist()), self.settings.reference == "average"
            signal = reference_matrix(self.settings.sites, good, average=average) @ signal
        shared = signal.astype(np.float32)
        shared.flags.writeable = False  # which lets its readers share one spectrum
        return Epoch(raw.start, shared, faults, rejected, groups, recorded)

    def _check(self, raw: RawEpoch) -> Checked:
        limits = self.settings.quality
        faults = raw_faults(raw.samples, self._recording.sfreq, self._rails)
        if raw.marked is not None:
            faults[raw.marked] = Fault.MARKED_BAD
        samples = np.where(faults[:, None] == 0, raw.samples, 0.0) if faults.any() else raw.samples
        epoch = self._condition(samples)
        faults = electrode_faults(epoch, faults, limits)
        if self._wiring:
            matrix, groups = self._wiring.solve(faults == 0)
            faults = self._wiring.site_faults(faults, groups)
            epoch = _at_sites(matrix, epoch, groups)
        elif self._placing is not None:
            faults = np.where(self._placing.any(axis=1), self._placing @ faults, Fault.MISSING)
            epoch, faults = _at_sites(self._placing, epoch), faults.astype(np.int8)
        if self._lines and not faults.all():
            groups = _without_faulty(epoch.groups or (0,) * len(faults), faults)
            signal, found = self._lines(epoch.signal, groups)
            for hz in found:  # or it would pass for muscle
                epoch.muscle[:, np.abs(self._condition.muscle_freqs - hz) < _LINE_REACH_HZ] = 0
            epoch = epoch._replace(signal=signal)
        average = self.settings.reference == "average"
        return epoch, artefacts(epoch, faults, limits, rereference=average)


def _present(settings: FrontEndSettings, ch_names: Sequence[str]) -> list[str]:
    most = min(_MOST_MISSING, int(settings.quality.bad_share * len(settings.sites)))
    return sites_present(ch_names, settings.sites, most)


def _at_sites(
    matrix: NDArray[np.float64], epoch: Conditioned, groups: tuple[int, ...] | None = None
) -> Conditioned:
    signal, alpha, muscle = (matrix @ part for part in (epoch.signal, epoch.alpha, epoch.muscle))
    return Conditioned(signal, np.zeros(len(signal)), alpha, muscle, groups)


def _without_faulty(groups: tuple[int, ...], faults: NDArray[np.int8]) -> tuple[int, ...]:
    return tuple([-1 if f else group for group, f in zip(groups, faults.tolist(), strict=True)])
