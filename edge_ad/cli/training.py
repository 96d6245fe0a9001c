"""Options and the progress bar shared by the commands that train."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edge_ad.cli.files import mark_option
from edge_ad.cli.options import gathered, pairs_option
from edge_ad.cli.output import note

if TYPE_CHECKING:
    from edge_ad._progress import Progress

_LOG_EVERY_SECONDS = 20

# Keyword arguments of `load_dataset`.
Labelling = dict[str, Any]


def _sites(_context: click.Context, _option: object, text: str | None) -> tuple[str, ...] | None:
    if text is None:
        return None
    from edge_ad.frontend.labels import parse_sites

    return parse_sites(text)


sites_option = click.option(
    "--channels", "sites", metavar="A,B", callback=_sites, help="Use only these electrodes."
)
groups_option = click.option(
    "--groups",
    metavar="A,B",
    callback=lambda _context, _option, text: None if text is None else text.split(","),
    help="The groups to tell apart, such as ad,ftd,control.  [default: ad,control]",
)
dataset_options = gathered(
    "labelling",
    dict,
    pairs_option(
        "--count-as",
        metavar="GROUP=OTHER",
        help='Count one group as another, such as "mild ad=ad". Repeatable.',
    ),
    mark_option,
)
network_option = click.option(
    "--network",
    type=click.Path(path_type=Path),
    metavar="F.keras",
    help="Train this Keras architecture in place of the recipe's.",
)
set_option = pairs_option(
    "--set",
    "settings",
    metavar="KEY=VALUE",
    help="Change one key of the recipe, such as fit.passes=1. Repeatable.",
    at_first=True,
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="N",
    help="The random seed for the splits and the starting weights.  [default: 0]",
)


@contextmanager
def progress_bars() -> Iterator["Progress"]:
    """A bar for each task with its time left; in a log, a line now and then instead."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("left"),
        console=console,
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=600,
        disable=not console.is_terminal,
    )
    tasks: dict[str, bars.TaskID] = {}
    logged = time.monotonic()

    def report(name: str, done: int, total: int) -> None:
        nonlocal logged
        if name not in tasks:
            tasks[name] = display.add_task(name, total=total, completed=done)
        elif done < display.tasks[tasks[name]].completed:
            display.reset(tasks[name], total=total)
        display.update(tasks[name], completed=done, total=total)
        if display.disable and time.monotonic() - logged > _LOG_EVERY_SECONDS:
            logged, left = time.monotonic(), display.tasks[tasks[name]].time_remaining
            note(f"{name}: {done} of {total}" + (f", about {left:.0f} s left" if left else ""))

    try:
        with display:
            yield report
    except KeyboardInterrupt:
        note("Interrupted. Repeat the command to carry on.")
        raise click.exceptions.Exit(130) from None
