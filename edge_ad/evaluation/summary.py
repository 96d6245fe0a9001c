"""An evaluation as figures: one JSON record, a CSV of people, or what a page plots."""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from edge_ad._destination import Destination, starting_with
from edge_ad._metrics import score
from edge_ad._text import spreadsheet_text
from edge_ad.evaluation.protocols import Evaluation
from edge_ad.reports.person import PlottedPerson
from edge_ad.runtime.manifest import AD
from edge_ad.runtime.result import VERDICTS
from edge_ad.training.cross_validation.scoring import PersonScore


def summarise(evaluation: Evaluation) -> dict[str, Any]:
    """The `evaluation` record of docs/formats.md."""
    classes, notes = evaluation.classes, list(evaluation.notes)
    people = [each for each in evaluation.scores if each.group in classes]
    if unusable := [each.person for each in people if each.probabilities is None]:
        notes.append(
            f"These people have no usable epoch, and count as wrong: {', '.join(unusable)}."
        )
    sites = dict.fromkeys(site for each in people for site in each.by_site)
    cohorts = dict.fromkeys(each.cohort for each in evaluation.scores if each.cohort)
    return {
        "type": "evaluation",
        "model": evaluation.model,
        "dataset": evaluation.dataset,
        "trained_on": evaluation.trained_on,
        "split": evaluation.split,
        "leaky": evaluation.leaky,
        "classes": list(classes),
        "people": _by_person(people, classes),
        "epochs": _by_epoch(people, classes),
        "by_channel": {
            site: _score([(e, e.by_site[site]) for e in people if site in e.by_site], classes)
            for site in sites
        },
        "by_sex": {
            sex: _by_person([each for each in people if each.sex == sex], classes)
            for sex in sorted({each.sex for each in people if each.sex})
        },
        "verdicts": _verdicts(evaluation.scores),
        "decided": _decided(people),
        "by_cohort": {
            name: figures([each for each in evaluation.scores if each.cohort == name], classes)
            for name in cohorts
        },
        "notes": notes,
    }


def figures(scores: Sequence[PersonScore], classes: Sequence[str]) -> dict[str, Any]:
    """The `people`, `verdicts` and `decided` of the record, for some of an evaluation's people."""
    people = [each for each in scores if each.group in classes]
    return {
        "people": _by_person(people, classes),
        "verdicts": _verdicts(scores),
        "decided": _decided(people),
    }


def _verdicts(scores: Sequence[PersonScore]) -> dict[str, dict[str, int]]:
    counts = Counter((each.group, each.verdict) for each in scores)
    groups = sorted({each.group for each in scores})
    return {group: {verdict: counts[group, verdict] for verdict in VERDICTS} for group in groups}


def _decided(people: Sequence[PersonScore]) -> dict[str, Any]:
    """Sensitivity and specificity of the verdicts themselves, among the people who got one."""
    decided = [each for each in people if each.verdict != "inconclusive"]
    found = score(
        [each.group == "ad" for each in decided],
        np.eye(2)[[int(each.verdict == "ad-like") for each in decided]],
        positive=AD,
        people=[each.person for each in decided],
    )
    names = ("sensitivity", "specificity")
    intervals = {name: found["intervals"][name] for name in names}
    return {"n": len(decided), **{name: found[name] for name in names}, "intervals": intervals}


def person_records(evaluation: Evaluation) -> list[dict[str, Any]]:
    """One flat record a person."""
    return [
        {
            "person": each.person,
            "group": each.group,
            "sex": each.sex,
            "split": evaluation.split,
            "leaky": evaluation.leaky,
            "fold": each.fold,
            "verdict": each.verdict,
            "p_ad": None if each.probabilities is None else each.probabilities[AD],
            "epochs_used": len(each.by_epoch),
            "epochs_rejected": each.epochs_rejected,
            "reasons": list(each.reasons),
            "cohort": each.cohort or evaluation.dataset,
        }
        for each in sorted(evaluation.scores, key=lambda each: each.person)
    ]


def plotted_people(evaluation: Evaluation) -> list[PlottedPerson]:
    """Everyone with the probabilities that `summarise` scores, so that curves and figures agree."""
    classes = evaluation.classes
    return [
        PlottedPerson(
            each.group,
            _probabilities(each, classes),
            usable=each.probabilities is not None,
            p_ad_by_site={site: row[AD] for site, row in each.by_site.items()},
        )
        for each in evaluation.scores
    ]


def people_csv(evaluation: Evaluation) -> bytes:
    """`person_records` as a CSV that spreadsheets open as text and numbers, never as formulas."""
    records, text = person_records(evaluation), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(records[0])
    writer.writerows([_cell(value) for value in record.values()] for record in records)
    return text.getvalue().encode(errors="backslashreplace")


PEOPLE_TABLE = Destination("an earlier evaluation", starting_with(b"person,group,sex,split,leaky,"))


def with_interval(scores: dict[str, Any], metric: str) -> str:
    """One of `scores` for a table, such as "0.88 [0.77, 0.96]"; a dash if it is undefined."""
    value, interval = scores[metric], scores["intervals"][metric]
    if value is None:
        return "-"
    return f"{value:.2f}" + (f" [{interval[0]:.2f}, {interval[1]:.2f}]" if interval else "")


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = "; ".join(value)
    return spreadsheet_text(value) if isinstance(value, str) else value


def _probabilities(person: PersonScore, classes: Sequence[str]) -> list[float]:
    # Tipped away from the truth, so that a useless recording cannot pass for a correct control.
    n = len(classes)
    return person.probabilities or [1 / n + 1e-9 * (1 - n * (c == person.group)) for c in classes]


def _by_person(people: Sequence[PersonScore], classes: Sequence[str]) -> dict[str, Any]:
    rows = [(each, _probabilities(each, classes)) for each in people]
    return _score(rows, classes, [each.verdict == "inconclusive" for each in people])


def _by_epoch(people: Sequence[PersonScore], classes: Sequence[str]) -> dict[str, Any]:
    rows = [(each, row) for each in people for row in each.by_epoch]
    return _score(rows, classes, [near for each in people for near in each.epochs_near_threshold])


def _score(
    rows: Sequence[tuple[PersonScore, list[float]]],
    classes: Sequence[str],
    inconclusive: Sequence[bool] | None = None,
) -> dict[str, Any]:
    found = score(
        [classes.index(each.group) for each, _ in rows],
        np.reshape([row for _, row in rows], (-1, len(classes))),
        positive=AD,
        people=[each.person for each, _ in rows],
        inconclusive=inconclusive,
    )
    if inconclusive is None:  # a single channel gives no verdict to withhold
        for name in ("inconclusive", "decided_accuracy"):
            del found[name], found["intervals"][name]
    return found
