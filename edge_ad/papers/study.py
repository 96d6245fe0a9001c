"""What every reproduction shares: its folder of finished steps, and its splits."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from edge_ad._cache import code_digest, digest
from edge_ad._progress import Progress, silent
from edge_ad.datasets.splits import deal
from edge_ad.errors import InputError
from edge_ad.training.arrays import Arrays, load_arrays, save_arrays

Rows = NDArray[np.bool_]
STEPS = "steps"
_PAPERS = f"{__package__}.catalog"  # which imports every reproduction
_Item = TypeVar("_Item")


class Split(NamedTuple):
    """Which rows train a network, which watch its training, and which score it."""

    training: Rows
    validation: Rows
    test: Rows


@dataclass(frozen=True)
class Study:
    """One reproduction. A `quick` one does a token share of the work, to show that it all runs."""

    folder: Path
    quick: bool = False
    seed: int = 0
    progress: Progress = silent

    def claim_folder(self) -> None:
        """Make the folder ours, unless it holds other files, which the results could replace."""
        try:
            if not (self.folder / STEPS).is_dir() and any(self.folder.glob("[!.]*")):
                raise InputError(f"{self.folder} is not empty. Choose a new or empty --out.")
            (self.folder / STEPS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot use {self.folder}: {error.strerror}. Choose another --out."
            ) from error

    def once(self, compute: Callable[[], Arrays], *inputs: object) -> Arrays:
        """What `compute` gives, from the folder if it has already run on these `inputs`."""
        key = digest(code_digest(_PAPERS), self.seed, [_named(each) for each in inputs])
        path = self.folder / STEPS / f"{key}.npz"
        with suppress(InputError):
            return load_arrays(path)
        arrays = compute()
        save_arrays(path, arrays)
        return arrays

    def each(self, task: str, items: Sequence[_Item]) -> Iterator[_Item]:
        """Go through `items`, reporting progress."""
        for done, item in enumerate(items):
            self.progress(task, done, len(items))
            yield item
        self.progress(task, len(items), len(items))

    def folds_of_rows(self, label: NDArray[np.intp], n_folds: int) -> NDArray[np.intp]:
        """A fold for each row, whoever it came from: the papers' way."""
        return deal(label, n_folds, self.seed)

    def folds_of_people(
        self, person: NDArray[np.str_], label: NDArray[np.intp], n_folds: int
    ) -> NDArray[np.intp]:
        """A fold for each row, the same for all of a person's; fewer if a class is smaller."""
        _, first, index = np.unique(person, return_index=True, return_inverse=True)
        return deal(label[first], min(n_folds, np.bincount(label[first]).min()), self.seed)[index]


def rotations(fold: NDArray[np.intp]) -> Iterator[Split]:
    """Each fold as the test, with the next as validation and the rest as training."""
    n_folds = int(fold.max()) + 1
    for index in range(n_folds):
        test, validation = fold == index, fold == (index + 1) % n_folds
        yield Split(~(test | validation), validation, test)


def _named(value: Any) -> object:
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    return value
