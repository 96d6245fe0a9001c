"""Options that commands of several kinds share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import click

from edge_ad.cli.output import reserved_output

_Command = TypeVar("_Command", bound=Callable[..., object])
_Option = Callable[[_Command], _Command]


def _reserve_output(context: click.Context, _option: object, as_json: bool) -> bool:
    if as_json and not context.resilient_parsing:
        context.find_root().with_resource(reserved_output())
    return as_json


def pairs_option(
    *names: str, metavar: str, help: str, at_first: bool = False
) -> Callable[[_Command], _Command]:
    """A repeatable option of the form NAME=VALUE, which the command gets as a dict or None.

    It is split at its last =, unless `at_first`.
    """

    def parse(_context: object, _option: object, given: tuple[str, ...]) -> dict[str, str] | None:
        pairs: dict[str, str] = {}
        for each in given:
            parts = each.partition("=") if at_first else each.rpartition("=")
            name, _, value = map(str.strip, parts)
            if not (name and value):
                raise click.BadParameter(f"{each!r} is not of the form {metavar}.")
            if pairs.setdefault(name, value) != value:
                raise click.BadParameter(f"{name!r} is given twice. Leave one out.")
        return pairs or None

    return click.option(*names, multiple=True, metavar=metavar, callback=parse, help=help)


engine_option = click.option(
    "--engine",
    type=click.Choice(["native", "reference"]),
    help="native is the C core. reference is NumPy with LiteRT, which is slower and gives the same "
    "answers.  [default: native, if it was built]",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, callback=_reserve_output, help="Print JSON Lines."
)
ica_option = click.option("--ica", is_flag=True, help="Remove eye movements by ICA first.")
bundle_out_option = click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    metavar="F.edgead",
    help="The bundle to write.",
)


def person_options(command: _Command) -> _Command:
    """Add --age, --sex and --norms: who was recorded, and whom to compare them with."""
    return _add(
        command,
        click.option(
            "--age",
            type=float,
            metavar="YEARS",
            help="The person's age. Only a model with norms, such as qeeg, scores by it.",
        ),
        click.option(
            "--sex", metavar="F|M", help="The person's sex. Only a model with norms scores by it."
        ),
        click.option(
            "--norms",
            "norms_path",
            type=click.Path(path_type=Path),
            metavar="F.json",
            help="Use these norms, from `edge-ad norms`, instead of the model's own.",
        ),
    )


def gathered(
    name: str, build: Callable[..., object], *options: _Option[Any]
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add `options`, and hand the command what `build` makes of them as the one argument `name`."""
    own = [option.name for option in click.command()(_add(lambda: None, *options)).params]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def call(**values: Any) -> None:
            built = build(**{key: values.pop(key) for key in own if key})
            command(**values, **{name: built})

        return _add(call, *options)

    return decorate


def _add(command: _Command, *options: _Option[_Command]) -> _Command:
    for option in reversed(options):
        command = option(command)
    return command
