"""The page of an evaluation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from edge_ad.recordings.sites import ALL_SITES
from edge_ad.reports.figures import evaluation as figures
from edge_ad.reports.page import write_page
from edge_ad.reports.person import PlottedPerson


def write_evaluation(
    path: Path, summary: Mapping[str, Any], people: Sequence[PlottedPerson], method: str
) -> None:
    """Write the page of `summary`, the `evaluation` record, whose split `method` puts in words."""
    classes, notes = summary["classes"], summary["notes"]
    sites = [site for site in ALL_SITES if site in summary["by_channel"]]
    write_page(
        path,
        "evaluation.html",
        summary=summary,
        method=method,
        warnings=[note for note in notes if "LEAKY" in note],
        notes=[note for note in notes if "LEAKY" not in note],
        sites=sites,
        cohort_scores={name: row["people"] for name, row in summary["by_cohort"].items()},
        cohort_verdicts=[
            (f"{name}: {group}", counts)
            for name, row in summary["by_cohort"].items()
            for group, counts in row["verdicts"].items()
        ],
        roc=figures.roc(people, classes),
        reliability=figures.reliability(people, classes),
        by_group=figures.by_group(people, classes),
        by_site=figures.by_site(people, classes, sites),
    )
