"""From a command's options to the model that screens a recording."""

from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from edge_ad.features.norms import Person
from edge_ad.runtime.catalog import DEFAULT, load_model
from edge_ad.runtime.model import Model
from edge_ad.runtime.norms import with_norms


class ModelChoice:
    """The model asked for, or else the default.

    Raises
    ------
    InputError
        At once, before any recording is opened, if the model or the options cannot be used.
    """

    def __init__(
        self,
        name_or_path: str | None,
        person: Person | None = None,
        norms: Path | None = None,
        *,
        ica: bool = False,
    ) -> None:
        self._person, self._norms, self._ica = person or Person(), norms, ica
        self.first = self._load(DEFAULT if name_or_path is None else name_or_path)

    def for_channels(self, ch_names: Sequence[str]) -> Model:
        """The model for a recording with these labels."""
        return self.first

    def _load(self, name_or_path: str) -> Model:
        model = load_model(name_or_path)
        if self._norms is not None:
            model = with_norms(model, self._norms)
        if self._ica and not model.manifest.frontend.ica:
            frontend = replace(model.manifest.frontend, ica=True)
            manifest = replace(model.manifest, frontend=frontend, scores={})  # scored without ICA
            model = Model(model.bundle._replace(manifest=manifest))
        return model.for_person(self._person)
