"""A bundle made ready to score epochs."""

import copy
from collections.abc import Sequence
from itertools import compress
from typing import Self

import numpy as np
from msgspec.structs import replace

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.frontend.montage import Montage, resolve_montage
from edge_ad.frontend.pipeline import Epoch
from edge_ad.runtime.bundle import Bundle, damaged
from edge_ad.runtime.classifiers.interpreter import MissingRuntime
from edge_ad.runtime.engines import choose_engine
from edge_ad.runtime.manifest import Manifest
from edge_ad.runtime.member import Member
from edge_ad.runtime.tally import Scores


class Judge:
    """Scores epochs. Use it from one thread at a time."""

    montage: Montage  # once it is made `for_channels`

    def __init__(
        self, bundle: Bundle, source: str = "The bundle", engine: str | None = None
    ) -> None:
        self.bundle, self.engine = bundle, choose_engine(engine)
        self.manifest: Manifest = bundle.manifest
        self.person = Person()
        try:
            self.members = [Member(spec, bundle, self.engine) for spec in self.manifest.members]
        except MissingRuntime:  # which is no fault of the bundle
            raise
        except ValueError as error:
            raise damaged(source, error) from error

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
        if not self.heeds_person and self.person != Person():
            notes.append(f"The model {self.name} takes no account of age or sex.")
        return tuple(dict.fromkeys(notes))

    @property
    def heeds_person(self) -> bool:
        """Whether it has norms, or volunteers of known age, to set a person against."""
        volunteers = self.manifest.volunteers
        return any(m.norms for m in self.members) or bool(volunteers and volunteers.ages)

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
        model = copy.copy(self)
        model.montage = resolve_montage(self.bundle.manifest.frontend, ch_names)
        model.manifest = replace(self.manifest, frontend=model.montage.settings)
        model.members = [member.on(model.montage.settings) for member in self.members]
        return model

    def voters_among(self, clean: tuple[str, ...], only: Member | None = None) -> tuple[str, ...]:
        """Which of an epoch's `clean` sites count, for any member or for the `only` one."""
        good = np.array([site in clean for site in self.sites])  # np.isin would import numpy.ma
        able = set(compress(self.sites, self.montage.voters(good)))
        counted: set[str] = set()
        for member in [only.spec] if only else self.manifest.members:
            if member.scope != "head":
                counted |= able.intersection(member.voters) or able
        return tuple(site for site in clean if site in counted)

    def within(self, sites: tuple[str, ...]) -> Self:
        """This model, whose montage is not fixed, using no others than `sites`."""
        if len(sites) < 2:
            raise InputError(f"The model {self.name} needs two or more electrodes. Give more.")
        manifest = replace(self.manifest, frontend=self.manifest.frontend.on_sites(sites))
        return self.with_bundle(self.bundle._replace(manifest=manifest))

    def with_bundle(self, bundle: Bundle) -> Self:
        """The model of a changed `bundle`, on the same engine."""
        return type(self)(bundle, engine=self.engine.name)

    def score(self, epoch: Epoch) -> Scores | None:
        """What each member makes of `epoch`, unless the quality gate rejected it."""
        if epoch.rejected:
            return None
        return [member.infer(member.features(epoch, self.person)) for member in self.members]
