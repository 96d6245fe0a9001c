"""Printing shared by all commands. Results go to standard output, the rest to standard error."""

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence

import click

from edge_ad._text import encodable, visible


def say(text: str = "") -> None:
    """Print a line of the command's result."""
    try:
        click.echo(_harmless(text))
    except UnicodeEncodeError:  # standard error spells such characters out by itself
        click.echo(encodable(_harmless(text), sys.stdout.encoding))


def note(text: str) -> None:
    """Print a remark that must not mix with the result."""
    click.echo(_harmless(text), err=True)


def emit(record: Mapping[str, object]) -> None:
    """Print one line of JSON."""
    click.echo(json.dumps(record, allow_nan=False))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Nothing is cut to the terminal's width or read as markup."""
    cells = [[_harmless(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _harmless(text: str) -> str:
    """Keep control characters in file names and labels from acting on the terminal."""
    return "\n".join(map(visible, text.split("\n")))


def in_foreground() -> bool:
    """Whether the terminal is this command's to draw on, and not the shell's."""
    try:
        return os.tcgetpgrp(sys.stdout.fileno()) == os.getpgrp()
    except OSError:  # not the controlling terminal, so no shell shares it out
        return True
