"""Choosing the classes, and dealing people into folds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.datasets.labels import counting_advice, parse_group
from edge_ad.datasets.load import Dataset
from edge_ad.errors import InputError


def order_classes(groups: Sequence[str] | None) -> tuple[str, ...]:
    """Control, AD, then any other of `groups`."""
    names = {parse_group(group) for group in groups or ("control", "ad") if group.strip()}
    if not names >= {"control", "ad"}:
        raise InputError(f"The groups must include ad and control; got {', '.join(sorted(names))}.")
    return ("control", "ad", *sorted(names - {"control", "ad"}))


def groups_by_person(dataset: Dataset) -> dict[str, str]:
    """Each person's group, in the order of their IDs."""
    return dict(sorted((entry.person, entry.group) for entry in dataset.entries))


def require_people(people: Mapping[str, str], classes: Sequence[str], least: int, why: str) -> int:
    """The size of the smallest class, which must be `least` or more."""
    counts = Counter(people.values())
    smallest = min(counts[name] for name in classes)
    if smallest < least:
        found = ", ".join(f"{counts[name]} {name}" for name in dict.fromkeys([*classes, *counts]))
        raise InputError(
            f"At least {least} people in each of {', '.join(classes)} are needed "
            f"{why}; there are {found}. Add people, or score an existing .edgead bundle on these "
            f"with `edge-ad evaluate`.{counting_advice(counts)}"
        )
    return smallest


def deal(strata: Sequence[Any] | NDArray[np.intp], n_folds: int, seed: int) -> NDArray[np.intp]:
    """A fold for each item, dealt like cards so that every stratum is spread evenly."""
    shuffled = np.random.default_rng(seed).permutation(len(strata))
    order = sorted(shuffled.tolist(), key=lambda index: strata[index])
    folds = np.empty(len(strata), np.intp)
    folds[order] = np.arange(len(strata)) % n_folds
    return folds
