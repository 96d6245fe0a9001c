"""From a command's options to the model that screens a recording."""

from pathlib import Path

from msgspec.structs import replace

from edge_ad.runtime.catalog import DEFAULT, load_model
from edge_ad.runtime.model import Model
from edge_ad.runtime.norms import with_norms


def choose_model(
    name_or_path: str | None,
    norms: Path | None = None,
    *,
    ica: bool = False,
    engine: str | None = None,
) -> Model:
    """The model asked for, or else the default, with other `norms` or `ica` if those are."""
    model = load_model(DEFAULT if name_or_path is None else name_or_path, engine=engine)
    if norms is not None:
        model = with_norms(model, norms)
    if ica and not model.manifest.frontend.ica:
        frontend = replace(model.manifest.frontend, ica=True)
        manifest = replace(model.manifest, frontend=frontend, scores={})  # scored without ICA
        model = model.with_bundle(model.bundle._replace(manifest=manifest))
    return model
