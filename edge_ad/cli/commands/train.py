import re
import shlex
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad.cli.options import engine_option
from edge_ad.cli.output import note, say, table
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
from edge_ad.errors import InputError

if TYPE_CHECKING:
    from edge_ad.datasets.load import Dataset
    from edge_ad.training.cross_validation.folds import Fit
    from edge_ad.training.run import Run

_LONGEST_NAME = 100
_OUTCOMES = {
    "better": "Fine-tuning beat {}.",
    "worse": "Fine-tuning did worse than {}: keep that model.",
    "unclear": "These people show no clear difference from {}: keep that model, or add people.",
}


@click.command("train")
@click.argument("dataset_paths", nargs=-1, required=True, metavar="DATASET...")
@click.option(
    "--model",
    "recipe_name",
    metavar="NAME|FILE",
    help="A shipped recipe or a .toml file.  [default: default]",
)
@click.option(
    "--from",
    "parent_name",
    metavar="NAME|FILE",
    help="Fine-tune this shipped model or .edgead bundle, and compare the tuned model with the "
    "original.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="RUN",
    help="The folder for the trained networks.  [default: runs/MODEL-DATASET]",
)
@network_option
@set_option
@sites_option
@groups_option
@dataset_options
@seed_option
@engine_option
def command(
    dataset_paths: tuple[str, ...],
    recipe_name: str | None,
    parent_name: str | None,
    out: Path | None,
    network: Path | None,
    settings: dict[str, str] | None,
    sites: tuple[str, ...] | None,
    groups: list[str] | None,
    labelling: Labelling,
    seed: int,
    engine: str | None,
) -> None:
    """Train a recipe on cohorts, validating subject-wise.

    DATASET is a BIDS folder, the Valladolid or Florida folder or archive, or a CSV of file,
    person, group. Several are pooled. Repeat the command to resume an interrupted run.

    \b
    Example:
      edge-ad train ds004504 --model lcadnet --out runs/lcadnet
      edge-ad train my-cohort.csv --from default
      edge-ad train my-cohort.csv --model lcadnet --network own.keras --set fit.passes=2
    """
    from edge_ad.datasets.pool import open_datasets
    from edge_ad.datasets.splits import order_classes
    from edge_ad.runtime.catalog import load_model
    from edge_ad.training.cross_validation.folds import Fit
    from edge_ad.training.networks import check_own_networks
    from edge_ad.training.parent import tuning_recipe
    from edge_ad.training.recipe_files import load_recipe
    from edge_ad.training.trainer import train

    parent = None
    if parent_name is None:
        recipe = load_recipe(
            "default" if recipe_name is None else recipe_name, sites, network, settings
        )
        classes = order_classes(groups)
        check_own_networks(recipe, len(classes), note)
    elif recipe_name or sites or groups or network or settings:
        raise InputError(
            "--from takes the recipe, electrodes and groups of its model. Leave out --model, "
            "--network, --set, --channels and --groups."
        )
    else:
        parent = load_model(parent_name).bundle
        recipe, classes = tuning_recipe(parent), parent.manifest.classes
    dataset = open_datasets(dataset_paths, recipe.frontend, **labelling)
    for remark in dataset.notes:
        note(remark)
    out = out or Path("runs", re.sub(r"\W+", "-", f"{recipe.name} {dataset.name}")[:_LONGEST_NAME])
    with progress_bars() as progress:
        run = train(
            dataset,
            recipe,
            out,
            classes=classes,
            seed=seed,
            progress=progress,
            parent=parent,
            engine=engine,
        )
    _show_run(run, dataset)
    if parent:
        _show_contest(
            Fit(
                dataset=dataset,
                recipe=recipe,
                classes=classes,
                seed=seed,
                parent=parent,
                engine=engine,
            )
        )
    say(f"Next: edge-ad quantize {shlex.quote(str(out))}")


def _show_run(run: "Run", dataset: "Dataset") -> None:
    from edge_ad.datasets.splits import groups_by_person

    assert run.outcome is not None
    given = {p: group for p, group in groups_by_person(dataset).items() if group in run.classes}
    counts = Counter(group for person, group in given.items() if person in run.training.people)
    people = ", ".join(f"{counts[name]} {name}" for name in run.classes)
    say(f"Trained {run.recipe.name} on {dataset.name}: {people}.")
    for person in sorted(given.keys() - run.training.people.keys()):
        say(f"Left out, having no usable epoch: {person}.")
    for member, parameters, voters in zip(
        run.recipe.members, run.outcome.parameters, run.outcome.voters, strict=True
    ):
        voting = f"; voters {' '.join(voters)}" if voters else ""
        say(f"{member.learner.name} on {member.feature.name}: {parameters:,} parameters{voting}")
    if not run.recipe.parent:
        found = run.outcome.validation
        say(
            f"On {found['n']} validation people: balanced accuracy "
            f"{found['balanced_accuracy']:.2f}, AUC {found['auc']:.2f}. This is optimistic, as "
            "they also set the voters and the probability scaling. `edge-ad evaluate` is the test."
        )


def _show_contest(fit: "Fit") -> None:
    from edge_ad._metrics import auc
    from edge_ad.training.cross_validation.adapting import LEAST_PEOPLE, against_parent, p_ad

    assert fit.parent is not None
    parent = fit.parent.manifest.name
    with progress_bars() as progress:
        contest = against_parent(fit, progress)
    if contest is None:
        say(
            f"Not compared with {parent}: that takes {LEAST_PEOPLE} people of each group whom it "
            "was not fitted on."
        )
        return
    say(f"\nPeople new to {parent}, each scored by it and by a model tuned without them (int8):")
    table(
        ("person", "group", "p_ad before", "verdict", "p_ad after", "verdict"),
        (
            (
                old.person,
                old.group,
                f"{p_ad(old):.2f}",
                old.verdict,
                f"{p_ad(new):.2f}",
                new.verdict,
            )
            for old, new in zip(*contest, strict=True)
        ),
    )
    say()
    rows = []
    for name, scores in zip(("before", "after"), contest, strict=True):
        undecided = sum(each.verdict == "inconclusive" for each in scores)
        right = sum(each.verdict == f"{each.group}-like" for each in scores)
        area = auc([each.group == "ad" for each in scores], [p_ad(each) for each in scores])
        rows.append((name, right, undecided, len(scores) - right - undecided, f"{area:.2f}"))
    table(("", "right", "inconclusive", "wrong", "AUC"), rows)
    say(
        "\nGain in the Brier score: {:+.3f}, 95% interval {:+.3f} to {:+.3f}.".format(
            *contest.gain()
        )
    )
    say(_OUTCOMES[contest.outcome()].format(parent))
