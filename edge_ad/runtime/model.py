"""The model as the Python API offers it."""

import os
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypedDict, Unpack, overload

import numpy as np

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.recording import Recording
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import EpochResult, Screening


@dataclass(frozen=True, kw_only=True)
class ResultWithEpochs(Result):
    """A `Result`, and the outcome of each of the model's epochs in order."""

    epochs: tuple[EpochResult, ...] = field(repr=False)


class _Options(TypedDict, total=False):
    min_seconds: float | None
    sfreq: float | None
    channels: Sequence[str] | None
    unit: str | None
    start: float | None
    stop: float | None
    score_all: bool
    marks: Mapping[str, str] | None
    stream: str | None
    age: float | None
    sex: str | None


class Model(Judge):
    """A screening model; get one from `edge_ad.load_model`.

    Its public parts are `name`, `sites` and `predict`. It pickles, for work in other processes;
    threads that share it take turns.
    """

    def __init__(
        self, bundle: Bundle, source: str = "The bundle", engine: str | None = None
    ) -> None:
        super().__init__(bundle, source, engine)
        self._turn = threading.Lock()  # an interpreter holds one input at a time

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.bundle, "The bundle", self.engine.name), {"person": self.person}

    def __copy__(self) -> Self:
        """Share the interpreters, which `__reduce__` would make anew."""
        model = object.__new__(type(self))
        vars(model).update(vars(self))
        return model

    @overload
    def predict(
        self, raw: Any, *, epochs: Literal[True], **options: Unpack[_Options]
    ) -> ResultWithEpochs: ...

    @overload
    def predict(self, raw: Any, *, epochs: bool = False, **options: Unpack[_Options]) -> Result: ...

    def predict(
        self,
        raw: Any,
        *,
        min_seconds: float | None = None,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        unit: str | None = None,
        start: float | None = None,
        stop: float | None = None,
        score_all: bool = False,
        marks: Mapping[str, str] | None = None,
        stream: str | None = None,
        age: float | None = None,
        sex: str | None = None,
        epochs: bool = False,
    ) -> Result:
        """Screen one person's resting, eyes-closed recording.

        Parameters
        ----------
        raw : path, mne.io.Raw, mne.Epochs or ndarray
            An array has shape (n_channels, n_times) or (n_epochs, n_channels, n_times).
        min_seconds : float, optional
            Less clean signal than this is inconclusive. The model has its own default.
        sfreq, channels, unit : optional
            The rate in Hz, the electrode of each channel and the unit, for an array or for a file
            that lacks them. An unstated unit is inferred from the amplitude, with a note.
        start, stop : float, optional
            The span to score, in seconds from the first sample.
        score_all : bool
            Score also what is marked as other than rest with the eyes closed.
        marks : dict, optional
            What the recording's marks mean, such as {"S 2": "eyes open", "S 4": "eyes closed"}.
        stream : str, optional
            The name or number of the stream to read, in an XDF file that has several.
        age, sex : optional
            Years, and "F" or "M", for a model with norms.
        epochs : bool
            Give a `ResultWithEpochs`.

        Raises
        ------
        edge_ad.InputError
            If the recording cannot be read or lacks what the model needs.

        Examples
        --------
        >>> model = edge_ad.load_model()
        >>> result = model.predict("rest.edf")
        >>> result.verdict in ("ad-like", "control-like", "inconclusive")
        True

        White noise is not EEG, so it gets no verdict:

        >>> import numpy as np
        >>> noise = np.random.default_rng(0).normal(scale=10, size=(4, 30 * 250))
        >>> model.predict(noise, sfreq=250, channels=["T5", "T6", "O1", "O2"], unit="uV").verdict
        'inconclusive'
        """
        scope = {"start": start, "stop": stop, "score_all": score_all}
        recording = _open(raw, sfreq, channels, unit, marks, stream, scope)
        with self._turn:
            screening = Screening(self.for_person(Person(age, sex)), recording, min_seconds)
            if not epochs:
                return screening.run()
            outcomes = tuple(screening.epochs())
            return ResultWithEpochs(**vars(screening.result()), epochs=outcomes)


def _open(
    raw: Any,
    sfreq: float | None,
    channels: Sequence[str] | None,
    unit: str | None,
    marks: Mapping[str, str] | None,
    stream: str | None,
    scope: dict[str, Any],
) -> Recording:
    from edge_ad.recordings import read
    from edge_ad.recordings.formats.arrays import wrap_array
    from edge_ad.recordings.options import Options, scope_of

    if isinstance(raw, str | os.PathLike):
        return read.read_recording(
            raw, sfreq=sfreq, channels=channels, unit=unit, marks=marks, stream=stream, **scope
        )
    if isinstance(raw, np.ndarray):
        return wrap_array(raw, Options("the array", sfreq, channels, unit, scope_of(**scope)))

    import mne

    if not isinstance(raw, mne.io.BaseRaw | mne.BaseEpochs):
        raise InputError(
            f"Expected a path, an mne.io.Raw, mne.Epochs or an array, not {type(raw).__name__}."
        )
    if any(option is not None for option in (sfreq, channels, unit)):
        raise InputError("MNE's objects state their own rate, channels and unit; leave those out.")
    wrap = (
        read.recording_from_raw if isinstance(raw, mne.io.BaseRaw) else read.recording_from_epochs
    )
    return wrap(raw, marks=marks, **scope)
