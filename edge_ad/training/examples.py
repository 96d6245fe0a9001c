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
from edge_ad.features.catalog import Feature
from edge_ad.features.norms import Person
from edge_ad.features.signature import Signature, signature_of
from edge_ad.frontend.pipeline import Epoch, FrontEnd
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.frontend.traits import TRAITS
from edge_ad.recordings.sites import ALL_SITES
from edge_ad.runtime.engines import Engine, choose_engine
from edge_ad.training.arrays import Arrays, load_arrays, save_arrays
from edge_ad.training.augmentation import augment_epoch
from edge_ad.training.recipe import Recipe

# Given a recording and an epoch's place in it: may this epoch be used?
EpochFilter = Callable[[Entry, int], bool]


@dataclass(frozen=True)
class Examples:
    """Every usable epoch of some people, one row each.

    Attributes
    ----------
    features : list of ndarray, each (n_epochs, n_copies, n_sites, ...)
        One for each member. Copy 0 is the epoch as recorded; the others are augmented.
    good : ndarray, shape (n_epochs, n_sites)
    traits : ndarray, shape (n_epochs, n_traits)
    person : ndarray of str, shape (n_epochs,)
    label : ndarray of int, shape (n_epochs,)
    about : list, of length n_epochs
        The person's age and sex.
    cohort : ndarray of str, shape (n_epochs,), or None for one cohort
    sites : tuple of str
        Where the montage is not fixed, all that anyone has; those that a person lacks are not good.
    good_in_copies : list of ndarray, each (n_epochs, n_copies, n_sites), or None
        For each member, where the montage is not fixed: the sites that each copy kept.
    teaching : ndarray, shape (n_epochs, 1, n_sites, ...), or None
        The feature of the recipe's teacher.
    """

    features: list[NDArray[np.float32]]
    good: NDArray[np.bool_]
    traits: NDArray[np.float64]
    person: NDArray[np.str_]
    label: NDArray[np.intp]
    about: list[Person]
    cohort: NDArray[np.str_] | None = None
    sites: tuple[str, ...] = ()
    good_in_copies: list[NDArray[np.bool_]] | None = None
    teaching: NDArray[np.float32] | None = None


def even_weights(
    person: NDArray[np.str_], label: NDArray[np.intp], cohort: NDArray[np.str_] | None = None
) -> NDArray[np.float64]:
    """Row weights that sum to 1: equal for each class, its cohorts, and their people."""
    _, first, index, n_rows = np.unique(person, True, True, True)
    place = 0 * label if cohort is None else np.unique(cohort, return_inverse=True)[1]
    n_people = np.zeros((label.max() + 1, place.max() + 1))
    np.add.at(n_people, (label[first], place[first]), 1)
    n_cohorts = np.count_nonzero(n_people, axis=1)
    weights = 1 / (n_rows[index] * n_people[label, place] * n_cohorts[label])
    return np.asarray(weights / weights.sum())


def open_frontend(entry: Entry, settings: FrontEndSettings, engine: Engine) -> FrontEnd:
    """The front end over `entry`, whose errors say which recording is at fault."""
    recording = entry.read()
    try:
        return engine.read(settings, recording)
    except InputError as error:
        raise InputError(f"{entry.name}: ", error) from error


def load_examples(
    entries: Sequence[Entry],
    recipe: Recipe,
    classes: Sequence[str],
    progress: Progress,
    keep: EpochFilter | None = None,
    engine: str | None = None,
) -> Examples:
    """Run `entries`, all of them in one of `classes`, through the front end and the features."""
    parts, own_sites = [], []
    for done, entry in enumerate(entries):
        progress("Computing features", done, len(entries))
        arrays = _entry_arrays(entry, recipe, choose_engine(engine))
        own_sites.append(arrays.pop("sites").tolist())
        if keep is not None:
            kept = np.array([keep(entry, int(index)) for index in arrays["index"]], bool)
            arrays = {name: array[kept] for name, array in arrays.items()}
        parts.append(arrays)
    progress("Computing features", len(entries), len(entries))
    counts = [len(part["index"]) for part in parts]

    flexible, members = recipe.frontend.flexible, range(len(recipe.members))
    sites = recipe.frontend.sites
    if flexible:
        sites = tuple(site for site in ALL_SITES if any(site in own for own in own_sites))

    def by_site(name: str, axis: int) -> NDArray[Any]:
        """All the parts' arrays, whose `axis` runs over their own sites, over `sites` instead."""
        shape, start = list(parts[0][name].shape), 0
        shape[0], shape[axis] = sum(counts), len(sites)
        whole = np.zeros(shape, parts[0][name].dtype)
        for part, own, count in zip(parts, own_sites, counts, strict=True):
            rows = whole[start : (start := start + count)].swapaxes(0, axis)
            rows[[sites.index(site) for site in own]] = part.pop(name).swapaxes(0, axis)
        return whole

    return Examples(
        features=[by_site(f"features{index}", 2) for index in members],
        good=by_site("good", 1),
        traits=np.concatenate([part["traits"] for part in parts]),
        cohort=np.repeat([entry.cohort for entry in entries], counts),
        sites=sites,
        good_in_copies=[by_site(f"kept{index}", 2) for index in members] if flexible else None,
        teaching=by_site("teaching", 2) if recipe.teacher else None,
        person=np.repeat([entry.person for entry in entries], counts),
        label=np.repeat([classes.index(entry.group) for entry in entries], counts),
        about=[e.about for e, count in zip(entries, counts, strict=True) for _ in range(count)],
    )


def entry_signature(entry: Entry) -> Signature | None:
    """What a bundle keeps to know this recording again."""

    def compute() -> Arrays:
        found = signature_of(entry.read())
        return (
            {"sites": np.array(found.sites), "bits": np.array([*found.bits], "u1")} if found else {}
        )

    stored = _cached(("signature", entry.cache_key(), _code()), compute)
    return (
        Signature(sites=tuple(stored["sites"].tolist()), bits=stored["bits"].tobytes())
        if stored
        else None
    )


def _code() -> str:
    return code_digest(__name__, load_dataset.__module__)


def _entry_arrays(entry: Entry, recipe: Recipe, engine: Engine) -> Arrays:
    identity = entry.cache_key()

    @cache
    def usable() -> tuple[FrontEndSettings, dict[int, Epoch]]:
        frontend = open_frontend(entry, recipe.frontend, engine)
        epochs = {index: e for index, e in enumerate(frontend.epochs()) if not e.rejected}
        return frontend.settings, epochs

    def describe() -> Arrays:
        frontend, epochs = usable()
        found = np.array([epoch.traits for epoch in epochs.values()], np.float64)
        return {
            "index": np.array(list(epochs), np.intp),
            "sites": np.array(frontend.sites),
            "good": np.array([e.good for e in epochs.values()], bool).reshape(
                -1, len(frontend.sites)
            ),
            "traits": found.reshape(-1, len(TRAITS)),
        }

    def extract(feature: Feature, n_augmented: int) -> Arrays:
        # Seeded by the recording alone, so that every run and fold can share the result.
        rng, (frontend, epochs) = np.random.default_rng(int(identity[:16], 16)), usable()
        shape = (len(epochs), 1 + n_augmented, *feature.shape(frontend))
        rows: NDArray[Any] = np.empty(shape, feature.cached_as)
        kept, compute = np.empty(shape[:3], bool), engine.feature(feature, frontend)
        for row, epoch in enumerate(epochs.values()):
            for copy in range(shape[1]):
                seen = augment_epoch(epoch, frontend, rng) if copy else epoch
                rows[row, copy] = compute(seen)
                kept[row, copy] = seen.good
        return {"features": rows, "kept": kept}

    origin = (identity, recipe.frontend, engine.name, _code())
    arrays = _cached(origin, describe)
    for index, member in enumerate(recipe.members):
        wanted = (member.feature, member.fit.distorted_copies)
        found = _cached((origin, *wanted), partial(extract, *wanted))
        arrays |= {f"{name}{index}": array for name, array in found.items()}
    if recipe.teacher:
        wanted = (recipe.teacher.feature, 0)
        arrays["teaching"] = _cached((origin, *wanted), partial(extract, *wanted))["features"]
    return arrays


def _cached(key: object, compute: Callable[[], Arrays]) -> Arrays:
    path = cache_entry("features", f"{digest(key)}.npz")
    with suppress(InputError):
        return load_arrays(path)
    arrays = compute()
    save_arrays(path, arrays)
    return arrays
