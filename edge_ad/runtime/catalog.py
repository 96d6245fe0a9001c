"""Finding a model by name or path."""

import os
from pathlib import Path

from edge_ad._shipped import data_folder
from edge_ad.errors import InputError
from edge_ad.runtime.bundle import SUFFIX, read_bundle
from edge_ad.runtime.model import Model

DEFAULT = "default"


def shipped(suffix: str = SUFFIX) -> dict[str, Path]:
    """The shipped bundles, or other shipped files, by name."""
    return dict(sorted((path.stem, path) for path in data_folder("models").glob(f"*{suffix}")))


def refuse_keras_file(path: Path) -> None:
    """Say where a network goes that was given as a model."""
    if path.suffix.lower() in (".keras", ".h5"):
        raise InputError(
            f"{path} is a Keras network, which needs a front end and training to become a model. "
            "Give it to train or evaluate as --network, beside a recipe such as --model lcadnet."
        )


def find_bundle(name_or_path: str | os.PathLike[str]) -> Path:
    """The file of a shipped model's name, or else the path as given."""
    known, path = shipped(), Path(name_or_path)
    if isinstance(name_or_path, str) and name_or_path in known:
        return known[name_or_path]
    refuse_keras_file(path)
    if not os.path.exists(path):  # noqa: PTH110  Path.exists raises on an overlong name
        raise InputError(
            f"Unknown model {str(name_or_path)!r}. Give the path of a {SUFFIX} file, or one of: "
            f"{', '.join(known)}."
        )
    return path


def load_model(
    name_or_path: str | os.PathLike[str] = DEFAULT, *, engine: str | None = None
) -> Model:
    """Load a shipped model by name, or a `.edgead` bundle.

    Parameters
    ----------
    engine : "native" or "reference", optional
        The C core, or NumPy with LiteRT. They give the same answers. The default is the C core,
        which is much faster, unless edge-ad was installed without a compiler.

    Raises
    ------
    edge_ad.InputError
        If there is no such model or engine, or the bundle is damaged or of a newer format.

    Examples
    --------
    >>> model = edge_ad.load_model("lcadnet")
    >>> model.name, len(model.sites)
    ('lcadnet', 16)
    """
    path = find_bundle(name_or_path)
    return Model(read_bundle(path), str(path), engine)
