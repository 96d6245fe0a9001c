"""Options that commands of several kinds share."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., object])
_Option = Callable[[_Command], _Command]

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON Lines.")
ica_option = click.option("--ica", is_flag=True, help="Remove eye movements by ICA first.")
bundle_out_option = click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    metavar="F.edgead",
    help="The bundle to write.",
)
wiring_option = click.option(
    "--channels",
    "wiring",
    metavar="A,B",
    callback=lambda _context, _option, text: (
        None if text is None else tuple(name.strip() for name in text.split(","))
    ),
    help="The site of each input in order; - skips one.  [default: the board's usual wiring]",
)


def file_options(command: _Command) -> _Command:
    """Add --sfreq, --channels and --unit, for files that do not state them."""
    return _add(
        command,
        click.option("--sfreq", type=float, metavar="HZ", help="The rate, if a file lacks it."),
        click.option(
            "--channels",
            metavar="A,B",
            callback=lambda _context, _option, text: None if text is None else text.split(","),
            help="The site of each EEG column in order, if a file lacks them; - skips one.",
        ),
        click.option("--unit", metavar="uV|mV|V", help="The unit, if a file lacks it."),
    )


def person_options(command: _Command) -> _Command:
    """Add --age, --sex and --norms: who was recorded, and whom to compare them with."""
    return _add(
        command,
        click.option(
            "--age", type=float, metavar="YEARS", help="For a model with norms, such as qeeg."
        ),
        click.option("--sex", metavar="F|M", help="For a model with norms."),
        click.option(
            "--norms",
            "norms_path",
            type=click.Path(path_type=Path),
            metavar="F.json",
            help="From `edge-ad norms`, in place of the model's own.",
        ),
    )


def _add(command: _Command, *options: _Option[_Command]) -> _Command:
    for option in reversed(options):
        command = option(command)
    return command
