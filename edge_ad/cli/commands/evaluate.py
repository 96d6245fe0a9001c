from pathlib import Path
from typing import Any, Literal

import click

from edge_ad._atomic import keeping_earlier, write_atomically
from edge_ad._destination import check_apart
from edge_ad._text import counted
from edge_ad.cli.options import engine_option, json_option
from edge_ad.cli.output import emit, note, say, table
from edge_ad.cli.report import report_option
from edge_ad.cli.screening import min_seconds_option
from edge_ad.cli.training import (
    Labelling,
    dataset_options,
    groups_option,
    network_option,
    progress_bars,
    seed_option,
    set_option,
    sites_option,
)
from edge_ad.reports.destination import PAGE

_METRICS = (
    *("accuracy", "balanced_accuracy", "sensitivity", "specificity", "precision"),
    *("f1", "mcc", "auc", "brier", "inconclusive", "decided_accuracy"),
)
_SPLITS = {
    "person": "cross-validated subject-wise",
    "loso": "leaving one person out",
    "cohort": "leaving each cohort out",
    "epoch": "on a random fifth of the epochs",
    "test": "as trained on {trained_on}",
}


@click.command("evaluate")
@click.argument("dataset_paths", nargs=-1, required=True, metavar="DATASET...")
@click.option(
    "--model",
    "model_name",
    default="default",
    metavar="NAME|FILE",
    help="A recipe (name or .toml) to train, or a .edgead bundle to score.  [default: default]",
)
@click.option(
    "--as-shipped",
    is_flag=True,
    help="Score the shipped bundle that --model names, without training.",
)
@click.option(
    "--split",
    type=click.Choice(["person", "loso", "epoch", "cohort"]),
    default="person",
    help="How to cross-validate: person makes subject-wise folds, loso leaves out one person at a "
    "time, and cohort one cohort at a time. epoch is the papers' split, which puts the same people "
    "on both sides.  [default: person]",
)
@click.option(
    "--folds",
    type=click.IntRange(2),
    metavar="K",
    help="The number of subject-wise folds.  [default: 5]",
)
@click.option(
    "--test",
    "test_path",
    metavar="DATASET",
    help="Train once on the main datasets, and score this one.",
)
@network_option
@set_option
@sites_option
@groups_option
@dataset_options
@seed_option
@min_seconds_option
@engine_option
@click.option(
    "--jobs", type=click.IntRange(1), default=1, metavar="N", help="How many folds to run at once."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the folds on this Dask cluster.")
@click.option(
    "--csv",
    "csv_path",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="F",
    help="Also write a table, with a row for each person.",
)
@report_option
@json_option
def command(
    dataset_paths: tuple[str, ...],
    model_name: str,
    as_shipped: bool,
    split: Literal["person", "loso", "epoch", "cohort"],
    folds: int | None,
    test_path: str | None,
    network: Path | None,
    settings: dict[str, str] | None,
    sites: tuple[str, ...] | None,
    groups: list[str] | None,
    labelling: Labelling,
    seed: int,
    min_seconds: float | None,
    engine: str | None,
    jobs: int,
    scheduler: str | None,
    csv_path: Path | None,
    report_path: Path | None,
    as_json: bool,
) -> None:
    """Score an int8 model on people it was not trained on.

    Finished folds are cached, so repeating the command resumes it.

    \b
    Example:
      edge-ad evaluate my-cohort.csv --as-shipped --report my-cohort.html
      edge-ad evaluate ds004504 my-cohort.csv --model theta --split cohort
    """
    from edge_ad.evaluation.request import Request
    from edge_ad.evaluation.summary import (
        PEOPLE_TABLE,
        people_csv,
        person_records,
        plotted_people,
        summarise,
    )

    if csv_path:
        PEOPLE_TABLE.check(csv_path)
    if report_path:
        PAGE.check(report_path)
        check_apart(report_path, csv_path, "--csv")
    with progress_bars() as progress:
        evaluation = Request(
            datasets=dataset_paths,
            model=model_name,
            as_shipped=as_shipped,
            split=split,
            folds=folds,
            test=test_path,
            network=network,
            settings=settings,
            sites=sites,
            groups=groups,
            seed=seed,
            min_seconds=min_seconds,
            engine=engine,
            jobs=jobs,
            scheduler=scheduler,
            **labelling,
        ).run(progress, note)
    if csv_path:  # first, since a closed pipe ends the command
        with keeping_earlier(csv_path, note):
            write_atomically(csv_path, people_csv(evaluation))
    summary = summarise(evaluation)
    method = _SPLITS[summary["split"]].format(**summary)
    if report_path:
        from edge_ad.reports.evaluation import write_evaluation

        with keeping_earlier(report_path, note):
            write_evaluation(report_path, summary, plotted_people(evaluation), method)
        note(f"Report: {report_path}")
    if as_json:
        for record in person_records(evaluation):
            emit({"type": "person", **record})
        emit(summary)
    else:
        _show(summary, method)


def _show(summary: dict[str, Any], method: str) -> None:
    from edge_ad.evaluation.summary import with_interval
    from edge_ad.runtime.result import VERDICTS

    say(f"{summary['model']} (int8) on {summary['dataset']}, {method}")
    for remark in summary["notes"]:
        say(remark)
    people, epochs, classes = summary["people"], summary["epochs"], summary["classes"]
    say()
    table(
        ("group", *VERDICTS), ((g, *counts.values()) for g, counts in summary["verdicts"].items())
    )
    decided = summary["decided"]
    say(
        f"Of the {decided['n']} with a verdict: "
        f"sensitivity {with_interval(decided, 'sensitivity')}, "
        f"specificity {with_interval(decided, 'specificity')}."
    )
    if summary["by_cohort"]:
        say()
        table(
            ("cohort", "group", *VERDICTS, "auc of the cohort"),
            (
                (name, group, *counts.values(), with_interval(row["people"], "auc"))
                for name, row in summary["by_cohort"].items()
                for group, counts in row["verdicts"].items()
            ),
        )
    say("\nWith everyone put in their most probable class, inconclusive or not:")
    say()
    table(
        ("[95% over people]", f"{people['n']} people", counted(epochs["n"], "epoch")),
        (
            (m.replace("_", " "), with_interval(people, m), with_interval(epochs, m))
            for m in _METRICS
        ),
    )
    say()
    table(
        ("most probable:", *classes),
        ((name, *row) for name, row in zip(classes, people["confusion"], strict=True)),
    )
    for title, key in (("sex", "by_sex"), ("channel", "by_channel")):
        if summary[key] and people["auc"] is not None:  # one group alone has no such scores
            say()
            table(
                (title, "people", "balanced accuracy", "auc"),
                (
                    (name, row["n"], *(with_interval(row, m) for m in ("balanced_accuracy", "auc")))
                    for name, row in summary[key].items()
                ),
            )
    if not summary["by_channel"]:
        say("\nThis model reads the whole head at once, so it has no scores by channel.")
