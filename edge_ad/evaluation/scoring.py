"""Scoring people with an int8 model, through the same path as `predict` and `stream`."""

from collections import defaultdict
from collections.abc import Sequence

from msgspec import Struct

from edge_ad._progress import Progress, silent
from edge_ad.datasets.load import Entry
from edge_ad.errors import InputError
from edge_ad.runtime.evidence import Evidence
from edge_ad.runtime.model import Model
from edge_ad.runtime.result import Verdict
from edge_ad.runtime.voting import leaning
from edge_ad.training.examples import EpochFilter, open_frontend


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
    model = _on_shared_sites(model, entries)
    evidence, by_epoch = Evidence(model, min_seconds), []
    settings = model.manifest.frontend
    if settings.flexible:
        settings = settings.on_sites(model.sites)
    for entry in entries:
        own = model.for_person(entry.about)
        frontend = open_frontend(entry, settings, model.engine)
        evidence.heed(frontend.selection)
        for index, epoch in enumerate(frontend.epochs()):
            is_kept = keep is None or keep(entry, index)
            if is_kept and (judgement := evidence.add(epoch, own.score(epoch))):
                by_epoch.append(judgement.probabilities)
    first, pooled = entries[0], evidence.pooled()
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


def _on_shared_sites(model: Model, entries: Sequence[Entry]) -> Model:
    """`model` for the sites that all of one person's recordings have."""
    if not model.manifest.frontend.flexible:
        return model.for_channels(model.sites)
    own = [open_frontend(e, model.manifest.frontend, model.engine).settings.sites for e in entries]
    if len(shared := [site for site in own[0] if all(site in sites for sites in own)]) < 2:
        raise InputError(
            f"The recordings of {entries[0].person} share fewer than two sites. List only those of "
            "one montage."
        )
    return model.for_channels(shared)
