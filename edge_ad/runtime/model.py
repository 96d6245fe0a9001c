"""A bundle made ready to judge epochs."""

import copy
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.features.traits import TRAITS, traits
from edge_ad.frontend.pipeline import Epoch
from edge_ad.runtime.bundle import Bundle, damaged
from edge_ad.runtime.evidence import Judgement, Result
from edge_ad.runtime.interpreter import runtime_module
from edge_ad.runtime.manifest import Manifest
from edge_ad.runtime.member import Member
from edge_ad.runtime.screening import Screening


class Model:
    """A screening model; get one from `edge_ad.load_model`. Use it from one thread at a time.

    Its public parts are `name`, `sites` and `predict`.
    """

    def __init__(self, bundle: Bundle, source: str = "The bundle") -> None:
        self.bundle = bundle
        self.manifest: Manifest = bundle.manifest
        self.person = Person()
        runtime_module()  # its absence is no fault of the bundle
        try:
            self.members = [Member(spec, bundle) for spec in self.manifest.members]
        except ValueError as error:
            raise damaged(source, error) from error
        weights = np.array([spec.weight for spec in self.manifest.members])
        self._weights = weights / weights.sum()
        self._familiar = np.array([self.manifest.calibration.familiar[name] for name in TRAITS])

    @property
    def name(self) -> str:
        """The name of the recipe that made it."""
        return self.manifest.name

    @property
    def sites(self) -> tuple[str, ...]:
        """The 10-20 sites that a recording must have."""
        return self.manifest.frontend.sites

    @property
    def notes(self) -> tuple[str, ...]:
        """How the person's age and sex were used."""
        notes = [note for m in self.members if m.norms for note in m.norms.notes(self.person)]
        if not notes and self.person != Person():
            notes.append(f"The model {self.name} takes no account of age or sex.")
        return tuple(dict.fromkeys(notes))

    def for_person(self, person: Person) -> "Model":
        """This model, comparing with the norms for `person`'s age and sex."""
        model = copy.copy(self)
        model.person = person
        return model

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

    def judge(self, epoch: Epoch) -> Judgement | None:
        """Score one epoch, unless the quality gate rejected it."""
        if epoch.rejected:
            return None
        outputs = [member.infer(member.features(epoch, self.person)) for member in self.members]
        return self.combine(epoch, outputs)

    def combine(self, epoch: Epoch, outputs: Sequence[NDArray[np.float64]]) -> Judgement:
        """Vote on what each member inferred, and check that the epoch looks like EEG."""
        good = epoch.good
        scores = self._weights @ [
            m.vote(o, good) for m, o in zip(self.members, outputs, strict=True)
        ]
        by_site = [i for i, member in enumerate(self.members) if member.spec.scope != "head"]
        site_scores = None
        if by_site:
            weights = self._weights[by_site]
            site_scores = np.tensordot(weights / weights.sum(), [outputs[i] for i in by_site], 1)
        found = traits(epoch.signal, good, self.manifest.frontend)
        outside = np.stack([found < self._familiar[:, 0], found > self._familiar[:, 1]], axis=1)
        return Judgement(scores, site_scores, outside)
