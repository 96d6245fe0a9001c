"""The model as the Python API offers it."""

import os
from collections.abc import Sequence
from typing import Any

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import Screening


class Model(Judge):
    """A screening model; get one from `edge_ad.load_model`. Use it from one thread at a time.

    Its public parts are `name`, `sites` and `predict`.
    """

    def predict(
        self,
        raw: Any,
        *,
        min_seconds: float | None = None,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        unit: str | None = None,
        age: float | None = None,
        sex: str | None = None,
    ) -> Result:
        """Screen one resting, eyes-closed recording.

        Parameters
        ----------
        raw : mne.io.Raw or path
        min_seconds : float, optional
            Less clean signal than this is inconclusive. The model has its own default.
        sfreq, channels, unit : optional
            The rate in Hz, the site of each EEG column and the unit, for a file that lacks them.
        age, sex : optional
            Years, and "F" or "M", for a model with norms.

        Raises
        ------
        edge_ad.InputError
            If the recording cannot be read or lacks what the model needs.
        """
        from edge_ad.recordings.read import read_recording, recording_from_raw

        if isinstance(raw, str | os.PathLike):
            recording = read_recording(raw, sfreq=sfreq, channels=channels, unit=unit)
        elif not (hasattr(raw, "annotations") and hasattr(raw, "n_times")):
            raise InputError(f"Expected an mne.io.Raw or a path, not {type(raw).__name__}.")
        elif (sfreq, channels, unit) != (None, None, None):
            raise InputError("A Raw states its own rate, channels and unit; leave those out.")
        else:
            recording = recording_from_raw(raw)
        return Screening(
            self.for_person(Person(age, sex)), recording, min_seconds=min_seconds
        ).run()
