"""Putting a model to the test: folds of people or cohorts, another cohort, or leaky epochs."""

from collections.abc import Sequence
from dataclasses import dataclass

from edge_ad._progress import Progress, silent
from edge_ad.datasets.labels import counting_advice
from edge_ad.datasets.load import Dataset, Entry
from edge_ad.datasets.splits import groups_by_person
from edge_ad.errors import InputError
from edge_ad.features.norms import NormsCohort
from edge_ad.runtime.model import Model
from edge_ad.training.cross_validation.folds import Fit, run_folds
from edge_ad.training.cross_validation.planning import N_FOLDS, Split, plan_folds
from edge_ad.training.cross_validation.scoring import PersonScore, score_people
from edge_ad.training.provenance import calibration_people, seen_people

_LEAKY_PEOPLE = (
    "LEAKY: the model was fitted on these very people, so these figures say nothing about a new "
    "person. Cross-validate its recipe instead, by giving --model a name or a .toml file."
)
_LEAKY_CALIBRATION = (
    "LEAKY: the bundle was calibrated on these very people, so these figures say nothing about a "
    "new person. Evaluate it on others, or see the after column that `edge-ad calibrate` prints."
)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Everyone's scores, and how they were come by. `split` is "test" for a separate cohort."""

    model: str
    dataset: str
    trained_on: str
    split: str
    leaky: bool
    classes: Sequence[str]
    scores: Sequence[PersonScore]
    notes: Sequence[str]


def cross_validate(
    fit: Fit,
    *,
    split: Split = "person",
    n_folds: int = N_FOLDS,
    min_seconds: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Evaluation:
    """Score each person of `fit.dataset` with a model trained without them, unless by "epoch"."""
    dataset, notes = fit.dataset, list(fit.dataset.notes)
    if any(member.feature.uses_norms for member in fit.recipe.members):
        notes += _unknown_to_norms(dataset.entries)
    folds, remarks = plan_folds(fit, split, n_folds, min_seconds)
    notes += remarks
    return Evaluation(
        model=fit.recipe.name,
        dataset=dataset.name,
        trained_on=dataset.name,
        split=split,
        leaky=split == "epoch",
        classes=fit.classes,
        scores=run_folds(folds, jobs=jobs, scheduler=scheduler, progress=progress),
        notes=notes,
    )


def score_cohort(
    model: Model, dataset: Dataset, *, min_seconds: float | None = None, progress: Progress = silent
) -> Evaluation:
    """Score a finished model on those of `dataset` whom it has not seen."""
    training, classes = model.manifest.training, model.manifest.classes
    people = groups_by_person(dataset)
    members = {person for person, group in people.items() if group in classes}
    if not members:
        raise InputError(
            f"Nobody in {dataset.name} is in one of the model's groups ({', '.join(classes)}); "
            f"it has {', '.join(sorted(set(people.values())))}. Correct the labels."
            + counting_advice(people.values())
        )
    seen, namesakes = seen_people(training, dataset)
    local = model.manifest.local_calibration
    calibrated = calibration_people(local, dataset) - seen if local else set()
    leaky, notes = members <= seen | calibrated, list(dataset.notes)
    if leaky:
        notes.append(_LEAKY_CALIBRATION if calibrated else _LEAKY_PEOPLE)
    else:
        dataset = dataset.only(people.keys() - seen - calibrated)
        for how, some in (("fitted", seen), ("calibrated", calibrated)):
            notes += [f"People left out because the model was {how} on them: {len(some)}."] * bool(
                some
            )
    if namesakes := namesakes & members:
        notes.append(
            f"{len(namesakes)} of these people have the ID and group of someone the model was "
            "fitted on. If they are the same people, these figures are LEAKY: leave them out."
        )
    if local and not local.hashes:  # an older bundle, which cannot know its people again
        notes.append(
            f"This bundle was calibrated on {local.recordings} recordings. If they are of "
            "people scored here, these figures are LEAKY: leave them out."
        )
    if norms := next((member.norms for member in model.members if member.norms), None):
        notes += _unknown_to_norms(dataset.entries) + _beyond(norms.controls, dataset.entries)
    return Evaluation(
        model=model.name,
        dataset=dataset.name,
        trained_on=training.dataset,
        split="test",
        leaky=leaky,
        classes=classes,
        scores=score_people(model, dataset.entries, min_seconds=min_seconds, progress=progress),
        notes=notes,
    )


def _unknown_to_norms(entries: Sequence[Entry]) -> list[str]:
    unknown = {entry.person for entry in entries if entry.age is None or entry.sex is None}
    remark = f"People whose age or sex is unknown, and taken as average by norms: {len(unknown)}."
    return [remark] if unknown else []


def _beyond(controls: NormsCohort, entries: Sequence[Entry]) -> list[str]:
    outside = {entry.person for entry in entries if controls.excludes(entry.age)}
    remark = f"People outside the ages of the norms, which rest on {controls}: {len(outside)}."
    return [remark] if outside else []
