"""A cohort's usable epochs and their features, computed once and cached."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad._cache import cache_entry, code_digest, digest
from edge_ad._progress import Progress
from edge_ad.datasets.load import Entry, load_dataset
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.features.traits import TRAITS, traits
from edge_ad.frontend.pipeline import Epoch, FrontEnd
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.training.arrays import Arrays, load_arrays, save_arrays
from edge_ad.training.augmentation import distort
from edge_ad.training.recipe import MemberRecipe, Recipe

# Given a recording and an epoch's place in it: may this epoch be used?
EpochFilter = Callable[[Entry, int], bool]


@dataclass(frozen=True)
class Examples:
    """Every usable epoch of some people, one row each.

    Attributes
    ----------
    features : list of ndarray, each (n_epochs, n_copies, n_sites, ...)
        One for each member. Copy 0 is the epoch as recorded; the others are distorted.
    good : ndarray, shape (n_epochs, n_sites)
    traits : ndarray, shape (n_epochs, n_traits)
    person : ndarray of str, shape (n_epochs,)
    label : ndarray of int, shape (n_epochs,)
    about : list, of length n_epochs
        The person's age and sex.
    """

    features: list[NDArray[np.float32]]
    good: NDArray[np.bool_]
    traits: NDArray[np.float64]
    person: NDArray[np.str_]
    label: NDArray[np.intp]
    about: list[Person]


def even_weights(person: NDArray[np.str_], label: NDArray[np.intp]) -> NDArray[np.float64]:
    """Row weights that sum to 1, equal for each class and, within it, for each person."""
    _, first, index, n_rows = np.unique(person, True, True, True)
    weights = 1 / (n_rows[index] * np.bincount(label[first])[label])
    return np.asarray(weights / weights.sum())


def open_frontend(entry: Entry, settings: FrontEndSettings) -> FrontEnd:
    """The front end over `entry`, whose errors say which recording is at fault."""
    recording = entry.read()
    try:
        return FrontEnd(settings, recording)
    except InputError as error:
        raise InputError(f"{entry.name}: {error}") from error


def load_examples(
    entries: Sequence[Entry],
    recipe: Recipe,
    classes: Sequence[str],
    progress: Progress,
    keep: EpochFilter | None = None,
) -> Examples:
    """Run `entries`, all of them in one of `classes`, through the front end and the features."""
    parts = []
    for done, entry in enumerate(entries):
        progress("Computing features", done, len(entries))
        arrays = _entry_arrays(entry, recipe)
        if keep is not None:
            kept = np.array([keep(entry, int(index)) for index in arrays["index"]], bool)
            arrays = {name: array[kept] for name, array in arrays.items()}
        parts.append(arrays)
    progress("Computing features", len(entries), len(entries))
    counts = [len(part["index"]) for part in parts]

    def joined(name: str) -> NDArray[Any]:
        return np.concatenate([part.pop(name) for part in parts])

    return Examples(
        features=[joined(f"member{index}") for index in range(len(recipe.members))],
        good=joined("good"),
        traits=joined("traits"),
        person=np.repeat([entry.person for entry in entries], counts),
        label=np.repeat([classes.index(entry.group) for entry in entries], counts),
        about=[e.about for e, count in zip(entries, counts, strict=True) for _ in range(count)],
    )


def _entry_arrays(entry: Entry, recipe: Recipe) -> Arrays:
    frontend, fingerprint = recipe.frontend, entry.fingerprint()

    @cache
    def usable() -> dict[int, Epoch]:
        epochs = enumerate(open_frontend(entry, frontend).epochs())
        return {index: epoch for index, epoch in epochs if not epoch.rejected}

    def describe() -> Arrays:
        epochs = usable().values()
        found = [traits(epoch, frontend) for epoch in epochs]
        return {
            "index": np.array(list(usable()), np.intp),
            "good": np.array([e.good for e in epochs], bool).reshape(-1, len(frontend.sites)),
            "traits": np.reshape(found, (-1, len(TRAITS))),
        }

    def extract(member: MemberRecipe) -> Arrays:
        # Seeded by the recording alone, so that every run and fold can share the result.
        rng = np.random.default_rng(int(fingerprint[:16], 16))
        n_copies = 1 + member.fit.distorted_copies
        shape = (len(usable()), n_copies, *member.feature.shape(frontend))
        rows: NDArray[Any] = np.empty(shape, member.feature.cached_as)
        for row, epoch in zip(rows, usable().values(), strict=True):
            for copy in range(n_copies):
                seen = distort(epoch, frontend, rng) if copy else epoch
                row[copy] = member.feature.compute(seen.signal, seen.good, frontend)
        return {"features": rows}

    origin = (fingerprint, frontend, code_digest(__name__, load_dataset.__module__))
    arrays = _cached(origin, describe)
    for index, member in enumerate(recipe.members):
        key = (origin, member.feature, member.fit.distorted_copies)
        arrays[f"member{index}"] = _cached(key, partial(extract, member))["features"]
    return arrays


def _cached(key: object, compute: Callable[[], Arrays]) -> Arrays:
    path = cache_entry("features", f"{digest(key)}.npz")
    with suppress(InputError):
        return load_arrays(path)
    arrays = compute()
    save_arrays(path, arrays)
    return arrays
