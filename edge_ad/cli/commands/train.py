import shlex
from collections import Counter
from pathlib import Path

import click

from edge_ad.cli.output import note, say
from edge_ad.cli.training import (
    groups_option,
    open_dataset,
    progress_bars,
    seed_option,
    sites_option,
)


@click.command("train")
@click.argument("dataset_path", metavar="DATASET")
@click.option(
    "--model",
    "recipe_name",
    default="default",
    metavar="NAME|FILE",
    help="A shipped recipe or a .toml file.  [default: default]",
)
@click.option(
    "--out", type=click.Path(path_type=Path), required=True, metavar="RUN", help="The run's folder."
)
@sites_option
@groups_option
@seed_option
def command(
    dataset_path: str,
    recipe_name: str,
    out: Path,
    sites: tuple[str, ...] | None,
    groups: list[str] | None,
    seed: int,
) -> None:
    """Train a recipe on a cohort, validating by person.

    DATASET is a BIDS folder, the Valladolid or Florida folder or archive, or a CSV of file,
    person, group. Repeat the command to resume an interrupted run.

    \b
    Example:
      edge-ad train ds004504 --model lcadnet --out runs/lcadnet
    """
    from edge_ad.datasets.splits import groups_by_person, order_classes
    from edge_ad.training.recipe import load_recipe
    from edge_ad.training.trainer import train

    recipe, classes = load_recipe(recipe_name, sites), order_classes(groups)
    dataset = open_dataset(dataset_path)
    for remark in dataset.notes:
        note(remark)
    with progress_bars() as progress:
        run = train(dataset, recipe, out, classes=classes, seed=seed, progress=progress)
    assert run.outcome is not None
    counts = Counter(run.training.people.values())
    people = ", ".join(f"{counts[name]} {name}" for name in classes)
    say(f"Trained {recipe.name} on {dataset.name}: {people}.")
    for person, group in groups_by_person(dataset).items():
        if group in classes and person not in run.training.people:
            say(f"Left out, having no usable epoch: {person}.")
    for member, parameters, voters in zip(
        recipe.members, run.outcome.parameters, run.outcome.voters, strict=True
    ):
        voting = f"; voters {' '.join(voters)}" if voters else ""
        say(f"{member.learner.name} on {member.feature.name}: {parameters:,} parameters{voting}")
    found = run.outcome.validation
    say(
        f"On {found['n']} validation people: balanced accuracy {found['balanced_accuracy']:.2f}, "
        f"AUC {found['auc']:.2f}. They set the voters and calibration, so quote `edge-ad evaluate`."
    )
    say(f"Next: edge-ad quantize {shlex.quote(str(out))} --out {shlex.quote(recipe.name)}.edgead")
