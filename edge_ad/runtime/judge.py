"""A bundle made ready to judge epochs."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec.structs import replace

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.features.traits import TRAITS, traits
from edge_ad.frontend.pipeline import Epoch, Stack, settings_for
from edge_ad.runtime.bundle import Bundle, damaged
from edge_ad.runtime.evidence import Judgement, judgements
from edge_ad.runtime.manifest import Manifest
from edge_ad.runtime.members.interpreter import runtime_module
from edge_ad.runtime.members.member import Member
from edge_ad.runtime.voting import rear_voters

_SIDES = np.array([-1.0, 1.0])  # which turns "below a range" into "above its mirror image"


class Judge:
    """Scores epochs. Use it from one thread at a time."""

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
        by_site = [i for i, spec in enumerate(self.manifest.members) if spec.scope != "head"]
        self._site_weights = [(i, weights[i] / weights[by_site].sum()) for i in by_site]
        self._familiar = [self.manifest.calibration.familiar[name] for name in TRAITS] * _SIDES

    @property
    def name(self) -> str:
        """The name of the recipe that made it."""
        return self.manifest.name

    @property
    def sites(self) -> tuple[str, ...]:
        """The sites that it reads. For a model that takes any montage, those of a usual cap."""
        return self.manifest.frontend.sites

    @property
    def notes(self) -> tuple[str, ...]:
        """How the person's age and sex were used."""
        notes = [note for m in self.members if m.norms for note in m.norms.notes(self.person)]
        if not notes and self.person != Person():
            notes.append(f"The model {self.name} takes no account of age or sex.")
        return tuple(dict.fromkeys(notes))

    def for_person(self, person: Person) -> Self:
        """This model, comparing with the norms for `person`'s age and sex."""
        model = copy.copy(self)
        model.person = person
        return model

    def for_channels(self, ch_names: Sequence[str]) -> Self:
        """This model with the `sites` that it will read of a recording with these labels.

        Raises
        ------
        InputError
            If it cannot use them.
        """
        frontend = settings_for(self.bundle.manifest.frontend, ch_names)
        if frontend == self.manifest.frontend:
            return self
        model = copy.copy(self)
        model.manifest = replace(self.manifest, frontend=frontend)
        model.members = [member.on(frontend) for member in self.members]
        return model

    def within(self, sites: tuple[str, ...]) -> Self:
        """This model, whose montage is not fixed, using no others than `sites`."""
        if len(sites) < 2:
            raise InputError(f"The model {self.name} needs two or more sites. Give more.")
        manifest = replace(self.manifest, frontend=self.manifest.frontend.on_sites(sites))
        return type(self)(self.bundle._replace(manifest=manifest))

    def judge(self, epochs: Sequence[Epoch]) -> list[Judgement | None]:
        """Score each of one recording's `epochs`, unless the quality gate rejected it."""
        usable = [epoch for epoch in epochs if not epoch.rejected]
        found = iter(self._judge(Stack.of(usable)) if usable else ())
        return [None if epoch.rejected else next(found) for epoch in epochs]

    def _judge(self, epochs: Stack) -> list[Judgement]:
        """Vote on what each member infers, and check that the epochs look like EEG."""
        frontend = self.manifest.frontend
        outputs = [member.infer(member.features(epochs, self.person)) for member in self.members]
        good = rear_voters(self.sites, epochs.good) if frontend.flexible else epochs.good
        voted = zip(self._weights, self.members, outputs, strict=True)
        scores = np.add.reduce([share * m.vote(output, good) for share, m, output in voted])
        site_scores = None
        if self._site_weights:
            site_scores = np.add.reduce([share * outputs[i] for i, share in self._site_weights])
        found = traits(epochs, frontend)
        outside = found[..., None] * _SIDES > self._familiar
        return judgements(self.manifest, epochs, scores, site_scores, outside)
