"""Named arrays in a file, with no pickle."""

import zipfile
from collections.abc import Mapping, Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad._atomic import atomic_path
from edge_ad.errors import InputError

Arrays = dict[str, NDArray[Any]]


def save_arrays(path: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write plain arrays, all or none."""
    with atomic_path(path) as partial:
        np.savez(partial, allow_pickle=False, **arrays)


def load_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """Read what `save_arrays` wrote."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} is missing or damaged ({error}). Delete it and repeat the `edge-ad train` "
            "command, which makes it again."
        ) from error


def numbered(prefix: str, arrays: Sequence[NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Name a list's arrays for `save_arrays`."""
    return {f"{prefix}{index}": array for index, array in enumerate(arrays)}


def unnumbered(prefix: str, stored: Mapping[str, NDArray[Any]]) -> list[NDArray[Any]]:
    """Undo `numbered`."""
    names = takewhile(stored.__contains__, (f"{prefix}{index}" for index in count()))
    return [stored[name] for name in names]
