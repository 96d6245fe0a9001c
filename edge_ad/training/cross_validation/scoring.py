"""Scoring people with an int8 model, through the same path as `predict` and `stream`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from msgspec import Struct

from edge_ad._progress import Progress, silent
from edge_ad.datasets.load import Entry
from edge_ad.runtime.model import Model
from edge_ad.runtime.result import Verdict
from edge_ad.runtime.screening import screenings_of_person
from edge_ad.runtime.voting import leaning
from edge_ad.training.examples import EpochFilter


class PersonScore(Struct, frozen=True, kw_only=True):
    """All of one person's recordings, pooled. Each list of floats has one value a class."""

    person: str
    group: str
    sex: str | None
    verdict: Verdict
    reasons: tuple[str, ...]
    probabilities: list[float] | None
    by_site: dict[str, list[float]]
    by_epoch: list[list[float]]
    epochs_near_threshold: list[bool]
    epochs_rejected: int
    fold: int | None = None
    cohort: str = ""


def score_people(
    model: Model,
    entries: Sequence[Entry],
    *,
    min_seconds: float | None = None,
    keep: EpochFilter | None = None,
    progress: Progress = silent,
) -> list[PersonScore]:
    """Screen everyone in `entries`, using only the epochs that `keep` allows."""
    recordings = defaultdict(list)
    for entry in entries:
        recordings[entry.person].append(entry)
    scores: list[PersonScore] = []
    for own in recordings.values():
        progress("Scoring", len(scores), len(recordings))
        scores.append(_score_person(model, own, min_seconds, keep))
    progress("Scoring", len(scores), len(recordings))
    return scores


def _score_person(
    model: Model, entries: list[Entry], min_seconds: float | None, keep: EpochFilter | None
) -> PersonScore:
    first, by_epoch = entries[0], []
    recordings = [(replace(e.read(), source=e.name), e.about) for e in entries]
    screenings = screenings_of_person(model, first.person, recordings, min_seconds)
    for entry, screening in zip(entries, screenings, strict=True):
        for _ in screening.epochs(partial(keep, entry) if keep else None):
            if screening.latest_judgement:
                by_epoch.append(screening.latest_judgement.probabilities)
    evidence = screenings[0].evidence
    pooled = evidence.pooled()
    result = evidence.result(first.person)
    return PersonScore(
        person=first.person,
        cohort=first.cohort,
        group=first.group,
        sex=next((entry.sex for entry in entries if entry.sex), None),
        verdict=result.verdict,
        reasons=result.reasons,
        probabilities=None if pooled is None else pooled.tolist(),
        by_site={site: row.tolist() for site, row in evidence.pooled_by_site().items()},
        by_epoch=by_epoch,
        epochs_near_threshold=[
            leaning(model.manifest.thresholds, row) == "inconclusive" for row in by_epoch
        ],
        epochs_rejected=result.epochs_rejected,
    )
