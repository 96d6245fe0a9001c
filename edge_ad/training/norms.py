"""Fitting norms on a cohort's controls."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad._progress import Progress, silent
from edge_ad._text import some
from edge_ad.datasets.load import Dataset
from edge_ad.errors import InputError
from edge_ad.features.norms import Norms, NormsCohort, Person
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.runtime.manifest import Manifest
from edge_ad.training.examples import load_examples
from edge_ad.training.learners.catalog import Dense
from edge_ad.training.recipe import MemberRecipe, Recipe

MIN_CONTROLS = 5
_PENALTIES = np.logspace(-1, 3, 9)
_LEAST_SD = 0.05
_DECIMALS = 3


def cohort_norms(
    dataset: Dataset, manifest: Manifest, progress: Progress = silent
) -> tuple[Norms, list[str]]:
    """Norms of all of `dataset`'s controls for the model `manifest`, and remarks on the people."""
    features = [member.feature for member in manifest.members if member.norms]
    if not features:
        raise InputError(f"The model {manifest.name} uses no norms. Leave out --model.")
    entries = [entry for entry in dataset.entries if entry.group == "control"]
    if not entries:
        raise InputError(f"Nobody in {dataset.name} is in the group control. Correct the labels.")
    member = MemberRecipe(feature=features[0], learner=Dense())  # only its features are computed
    recipe = Recipe(name=manifest.name, frontend=manifest.frontend, members=(member,))
    found = load_examples(entries, recipe, ("control",), progress)
    norms = fit_norms(found.features[0][:, 0], found.person, found.about, dataset, recipe.frontend)
    lacking = {
        "Left out, having no clean epoch": {e.person for e in entries} - set(found.person),
        "Of unknown age, and taken as average": {e.person for e in entries if e.age is None},
        "Of unknown sex, and taken as average": {e.person for e in entries if e.sex is None},
    }
    return norms, [f"{why}: {some(sorted(who))}." for why, who in lacking.items() if who]


def fit_norms(
    spectra: NDArray[np.float32],
    person: NDArray[np.str_],
    about: Sequence[Person],
    dataset: Dataset,
    frontend: FrontEndSettings,
) -> Norms:
    """Fit on controls' epochs, shape (n_epochs, n_sites, 176); each person counts once.

    A few dozen people would lend age and sex effects that are only noise, and a network could read
    a person's sex from them. So the effects are shrunk by as much as best predicts a control who
    is left out, and `sd` is the error of those predictions.
    """
    ids, first = np.unique(person, return_index=True)
    if len(ids) < MIN_CONTROLS:
        raise InputError(
            f"Norms need at least {MIN_CONTROLS} controls with clean signal, and hundreds do "
            f"better; {dataset.name} leaves {len(ids)} to fit them on. Add controls."
        )
    # Someone recorded at several ages counts with the first of them, and its epochs alone.
    people = [about[row] for row in first]
    means = np.array(
        [
            spectra[(person == each) & [then == who for then in about]].mean(0, np.float64).ravel()
            for each, who in zip(ids, people, strict=True)
        ]
    )
    ages, sexes = [p.age for p in people if p.age is not None], [p.sex for p in people]
    controls = NormsCohort(
        dataset=dataset.name,
        credit=dataset.credit,
        people=len(ids),
        women=sexes.count("F"),
        men=sexes.count("M"),
        ages=(min(ages), max(ages)) if ages else None,
    )
    terms = np.array([controls.terms(each) for each in people])
    fits = [_ridge(terms, means, penalty) for penalty in _PENALTIES]
    effects, variance = min(fits, key=lambda fit: float(fit[1].mean()))
    shape = spectra.shape[1:]
    return Norms(
        format="edge-ad norms",
        controls=controls,
        frontend=frontend,
        effects=tuple(effects.reshape(-1, *shape).round(_DECIMALS).tolist()),
        sd=np.maximum(np.sqrt(variance), _LEAST_SD).reshape(shape).round(_DECIMALS).tolist(),
    )


def _ridge(
    terms: NDArray[np.float64], values: NDArray[np.float64], penalty: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each column's effects, all but the first penalised, and its mean squared left-out error."""
    shrinkage = penalty * np.diag(np.arange(terms.shape[1]) > 0)
    solver = np.linalg.solve(terms.T @ terms + shrinkage, terms.T)
    effects, leverage = solver @ values, np.einsum("ij,ji->i", terms, solver)
    return effects, np.mean(((values - terms @ effects) / (1 - leverage[:, None])) ** 2, axis=0)
