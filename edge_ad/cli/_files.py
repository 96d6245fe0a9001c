"""Options about files that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., object])

bundle_out_option = click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    metavar="F.edgead",
    help="The bundle to write.",
)

ica_option = click.option("--ica", is_flag=True, help="Remove eye movements by ICA first.")


def file_options(command: _Command) -> _Command:
    """Add --sfreq, --channels and --unit, for files that do not state them."""
    options = (
        click.option("--sfreq", type=float, metavar="HZ", help="The rate, if a file lacks it."),
        click.option(
            "--channels",
            metavar="A,B",
            callback=lambda _context, _option, text: None if text is None else text.split(","),
            help="The site of each EEG column in order, if a file lacks them; - skips one.",
        ),
        click.option("--unit", metavar="uV|mV|V", help="The unit, if a file lacks it."),
    )
    for option in reversed(options):
        command = option(command)
    return command
