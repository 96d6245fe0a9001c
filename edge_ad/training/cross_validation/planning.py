"""Dealing people, or whole cohorts, into folds."""

from collections import Counter
from dataclasses import replace
from typing import Literal

from edge_ad.datasets.pool import cohort_of, credits_of
from edge_ad.datasets.splits import deal, groups_by_person, require_people
from edge_ad.errors import InputError
from edge_ad.training.cross_validation.folds import Fit, Fold

Split = Literal["person", "loso", "epoch", "cohort"]

N_FOLDS = 5
_LEAKY_EPOCHS = (
    "LEAKY: the model trained on other epochs of the very people it is scored on, as in the "
    "papers. These figures say nothing about a new person."
)


def plan_folds(
    fit: Fit, split: Split, n_folds: int, min_seconds: float | None = None, *, packed: bool = False
) -> tuple[list[Fold], list[str]]:
    """The folds of `split`, and remarks on them.

    By "cohort", one that holds nearly all of a class cannot be left out whole, and is dealt into
    `n_folds`. If `packed`, each of those also leaves out whole cohorts, which saves fits.
    """
    dataset, notes = fit.dataset, []
    people = groups_by_person(dataset)
    cohorts = {entry.person: cohort_of(entry, dataset) for entry in dataset.entries}
    smallest = require_people(people, fit.classes, 3, "to train, validate and test")
    members = [person for person, group in people.items() if group in fit.classes]
    if split == "epoch":
        everyone = dataset.only(members).entries
        return [Fold(replace(fit, leaky=True), everyone, min_seconds)], [_LEAKY_EPOCHS]
    whole = []
    if split == "cohort":
        if len(names := list(credits_of(dataset))) < 2:
            raise InputError("--split cohort needs two or more cohorts. Give several datasets.")
        for name in names:
            rest = Counter(people[person] for person in members if cohorts[person] != name)
            if min(rest[group] for group in fit.classes) >= 2:
                whole.append(name)
            else:
                notes.append(
                    f"No model can be trained without {name}, so it is split subject-wise."
                )
    dealt = [person for person in people if cohorts[person] not in whole]
    if split == "loso":
        n_folds = len(members)
    elif dealt and n_folds > smallest:
        n_folds = smallest
        notes.append(f"The smallest group has {smallest} people, so there are that many folds.")
    fold_of: dict[str, int] = {}
    # People of other groups train nothing, so any fold can score them.
    for trains in (True, False):
        some = [person for person in dealt if (people[person] in fit.classes) == trains]
        strata = [(people[person], cohorts[person]) for person in some]
        fold_of |= zip(some, deal(strata, n_folds, fit.seed).tolist(), strict=True)
    for index, name in enumerate(whole):
        fold = index % n_folds if packed and dealt else n_folds + index
        fold_of |= {person: fold for person in people if cohorts[person] == name}
    return [
        Fold(
            replace(fit, dataset=dataset.only([p for p in members if fold_of[p] != index])),
            dataset.only([p for p in people if fold_of[p] == index]).entries,
            min_seconds,
        )
        for index in sorted(set(fold_of.values()))
    ], notes
