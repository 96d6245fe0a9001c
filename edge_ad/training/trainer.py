"""From a dataset and a recipe to a finished run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge_ad._atomic import write_atomically
from edge_ad._cache import digest
from edge_ad._metrics import score
from edge_ad._progress import Progress, silent
from edge_ad._text import some
from edge_ad.datasets.load import Dataset, Entry
from edge_ad.datasets.splits import deal, groups_by_person, require_people
from edge_ad.errors import InputError
from edge_ad.features.norms import Norms
from edge_ad.frontend.montage import rear_voters
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.manifest import AD, CONTROL
from edge_ad.runtime.norms import read_norms
from edge_ad.runtime.voting import scaled_probabilities, to_scores, vote
from edge_ad.training import decision
from edge_ad.training.arrays import load_arrays, numbered, save_arrays
from edge_ad.training.backend import tensorflow
from edge_ad.training.examples import EpochFilter, Examples, even_weights, load_examples
from edge_ad.training.learners.catalog import Network
from edge_ad.training.norms import fit_norms
from edge_ad.training.parent import inherit
from edge_ad.training.provenance import provenance_of
from edge_ad.training.recipe import Recipe
from edge_ad.training.run import (
    RUN_FOLDER,
    Run,
    RunOutcome,
    network_path,
    norms_name,
    read_run,
    slots,
    validation_path,
    write_run,
)
from edge_ad.training.slots import train_networks

_WHY_TWO = "to train on some and validate on others"


def train(
    dataset: Dataset,
    recipe: Recipe,
    folder: Path,
    *,
    classes: Sequence[str] = ("control", "ad"),
    seed: int = 0,
    progress: Progress = silent,
    leaky_epochs: EpochFilter | None = None,
    parent: Bundle | None = None,
    engine: str | None = None,
) -> Run:
    """Train into `folder`, carrying on from whatever an earlier call finished there.

    With `leaky_epochs`, only those epochs are used and validation draws epochs rather than people,
    as the papers do. That is only for showing the leak. With `parent`, whose `tuning_recipe` is
    `recipe`, the networks start from its own.
    """
    require_people(groups_by_person(dataset), classes, 2, _WHY_TWO)
    RUN_FOLDER.check(folder)
    if any(isinstance(member.learner, Network) for member in recipe.members):
        tensorflow()  # its absence should stop the run before the features are computed
    entries = [entry for entry in dataset.entries if entry.group in classes]
    entries.sort(key=lambda entry: (entry.person, entry.name))
    examples = load_examples(entries, recipe, classes, progress, leaky_epochs, engine)
    people, first, index = np.unique(examples.person, return_index=True, return_inverse=True)
    groups = {str(p): classes[c] for p, c in zip(people, examples.label[first], strict=True)}
    smallest = int(np.bincount(examples.label[first], minlength=len(classes)).min())
    if smallest < 2:
        unusable = sorted({entry.person for entry in entries} - groups.keys())
        raise InputError(
            f"Too few people are left {_WHY_TWO}, as these have no usable epoch: {some(unusable)}. "
            "`edge-ad predict` on their recordings gives the cause."
        )
    n_folds = min(recipe.validation_folds, smallest)
    if leaky_epochs is None:
        assert examples.cohort is not None
        strata = list(
            zip(examples.label[first].tolist(), examples.cohort[first].tolist(), strict=True)
        )
        folds = deal(strata, n_folds, seed)[index]
    else:
        folds = deal(examples.label, n_folds, seed)
    provenance = provenance_of(dataset, entries, groups, examples, seed)
    run = Run(
        recipe=recipe,
        classes=tuple(classes),
        training=inherit(provenance, parent.manifest.training) if parent else provenance,
        held_out=tuple(
            tuple(np.unique(examples.person[folds == fold]).tolist())
            for fold in range(min(recipe.rounds, n_folds))
        ),
        inputs=_digest_inputs(entries, examples),
    )
    norms = compare_with_norms(recipe, dataset, examples, folds != 0)
    if any(folder.glob("*.npz")) and not _is_resumable(folder, run, norms, examples, folds):
        raise InputError(
            f"{folder} holds a run of another recipe, dataset or seed, or the recordings, labels "
            "or sidecar files have changed since. Choose a new --out, or repeat that run's command "
            "on its own data to resume it."
        )
    write_run(run, folder)
    for member, table in norms.items():
        write_atomically(folder / norms_name(member), table.encode())
    train_networks(run, folder, examples, folds, progress, parent)
    run = replace(run, outcome=_conclude(run, folder, examples, folds))
    write_run(run, folder)
    return run


def _digest_inputs(entries: Sequence[Entry], examples: Examples) -> str:
    """Of the recordings, labels and sidecars, and of the epochs and sites that came through."""
    identities = [entry.identity() for entry in entries]
    return digest(identities, examples.person.tolist(), examples.good.tobytes())


def _is_resumable(
    folder: Path, run: Run, norms: dict[int, Norms], examples: Examples, folds: NDArray[np.intp]
) -> bool:
    """Whether `folder`'s networks are `run`'s."""
    earlier = read_run(folder)
    if earlier.inputs is None:
        run = replace(run, inputs=None)
        if not _left_by(folder, run, norms, examples, folds):
            return False
    if not earlier.training.cohorts:  # formats 1 and 2 have neither these nor signatures
        run = replace(run, training=replace(run.training, cohorts=(), signatures={}))
    return replace(earlier, outcome=None) == run


def _left_by(
    folder: Path, run: Run, norms: dict[int, Norms], examples: Examples, folds: NDArray[np.intp]
) -> bool:
    """Whether the files of a run that has no digest of its inputs fit today's examples."""
    for member, table in norms.items():
        path = folder / norms_name(member)
        if path.exists() and not read_norms(path).resembles(table):
            return False
    may_vote = _may_vote(run, examples)
    for slot in slots(run):
        good = may_vote[folds == slot.fold]
        network, validation = network_path(folder, slot), validation_path(folder, slot.fold)
        if network.exists() and len(load_arrays(network)["held_out"]) != len(good):
            return False
        if validation.exists() and not np.array_equal(load_arrays(validation)["good"], good):
            return False
    return True


def _may_vote(run: Run, examples: Examples) -> NDArray[np.bool_]:
    flexible = run.recipe.frontend.flexible
    return rear_voters(examples.sites, examples.good) if flexible else examples.good


def compare_with_norms(
    recipe: Recipe, dataset: Dataset, examples: Examples, training: NDArray[np.bool_]
) -> dict[int, Norms]:
    """Fit norms on the `training` controls, and replace the features that use them."""
    fitted, controls = {}, np.flatnonzero(training & (examples.label == CONTROL))
    for index, member in enumerate(recipe.members):
        if member.feature.uses_norms:
            values, about = examples.features[index], [examples.about[row] for row in controls]
            fitted[index] = norms = fit_norms(
                values[controls, 0], examples.person[controls], about, dataset, recipe.frontend
            )
            examples.features[index] = np.array(
                [
                    [member.feature.against(norms, copy, person) for copy in copies]
                    for copies, person in zip(values, examples.about, strict=True)
                ]
            )
    return fitted


def _conclude(run: Run, folder: Path, examples: Examples, folds: NDArray[np.intp]) -> RunOutcome:
    """Choose voters and scale probabilities, scoring each person by networks that held them out."""
    held_rows = [np.flatnonzero(folds == fold) for fold in range(len(run.held_out))]
    rows, sites = np.concatenate(held_rows), np.array(examples.sites)
    flexible, may_vote = run.recipe.frontend.flexible, _may_vote(run, examples)
    person, label, good = examples.person[rows], examples.label[rows], may_vote[rows]
    cohort = None if examples.cohort is None else examples.cohort[rows]
    voters, parameters, member_scores = [], [], []
    for index, member in enumerate(run.recipe.members):
        outputs: list[list[NDArray[np.float32]]] = [[] for _ in held_rows]
        sizes = []
        for slot in (slot for slot in slots(run) if slot.member == index):
            stored = load_arrays(network_path(folder, slot))
            outputs[slot.fold].append(stored["held_out"])
            sizes.append(int(stored["parameters"]))
        parameters.append(sum(sizes) // len(sizes))
        scores = to_scores(np.concatenate([np.concatenate(each, axis=1) for each in outputs]))
        chosen, voted = np.zeros(len(sites), bool), scores[:, 0]
        if member.scope != "head":
            if not flexible:
                weights = even_weights(person, label, cohort)
                chosen = decision.choose_voters(scores, good, label, weights, member.min_voters)
            voted = vote(scores, chosen, good)
        voters.append(tuple(sites[chosen].tolist()))
        member_scores.append(voted)
    combined = np.average(member_scores, 0, [member.weight for member in run.recipe.members])
    for fold, held in enumerate(held_rows):
        arrays = {
            "good": may_vote[held],
            "person": examples.person[held],
            "label": examples.label[held],
            "scores": combined[folds[rows] == fold],
        }
        features = numbered("features", [each[held, 0] for each in examples.features])
        save_arrays(validation_path(folder, fold), arrays | features)
    familiar = decision.familiar_ranges(examples.traits, examples.person)
    scaling = decision.fit_probability_scaling(combined, person, label, familiar, cohort)
    pooled, people, truth = decision.by_person(combined, person, label)
    found = score(
        truth, scaled_probabilities(pooled, scaling), positive=AD, people=people, n_boot=0
    )
    return RunOutcome(
        voters=tuple(voters),
        parameters=tuple(parameters),
        probability_scaling=scaling,
        validation={name: found[name] for name in ("n", "balanced_accuracy", "auc")},
    )
