"""What `stream --until-confident` saves and costs, against each whole recording.

python scripts/models/early_stopping.py DATA/ds004504 DATA/valladolid DATA/eegmat DATA/ancona
"""

import argparse
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from edge_ad.datasets.load import Entry, load_dataset
from edge_ad.reports.markdown import print_table
from edge_ad.runtime.catalog import load_model
from edge_ad.runtime.confidence import WORTH_EXPONENT
from edge_ad.runtime.model import Model
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import Screening
from edge_ad.runtime.voting import log_odds

RUNS = (1, 2, 4, 8, 12)


class Stop(NamedTuple):
    seconds: float
    result: Result


class Person(NamedTuple):
    """`early` is None for someone who never settled; `fixed` is the first moment allowed."""

    group: str
    early: Stop | None
    fixed: Stop
    whole: Stop
    covered: bool
    odds: list[float]


def follow(model: Model, entry: Entry) -> Person:
    screening = Screening(model, entry.read())
    evidence = screening.evidence
    early, fixed, intervals, odds = None, None, [], []

    def now() -> Stop:
        return Stop(screening.frontend.epocher.seconds, screening.result())

    for epoch in screening.epochs():
        if early is None and not evidence.obstacle():
            early = now()
        if fixed is None and not evidence.signal_problems():
            fixed = now()
        if epoch.p_ad is not None and (interval := evidence.interval()):
            intervals.append(interval)
            odds.append(log_odds(epoch.p_ad))
    whole = now()
    p_ad = whole.result.p_ad
    covered = p_ad is not None and all(low <= p_ad <= high for low, high in intervals)
    return Person(entry.group, early, fixed or whole, whole, covered, odds)


def outcomes(people: list[Person], stops: list[Stop]) -> list[object]:
    """Seconds, changed verdicts and accuracy; only AD and controls can be right or wrong."""
    pairs = list(zip(people, stops, strict=True))
    known = [(p.group, stop.result) for p, stop in pairs if p.group in ("ad", "control")]
    right = sum(result.verdict == f"{group}-like" for group, result in known)
    open_ = sum(result.verdict == "inconclusive" for _, result in known)
    sided = sum(r.p_ad is not None and (r.p_ad > 0.5) == (group == "ad") for group, r in known)
    seconds = [stop.seconds for stop in stops]
    return [
        f"{mean(seconds):.0f} / {median(seconds):.0f}",
        f"{1 - sum(seconds) / sum(person.whole.seconds for person in people):.0%}",
        sum(stop.result.verdict != person.whole.result.verdict for person, stop in pairs),
        f"{right} / {open_} / {len(known) - right - open_}",
        f"{sided} of {len(known)}",
    ]


def spread_of_means(people: list[Person], run: int) -> float:
    """The standard deviation, within a person, of the mean log-odds of `run` epochs in a row."""
    cut = [p.odds[: len(p.odds) // run * run] for p in people if len(p.odds) >= 2 * run]
    return float(mean(np.reshape(odds, (-1, run)).mean(axis=1).var(ddof=1) for odds in cut) ** 0.5)


def print_costs(cohorts: dict[str, list[Person]]) -> None:
    header = ["Cohort", "Stop", "Seconds, mean / median", "Saved", "Verdicts changed"]
    print_table(
        [*header, "Right / inconclusive / wrong", "Right side of 0.5"],
        (
            [name, rule, *outcomes(people, stops)]
            for name, people in cohorts.items()
            for rule, stops in {
                "at the end": [person.whole for person in people],
                "**when settled**": [person.early or person.whole for person in people],
                "at the minimum": [person.fixed for person in people],
            }.items()
        ),
    )


def print_intervals(cohorts: dict[str, list[Person]]) -> None:
    print_table(
        ["Cohort", "People", "Settled", "As inconclusive", "Every interval held the final `p_ad`"],
        (
            [
                name,
                len(people),
                sum(person.early is not None for person in people),
                sum(p.early.result.verdict == "inconclusive" for p in people if p.early),
                f"{sum(p.covered for p in people)} of {sum(bool(p.odds) for p in people)}",
            ]
            for name, people in cohorts.items()
        ),
    )


def print_drift(name: str, people: list[Person]) -> None:
    spreads = [spread_of_means(people, run) for run in RUNS]
    rows = {
        f"Spread of their mean in {name}": spreads,
        "As the rule assumes": [spreads[0] / run ** (WORTH_EXPONENT / 2) for run in RUNS],
        "If they were independent": [spreads[0] / run**0.5 for run in RUNS],
    }
    print_table(
        ["Epochs in a row", *map(str, RUNS)],
        ([label, *(f"{value:.2f}" for value in values)] for label, values in rows.items()),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", nargs="+", help="one recording a person; the first is long")
    parser.add_argument("--model", default="default")
    arguments = parser.parse_args()
    chosen = load_model(arguments.model)
    followed = {
        dataset.name: [follow(chosen, entry) for entry in dataset.entries]
        for dataset in map(load_dataset, arguments.datasets)
    }
    print_costs(followed)
    print_intervals(followed)
    print_drift(*next(iter(followed.items())))
