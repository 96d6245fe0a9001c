"""`edge-ad audit`."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

import click

from edge_ad._text import counted
from edge_ad.cli.options import json_option
from edge_ad.cli.output import emit, say


@click.command()
@click.argument("dataset", type=click.Path(path_type=Path))
@json_option
def command(dataset: Path, as_json: bool) -> None:
    """Find what would make a score on DATASET misleading.

    Looks for copied recordings and channels, IDs that look like one person, channels in a
    suspect order, and confounds that predict the label. DATASET is taken as it is, without the
    corrections that train and evaluate make for known cohorts.

    \b
    Example:
      edge-ad audit EEG_data.zip
    """
    from rich.console import Console
    from rich.progress import track

    from edge_ad.datasets.load import load_dataset

    cohort = load_dataset(dataset, eyes="all", curated=False)
    # Imported late, so that a bad path is refused without waiting for SciPy's statistics.
    from edge_ad.datasets.audit.checks import audit

    console = Console(stderr=True)
    report = audit(
        cohort,
        track=partial(
            track,
            description="Reading",
            console=console,
            transient=True,
            disable=not console.is_terminal,
        ),
    )
    if as_json:
        for finding in report.findings:
            emit({"type": "finding", **asdict(finding)})
        emit({"type": "audit", **asdict(report), "findings": len(report.findings)})
        return
    groups = ", ".join(f"{count} {group}" for group, count in report.groups.items())
    say(f"{report.dataset}: {counted(report.recordings, 'recording')}; IDs: {groups}")
    for text in report.notes:
        say(f"Note: {text}")
    say()
    for finding in report.findings:
        say(f"{finding.kind.replace('_', ' ').capitalize()}: {finding.message}")
    if not report.findings:
        say("Nothing found.")
