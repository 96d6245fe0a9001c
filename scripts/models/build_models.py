"""Rebuilds shipped bundles, their cards and the tables that compare them.

    python scripts/models/build_models.py DATA [--rescore] [NAME...]

DATA holds a folder or archive for each cohort. Only ds004504 must be there; the cards name those
that were. Finished folds are cached, so an interrupted build carries on. --rescore keeps each
bundle's weights, and its scores on the cohorts that it was fitted on.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from model_card import write_pages
from msgspec import structs

from edge_ad._progress import Progress
from edge_ad.cli.training import progress_bars
from edge_ad.datasets.entries import FileSource
from edge_ad.datasets.load import Dataset, Entry, load_dataset
from edge_ad.datasets.pool import pool, tagged, unreadable
from edge_ad.evaluation.montages import MONTAGES, derived
from edge_ad.evaluation.summary import figures
from edge_ad.runtime.bundle import SUFFIX, Bundle, read_bundle, write_bundle
from edge_ad.runtime.model import Model
from edge_ad.training.cross_validation.folds import Fit, Fold
from edge_ad.training.cross_validation.planning import plan_folds
from edge_ad.training.cross_validation.scoring import PersonScore, score_people
from edge_ad.training.examples import entry_signature
from edge_ad.training.quantizing import parity_faults
from edge_ad.training.recipe_files import load_recipe

MODELS = Path(__file__).parents[2] / "models"
CLASSES = ("control", "ad")
# Those whose licences let us ship weights, with the credit that a labels file cannot give.
LICENSED = {
    "ds004504": "",
    "eegmat": "Zyma et al. 2019, PhysioNet EEGMAT (ODC-By 1.0)",
    "mumtaz": "Mumtaz 2016, doi:10.6084/m9.figshare.4244171.v2 (CC BY 4.0)",
    "bissau": "van Hees et al. 2018, Zenodo record 1252141, doi:10.1101/324954 (CC BY 4.0)",
}
NEVER_FITTED = ("valladolid", "florida")
LOW_COST = "lowcost"
_LOW_COST_FILES = {
    "muse-*.csv": None,
    "cyton-*.txt": ("Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"),
}
EYES_OPEN = "labels-eyes-open.csv"


class Plan(NamedTuple):
    """What a model is fitted on, and how thoroughly it is tested. See `plan_folds`."""

    cohorts: Sequence[str] = tuple(LICENSED)
    n_folds: int = 5
    packed: bool = False
    montages: Sequence[str] = ()


_NETWORK = Plan(n_folds=3, packed=True, montages=("T5 T6 O1 O2",))
_ONE_COHORT = Plan(("ds004504",))
SHIPPED = {
    "default": Plan(montages=tuple(MONTAGES)),
    "theta": Plan(montages=tuple(MONTAGES)),
    "default-8": Plan(),
    "mobilenetv2": _NETWORK,
    "lcadnet": _NETWORK,
    "lcadnet-power": _NETWORK,
    "spectral": _ONE_COHORT,
    "pbp": _ONE_COHORT,
    "qeeg": _ONE_COHORT,
}


@cache
def cohort(data: Path, name: str, table: str = "") -> Dataset | None:
    """The cohort in `data`, as a folder or an archive, if it is there."""
    found = [data / name / table] if table else sorted(data.glob(f"{name}*"))
    if not found or not found[0].exists():
        return None
    dataset = load_dataset(found[0], eyes="all" if table else "closed")
    return replace(dataset, name=name, credit=LICENSED.get(name) or dataset.credit)


def first_recordings(entries: Sequence[Entry]) -> list[Entry]:
    """One for each person, as `predict` takes it. It pools no files."""
    return list({entry.person: entry for entry in reversed(entries)}.values())[::-1]


def low_cost(data: Path) -> list[Entry]:
    """The recordings of a Muse and a Cyton, each as a person: they are only counted."""
    return [
        Entry(
            person=path.name,
            group="control",
            name=path.name,
            source=FileSource(path, channels=wiring),
        )
        for pattern, wiring in _LOW_COST_FILES.items()
        for path in sorted((data / LOW_COST).glob(pattern))
    ]


def row(scores: Sequence[PersonScore]) -> dict[str, Any]:
    """What a bundle keeps of some people's scores."""
    found = figures(scores, CLASSES)
    right = [
        (p[1] > 0.5) == (s.group == "ad") for s in scores if s.group in CLASSES for p in s.by_epoch
    ]
    return {
        **found.pop("people"),
        **found,
        "epoch_accuracy": sum(right) / len(right) if right else None,
    }


def rows(
    bundle: Bundle, folds: Sequence[Fold], plan: Plan, data: Path, progress: Progress
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Everyone's scores, each by a model that never trained on them, at the default settings."""
    model, frontend = Model(bundle), bundle.manifest.frontend
    outside = {
        name: tagged(found, name)
        for name in (*LICENSED, *NEVER_FITTED)
        if name not in plan.cohorts and (found := cohort(data, name))
        if not unreadable(found, frontend)
    }

    def score(montage: str | None = None) -> list[PersonScore]:
        def view(entries: tuple[Entry, ...]) -> tuple[Entry, ...]:
            if montage is None:
                return entries
            return derived([e for e in entries if e.group in CLASSES], MONTAGES[montage])

        found = [s for f in folds for s in replace(f, test=view(f.test)).scores(progress)]
        found = [structs.replace(s, cohort=s.cohort or plan.cohorts[0]) for s in found]
        for entries in outside.values():
            found += score_people(model, view(entries), progress=progress)
        return found

    everyone = score()
    for name in dict.fromkeys(e.cohort for e in everyone if e.cohort not in NEVER_FITTED):
        yield name, row([each for each in everyone if each.cohort == name])
    for name in (name for name in NEVER_FITTED if name in outside):
        yield name, row(score_people(model, first_recordings(outside[name])))
        yield f"{name} any length", row(score_people(model, outside[name], min_seconds=0))
    if wearable := [e for e in low_cost(data) if not unreadable(Dataset("", (e,)), frontend)]:
        yield LOW_COST, row(score_people(model, wearable))
    if folds:
        yield "pooled", row(everyone)
        for montage in plan.montages if frontend.flexible else ():
            yield f"pooled {montage}", row(score(montage))
    for name in LICENSED:
        if (opened := cohort(data, name, EYES_OPEN)) and not unreadable(opened, frontend):
            if name in outside:
                yield f"{name} eyes open", row(score_people(model, tagged(opened, name)))
            for fold in (fold for fold in folds if name in {entry.cohort for entry in fold.test}):
                yield (
                    f"{name} eyes open",
                    row(replace(fold, test=tagged(opened, name)).scores(progress)),
                )


def build(name: str, data: Path, progress: Progress, *, rescore: bool) -> None:
    """Train, score and write one bundle."""
    plan, recipe, path = SHIPPED[name], load_recipe(name), MODELS / f"{name}{SUFFIX}"
    dataset = pool(
        [found for each in plan.cohorts if (found := cohort(data, each))], recipe.frontend
    )
    folds: list[Fold] = []
    if rescore:
        bundle = with_signatures(read_bundle(path), dataset)
        scores = {
            key: value
            for key, value in bundle.manifest.scores.items()
            if key.split()[0] in ("parity", "pooled", *plan.cohorts)
        }
    else:
        fit = Fit(dataset=dataset, recipe=recipe, classes=CLASSES, seed=0)
        bundle = fit.bundle(progress)
        if faults := parity_faults(bundle.manifest.scores["parity"]):
            sys.exit(f"{name}: int8 differs too much from float: {' and '.join(faults)}")
        several = len(bundle.manifest.training.cohorts) > 1
        folds, _ = plan_folds(
            fit, "cohort" if several else "person", plan.n_folds, packed=plan.packed
        )
        scores = bundle.manifest.scores | {"folds": {"by_person": plan.n_folds, "fits": len(folds)}}
    scores |= dict(rows(bundle, folds, plan, data, progress))
    write_bundle(bundle._replace(manifest=structs.replace(bundle.manifest, scores=scores)), path)


def with_signatures(bundle: Bundle, dataset: Dataset) -> Bundle:
    """`bundle`, knowing its people by their signal even if it predates signatures."""
    training = bundle.manifest.training
    signatures = {
        entry.person: (signature,)
        for entry in dataset.entries
        if entry.person in training.people and (signature := entry_signature(entry))
    }
    training = structs.replace(training, signatures=signatures)
    return bundle._replace(manifest=structs.replace(bundle.manifest, training=training))


if __name__ == "__main__":
    arguments = [each for each in sys.argv[1:] if each != "--rescore"]
    if not arguments or not set(arguments[1:]) <= SHIPPED.keys():
        sys.exit(__doc__)
    if not cohort(Path(arguments[0]), "ds004504"):
        sys.exit(f"{arguments[0]} lacks ds004504. Run `edge-ad fetch ds004504` there.")
    with progress_bars() as report:
        for chosen in arguments[1:] or SHIPPED:
            build(chosen, Path(arguments[0]), report, rescore="--rescore" in sys.argv)
    write_pages([MODELS / f"{name}{SUFFIX}" for name in SHIPPED])
