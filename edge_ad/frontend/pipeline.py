"""The one way from a recording to model-ready epochs, for training and the device alike."""

from collections.abc import Iterator, Sequence
from itertools import chain, groupby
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
from edge_ad.frontend.quality import Fault, artefacts, check_raw, electrode_faults
from edge_ad.frontend.rows import energy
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
    recorded: NDArray[np.float32] | None = None

    @property
    def good(self) -> NDArray[np.bool_]:
        """Which sites are clean, shape (n_sites,)."""
        return np.asarray(self.faults == 0)


class Stack(NamedTuple):
    """The fields of several usable `Epoch`s of one recording, each with a first axis over them."""

    signal: NDArray[np.float32]
    good: NDArray[np.bool_]
    recorded: Sequence[NDArray[np.float32] | None]

    @classmethod
    def of(cls, epochs: Sequence[Epoch]) -> "Stack":
        """Stack one or more `epochs`."""
        signal = np.array([epoch.signal for epoch in epochs])
        signal.flags.writeable = False  # which lets its readers share one spectrum
        good = np.array([epoch.faults for epoch in epochs]) == 0
        return cls(signal, good, [epoch.recorded for epoch in epochs])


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

    Epochs that arrive together are prepared together, which is quicker and changes no result.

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
                self._placing = np.equal.outer(np.array(settings.sites), present).astype("f4")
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
            apart = self.selection.epocher(settings.epoch_seconds)
            raws = apart.batches(recording.blocks(self.picks))
            self._ica = EyeRemover(chain.from_iterable(map(self._check, raws)), settings)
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

    def raw_batches(self) -> Iterator[list[RawEpoch]]:
        """Read the recording through, once."""
        return self.epocher.batches(self._recording.blocks(self.picks))

    def batches(self) -> Iterator[list[Epoch]]:
        """Read the recording through, once, preparing each batch."""
        return map(self.prepare, self.raw_batches())

    def epochs(self) -> Iterator[Epoch]:
        """The same, one epoch at a time."""
        return chain.from_iterable(self.batches())

    def prepare(self, raws: Sequence[RawEpoch]) -> list[Epoch]:
        """Condition, check and reference the next of `raw_batches`."""
        epochs: list[Epoch] = []
        for run, faults in self._check(raws):
            if self._ica:
                run, faults = self._ica(run, faults)
            epochs += self._reference(raws[len(epochs) :][: len(faults)], run, faults)
        return epochs

    def _check(self, raws: Sequence[RawEpoch]) -> Iterator[Checked]:
        """Condition `raws`, and split them into runs in which the same electrodes are broken."""
        sfreq, limits = self._recording.sfreq, self.settings.quality
        samples, faults = check_raw([raw.samples for raw in raws], sfreq, self._rails)
        for raw, own in zip(raws, faults, strict=True):
            if raw.marked is not None:
                own[raw.marked] = Fault.MARKED_BAD
        samples[faults != 0] = 0
        (signal, alpha, muscle, _), mains_rms = self._condition(samples)
        faults, start = electrode_faults(signal, mains_rms, faults, limits), 0
        for _, alike in groupby(faults.tolist()):
            run = slice(start, start := start + len(list(alike)))
            yield self._check_run(Conditioned(signal[run], alpha[run], muscle[run]), faults[run][0])

    def _check_run(self, run: Conditioned, faults: NDArray[np.int8]) -> Checked:
        if self._wiring:
            matrix, groups, is_identity = self._wiring.solve(faults == 0)
            run = (run if is_identity else _at_sites(matrix, run))._replace(groups=groups)
            faults = self._wiring.site_faults(faults, groups)
        elif self._placing is not None:
            faults = np.where(self._placing.any(axis=1), self._placing @ faults, Fault.MISSING)
            run, faults = _at_sites(self._placing, run), faults.astype(np.int8)
        if self._lines and np.count_nonzero(faults) < len(faults):
            groups = _without_faulty(run.groups or (0,) * len(faults), faults)
            for index, hz in self._lines(run.signal, groups):  # or it would pass for muscle
                run.muscle[index][:, np.abs(self._condition.muscle_freqs - hz) < _LINE_REACH_HZ] = 0
        average = self.settings.reference == "average"
        return run, artefacts(run, faults, self.settings.quality, rereference=average)

    def _reference(
        self, raws: Sequence[RawEpoch], run: Conditioned, all_faults: NDArray[np.int8]
    ) -> Iterator[Epoch]:
        limits, average = self.settings.quality, self.settings.reference == "average"
        gated, matrices = [], np.zeros((*all_faults.shape, all_faults.shape[1]), np.float32)
        for raw, found, matrix in zip(raws, all_faults, matrices, strict=True):
            (faults, rejected), groups = self._gate(found, run.groups), None
            if raw.bridged > limits.bridged_share * raw.samples.shape[1]:
                rejected = rejected or "packet loss"
            if not rejected and run.groups:
                matrix[:] = own_average(groups := _without_faulty(run.groups, faults))
            elif not rejected:
                good = tuple((faults == 0).tolist())
                matrix[:] = reference_matrix(self.settings.sites, good, average=average)
            gated.append((raw.start, faults, rejected, groups))
        signals = matrices @ run.signal
        loudest = np.sqrt(energy(signals).max(axis=1) / signals.shape[2]).tolist()
        keeps_reference = self._wiring and not self._wiring.on_scalp
        for index, (start, faults, rejected, groups) in enumerate(gated):
            # As when every input has the same calibration signal.
            if groups and loudest[index] < limits.flat_rms:
                faults = np.where(faults == 0, Fault.FLAT, faults).astype(np.int8)
                rejected = Fault.FLAT.label
            recorded = run.signal[index] if groups and keeps_reference else None
            yield Epoch(start, signals[index], faults, rejected, groups, recorded)


def _present(settings: FrontEndSettings, ch_names: Sequence[str]) -> list[str]:
    most = min(_MOST_MISSING, int(settings.quality.bad_share * len(settings.sites)))
    return sites_present(ch_names, settings.sites, most)


def _at_sites(matrix: NDArray[np.float32], run: Conditioned) -> Conditioned:
    return Conditioned(matrix @ run.signal, matrix @ run.alpha, matrix @ run.muscle)


def _without_faulty(groups: tuple[int, ...], faults: NDArray[np.int8]) -> tuple[int, ...]:
    if not np.count_nonzero(faults):
        return groups
    return tuple([-1 if f else group for group, f in zip(groups, faults.tolist(), strict=True)])
