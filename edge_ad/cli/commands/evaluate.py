from pathlib import Path
from typing import Any, Literal
from zipfile import is_zipfile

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
    open_dataset,
    open_datasets,
    progress_bars,
    seed_option,
    sites_option,
)
from edge_ad.errors import InputError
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
    "--as-shipped", is_flag=True, help="Score the shipped bundle that --model names; train nothing."
)
@click.option(
    "--split",
    type=click.Choice(["person", "loso", "epoch", "cohort"]),
    default="person",
    help="Folds of people, one person a fold, the papers' leaky split, or one cohort a fold.  "
    "[default: person]",
)
@click.option(
    "--folds", type=click.IntRange(2), metavar="K", help="Subject-wise folds.  [default: 5]"
)
@click.option("--test", "test_path", metavar="DATASET", help="Train on DATASET; score this cohort.")
@sites_option
@groups_option
@dataset_options
@seed_option
@min_seconds_option
@engine_option
@click.option("--jobs", type=click.IntRange(1), default=1, metavar="N", help="Folds run at once.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the folds on this Dask cluster.")
@click.option(
    "--csv",
    "csv_path",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="F",
    help="Write each person's result.",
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
    from edge_ad.datasets.splits import order_classes
    from edge_ad.evaluation.protocols import cross_validate, score_cohort
    from edge_ad.evaluation.summary import (
        PEOPLE_TABLE,
        people_csv,
        person_records,
        plotted_people,
        summarise,
    )
    from edge_ad.runtime.catalog import load_model
    from edge_ad.runtime.model import Model
    from edge_ad.training.cross_validation.folds import Fit
    from edge_ad.training.recipe import load_recipe

    is_bundle = as_shipped or model_name.lower().endswith(".edgead") or is_zipfile(model_name)
    model = load_model(model_name, engine=engine) if is_bundle else None
    if model and (groups or (sites and not model.manifest.frontend.flexible)):
        raise InputError(
            "This bundle's electrodes and groups are fixed. Give --model a recipe instead."
        )
    if (is_bundle or test_path) and (split != "person" or folds or scheduler):
        raise InputError(
            "--split, --folds and --scheduler cross-validate a recipe. Leave them "
            "out with a bundle or --test."
        )
    if folds and split not in ("person", "cohort"):
        raise InputError(f"--folds does not apply to --split {split}. Leave one of them out.")
    if csv_path:
        PEOPLE_TABLE.check(csv_path)
    if report_path:
        PAGE.check(report_path)
        check_apart(report_path, csv_path, "--csv")
    with progress_bars() as progress:
        if model:
            if sites:
                model = model.within(sites)
            cohort = open_datasets(
                [test_path] if test_path else dataset_paths, model.manifest.frontend, labelling
            )
            if test_path:
                note(f"A bundle is already trained, so {dataset_paths[0]} is not read.")
            evaluation = score_cohort(model, cohort, min_seconds=min_seconds, progress=progress)
        else:
            recipe, classes = load_recipe(model_name, sites), order_classes(groups)
            dataset = open_datasets(dataset_paths, recipe.frontend, labelling)
            fit = Fit(dataset=dataset, recipe=recipe, classes=classes, seed=seed, engine=engine)
            if test_path:
                cohort = open_dataset(test_path, labelling)
                for remark in fit.dataset.notes:
                    note(remark)
                model = Model(fit.bundle(progress), engine=engine)
                evaluation = score_cohort(model, cohort, min_seconds=min_seconds, progress=progress)
            else:
                evaluation = cross_validate(
                    fit,
                    split=split,
                    n_folds=folds or 5,
                    min_seconds=min_seconds,
                    jobs=jobs,
                    scheduler=scheduler,
                    progress=progress,
                )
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
