"""What someone needs to design a network: a dataset's inputs, and the papers' architectures."""

import logging
import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge_ad._progress import silent
from edge_ad.datasets.pool import open_datasets
from edge_ad.datasets.splits import groups_by_person, order_classes, require_people
from edge_ad.errors import InputError
from edge_ad.frontend.labels import parse_sites
from edge_ad.training.examples import load_examples
from edge_ad.training.learners.catalog import Lcadnet, MobileNetV2
from edge_ad.training.recipe import FitSettings
from edge_ad.training.recipe_files import load_recipe
from edge_ad.training.trainer import compare_with_norms

_PAPERS = {"lcadnet": (Lcadnet(), (16, 1280, 1)), "mobilenetv2": (MobileNetV2(), (29, 57, 1))}


def model_inputs(
    dataset: str | os.PathLike[str],
    model: str | os.PathLike[str] = "default",
    *,
    settings: Mapping[str, object] | None = None,
    channels: Sequence[str] | None = None,
    groups: Sequence[str] | None = None,
    count_as: Mapping[str, str] | None = None,
    marks: Mapping[str, str] | None = None,
    member: int = 0,
    training_people: Collection[str] | None = None,
) -> tuple[NDArray[np.float32], NDArray[np.intp], NDArray[np.str_]]:
    """The examples that training draws from, through the front end and features of a recipe.

    Training goes on to augment them, and to scale them by each fold's own training people.

    Parameters
    ----------
    settings, channels, groups, count_as, marks : optional
        As for `evaluate`.
    member : int
        Which of an ensemble's networks they are for.
    training_people : collection of str
        Only for a recipe with norms, such as qeeg: the people whose controls those are fitted on.

    Returns
    -------
    inputs : ndarray, shape (n, *input_shape)
        One for each clean epoch. Where electrodes vote, one for each clean electrode of it.
    labels : ndarray of int, shape (n,)
        0 for a control and 1 for AD. Any further `groups` follow.
    people : ndarray of str, shape (n,)
        Split by these, or a score says nothing about a new person.

    Examples
    --------
    >>> inputs, labels, people = edge_ad.model_inputs("my-cohort.csv", "lcadnet")
    >>> inputs.shape[1:]
    (16, 1280, 1)
    """
    sites = None if channels is None else parse_sites(",".join(channels))
    recipe, classes = load_recipe(os.fspath(model), sites, None, settings), order_classes(groups)
    if member not in range(len(recipe.members)):
        raise InputError(f"member is {member!r}; {recipe.name} has 0 to {len(recipe.members) - 1}.")
    wanted = replace(recipe.members[member], fit=FitSettings())  # no distorted copies
    recipe = replace(recipe, members=(wanted,), teacher=None)
    if wanted.feature.uses_norms and training_people is None:
        raise InputError(
            f"{recipe.name} compares with norms, which must not see the people you will test on. "
            "Give training_people."
        )
    cohort = open_datasets([os.fspath(dataset)], recipe.frontend, marks=marks, count_as=count_as)
    for remark in cohort.notes:
        logging.getLogger("edge_ad").warning(remark)
    entries = [entry for entry in cohort.entries if entry.group in classes]
    if not entries:
        require_people(groups_by_person(cohort), classes, 1, "for these inputs")
    entries.sort(key=lambda entry: (entry.person, entry.name))
    examples = load_examples(entries, recipe, classes, silent)
    compare_with_norms(
        recipe, cohort, examples, np.isin(examples.person, list(training_people or ()))
    )
    inputs, rows = examples.features[0][:, 0], np.arange(len(examples.label))
    if wanted.scope != "head":
        inputs, rows = inputs[examples.good], np.nonzero(examples.good)[0]
    return inputs[..., None].astype(np.float32), examples.label[rows], examples.person[rows]


def paper_network(
    name: Literal["lcadnet", "mobilenetv2"],
    input_shape: Sequence[int] | None = None,
    n_classes: int = 2,
) -> Any:
    """A paper's architecture as a Keras model, with random weights.

    Parameters
    ----------
    name : "lcadnet" or "mobilenetv2"
        MobileNetV2 is the whole network. The shipped recipe uses its first three stages.
    input_shape : (rows, columns, 1), optional
        By default (16, 1280, 1) for LCADNet and (29, 57, 1) for MobileNetV2.

    Examples
    --------
    >>> edge_ad.paper_network("lcadnet").count_params()
    151302
    """
    if name not in _PAPERS:
        raise InputError(f"There is no paper's network {name!r}. Choose {' or '.join(_PAPERS)}.")
    learner, usual = _PAPERS[name]
    shape = tuple(input_shape or usual)
    if len(shape) != 3 or shape[2] != 1 or n_classes < 2:
        raise InputError(
            f"Give a shape like {usual} and 2 or more classes, not {shape} and {n_classes}."
        )
    return learner.build(shape, n_classes)
