"""The one way from a recording to model-ready epochs, for training and the device alike."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from edge_ad.frontend.epoching import Cutter, RawEpoch
from edge_ad.frontend.ica import Checked, EyeRemover
from edge_ad.frontend.lines import Line, LineLog
from edge_ad.frontend.montage import Montage
from edge_ad.frontend.selection import Selection
from edge_ad.recordings.recording import Recording


class Epoch(NamedTuple):
    """One conditioned and referenced epoch. If it is `rejected`, its signal means nothing.

    Attributes
    ----------
    start : float
        Seconds from the start of the recording.
    signal : ndarray, shape (n_sites, n_times)
        µV at the settings' rate. A bad site's row is a copy of another's in a fixed montage, and 0
        in any other.
    faults : ndarray, shape (n_sites,)
        A `Fault` for each site.
    rejected : str or None
        Why the epoch as a whole cannot be used.
    groups : ndarray, shape (n_sites,)
        The group whose average each site is set against. A bad site has -1.
    traits : ndarray, shape (n_traits,)
    power : ndarray, shape (n_sites, n_freqs)
        µV² around each of `spectrum.FREQS`.
    humming : bool
        Whether mains hum is heavy at every site that votes.
    """

    start: float
    signal: NDArray[np.float32]
    faults: NDArray[np.int8]
    rejected: str | None
    groups: NDArray[np.int8]
    traits: NDArray[np.float32]
    power: NDArray[np.float32]
    humming: bool = False

    @property
    def good(self) -> NDArray[np.bool_]:
        """Which sites are clean, shape (n_sites,)."""
        return np.asarray(self.faults == 0)


class FrontEnd(ABC):
    """Cuts, conditions, checks and references the epochs of `recording`.

    Each engine has a subclass, which holds one epoch at a time and works on it in steps.

    Attributes
    ----------
    settings : FrontEndSettings
        Their `sites` are the rows of each epoch.
    picks : list of int
        The recording's channels that are the rows of each raw epoch.

    Raises
    ------
    InputError
        If the rate is too low.
    """

    engine: ClassVar[str]

    def __init__(self, montage: Montage, recording: Recording) -> None:
        self.montage, self.recording = montage, recording
        self.settings, self.picks = montage.settings, list(montage.wiring.picks)
        self.settings.check_rate(recording.sfreq)
        self.rails = None if recording.rails is None else np.array(recording.rails)[self.picks]
        self.selection = Selection(recording, self.picks)
        self.epocher = self._open()
        self._notes = [*montage.wiring.notes(), *self.selection.notes]
        self._line_log = LineLog(self.settings) if self.settings.remove_lines else None
        self._ica = None
        if self.settings.ica:
            plain = structs.replace(self.settings, ica=False, remove_lines=False)
            first_reading = type(self)(replace(montage, settings=plain), recording)
            self._ica = EyeRemover(first_reading._checked_epochs(), self.settings)
            self._notes.append(self._ica.note)

    @property
    def notes(self) -> list[str]:
        """What was done to the signal, or left out of it, so far."""
        return [*self._notes, *(self._line_log.notes() if self._line_log else ())]

    def raw_epochs(self) -> Iterator[RawEpoch]:
        """Read the recording through, once."""
        return self.epocher.cut(self.recording.blocks(self.picks))

    def epochs(self) -> Iterator[Epoch]:
        """Read the recording through, once, preparing each epoch."""
        return map(self.prepare, self.raw_epochs())

    def prepare(self, raw: RawEpoch) -> Epoch:
        """Condition, check and reference the latest of `raw_epochs`."""
        lines = self._check(raw)
        if self._line_log and lines is not None:
            self._line_log.add(lines)
        if self._ica and (cleaned := self._ica(self._checked())) is not None:
            self._replace_signal(cleaned)
        return self._finish(raw)

    def _checked_epochs(self) -> Iterator[Checked]:
        for raw in self.raw_epochs():
            self._check(raw)
            yield self._checked()

    @abstractmethod
    def _open(self) -> Cutter:
        """Make ready for the first samples, keeping to `selection`."""

    @abstractmethod
    def _check(self, raw: RawEpoch) -> list[Line] | None:
        """Condition `raw` and find its faults. Gives the lines removed, if they were sought."""

    @abstractmethod
    def _checked(self) -> Checked:
        """What `_check` made."""

    @abstractmethod
    def _replace_signal(self, signal: NDArray[np.floating]) -> None:
        """Take `signal` in its place, and look for artefacts afresh."""

    @abstractmethod
    def _finish(self, raw: RawEpoch) -> Epoch:
        """Gate and reference the epoch, and describe it."""
