"""Printing shared by all commands. Results go to standard output, the rest to standard error."""

import json
from collections.abc import Iterable, Mapping, Sequence

import click


def printable(text: str) -> str:
    """Keep control characters in file names and labels from acting on the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    """Print a line of the command's result."""
    click.echo(printable(text))


def note(text: str) -> None:
    """Print a remark that must not mix with the result."""
    click.echo(printable(text), err=True)


def emit(record: Mapping[str, object]) -> None:
    """Print one line of JSON."""
    click.echo(json.dumps(record, allow_nan=False))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Nothing is cut to the terminal's width or read as markup."""
    cells = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
