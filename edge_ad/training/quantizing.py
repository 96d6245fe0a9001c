"""From a finished run to an int8 bundle, with a check that int8 still says what float said."""

from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from edge_ad._metrics import auc
from edge_ad._progress import Progress, silent
from edge_ad.errors import InputError
from edge_ad.runtime.bundle import Bundle, pack_array
from edge_ad.runtime.manifest import AD, Manifest, MemberSpec, NeighbourFiles, NetworkFiles
from edge_ad.runtime.model import Model
from edge_ad.runtime.voting import member_vote, scaled_probabilities
from edge_ad.training.arrays import load_arrays, unnumbered
from edge_ad.training.conversion import to_int8
from edge_ad.training.decision import by_person
from edge_ad.training.learners.catalog import Knn
from edge_ad.training.learners.neighbours import int8_neighbours
from edge_ad.training.networks import trained
from edge_ad.training.run import (
    Run,
    RunOutcome,
    Slot,
    network_path,
    norms_name,
    read_finished_run,
    slots,
    validation_path,
)

MAX_PROBABILITY_DIFFERENCE = 0.02
MAX_AUC_DIFFERENCE = 0.01


def quantize(folder: Path, progress: Progress = silent) -> Bundle:
    """Convert every network of the run. `manifest.scores` holds "parity"."""
    run, outcome = read_finished_run(folder)
    files: dict[str, bytes] = {}
    networks = list(slots(run))
    for done, slot in enumerate(networks):
        progress("Quantizing", done, len(networks))
        files |= _convert(run, folder, slot)
    progress("Quantizing", len(networks), len(networks))
    try:
        manifest = _manifest(run, outcome, networks)
        files |= {m.norms: (folder / m.norms).read_bytes() for m in manifest.members if m.norms}
        parity = _parity(run, outcome, folder, files)
    except InputError:
        raise
    except (LookupError, OSError, ValueError) as error:
        raise InputError(f"The files in {folder} are not of one run. Train again.") from error
    return Bundle(replace(manifest, scores={"parity": parity}), files)


def parity_faults(parity: dict[str, Any]) -> list[str]:
    """The limits that int8 broke."""
    faults = []
    if parity["probability_difference"] > MAX_PROBABILITY_DIFFERENCE:
        faults.append(
            f"probabilities differ by {parity['probability_difference']:.3f} on average "
            f"(limit {MAX_PROBABILITY_DIFFERENCE})"
        )
    if round(gap := abs(parity["auc_int8"] - parity["auc_float"]), 9) > MAX_AUC_DIFFERENCE:
        faults.append(f"the AUC differs by {gap:.3f} (limit {MAX_AUC_DIFFERENCE})")
    return faults


def _file_names(run: Run, slot: Slot) -> NetworkFiles:
    learner = run.recipe.members[slot.member].learner
    graph: str | NeighbourFiles = f"{slot.name}.tflite"
    if isinstance(learner, Knn):
        names = {part: f"{slot.name}-{part}.npy" for part in ("rows", "labels", "columns")}
        graph = NeighbourFiles(**names, k=learner.k)
    return NetworkFiles(graph=graph, scaling=f"{slot.name}.npy", site=slot.site)


def _convert(run: Run, folder: Path, slot: Slot) -> dict[str, bytes]:
    member, names = run.recipe.members[slot.member], _file_names(run, slot)
    if isinstance(member.learner, Knn):
        path = network_path(folder, slot)
        stored = load_arrays(path)
        try:
            return int8_neighbours(stored, names)
        except (KeyError, ValueError) as error:
            raise InputError(f"{path} does not fit the run's recipe. Train again.") from error
    network, scaling, representative = trained(run, folder, slot)
    batch_size = member.graph_batch(run.recipe.frontend)
    graph = to_int8(member.learner.for_device(network), representative, batch_size)
    return dict(zip(names.names(), (graph, pack_array(scaling)), strict=True))


def _manifest(run: Run, outcome: RunOutcome, networks: list[Slot]) -> Manifest:
    members = (
        MemberSpec(
            feature=member.feature,
            learner=member.learner.name,
            scope=member.scope,
            weight=member.weight,
            networks=tuple(_file_names(run, slot) for slot in networks if slot.member == index),
            voters=outcome.voters[index],
            parameters=outcome.parameters[index],
            norms=norms_name(index) if member.feature.uses_norms else None,
        )
        for index, member in enumerate(run.recipe.members)
    )
    return Manifest(
        name=run.recipe.name,
        description=run.recipe.description,
        frontend=run.recipe.frontend,
        classes=run.classes,
        members=tuple(members),
        thresholds=run.recipe.thresholds,
        probability_scaling=outcome.probability_scaling,
        training=run.training,
        recipe=msgspec.json.decode(msgspec.json.encode(run.recipe)),
    )


def _parity(run: Run, outcome: RunOutcome, folder: Path, files: dict[str, bytes]) -> dict[str, Any]:
    """Each fold's int8 networks against its float ones, on the people that it held out."""
    weights = [member.weight for member in run.recipe.members]
    int8, held_out, sites = [], [], run.recipe.frontend.sites
    for fold in range(len(run.held_out)):
        own = [slot for slot in slots(run) if slot.fold == fold]
        members = Model(Bundle(_manifest(run, outcome, own), files)).members
        stored = load_arrays(validation_path(folder, fold))
        voted = [
            member_vote(m.spec, sites, np.array([m.infer(row) for row in rows]), stored["good"])
            for m, rows in zip(members, unnumbered("features", stored), strict=True)
        ]
        int8.append(np.average(voted, 0, weights))
        held_out.append((stored["scores"], stored["person"], stored["label"]))
    float_scores, person, label = map(np.concatenate, zip(*held_out, strict=True))
    epochs, people = [], []
    for scores in (float_scores, np.concatenate(int8)):
        pooled, _, truth = by_person(scores, person, label)
        epochs.append(scaled_probabilities(scores, outcome.probability_scaling))
        people.append(
            auc(truth == AD, scaled_probabilities(pooled, outcome.probability_scaling)[:, AD])
        )
    return {
        "people": len(truth),
        "epochs": len(label),
        "probability_difference": float(np.abs(epochs[0] - epochs[1])[:, AD].mean()),
        "same_decision": float(np.mean(epochs[0].argmax(axis=1) == epochs[1].argmax(axis=1))),
        "auc_float": people[0],
        "auc_int8": people[1],
    }
