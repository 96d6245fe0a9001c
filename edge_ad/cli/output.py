"""Printing shared by all commands. Results go to standard output, the rest to standard error.

A full disk or a terminal that has gone never ends a command here, since it may hold a result.
"""

import errno
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import click

from edge_ad._text import encodable, visible


@dataclass
class _Stdout:
    """`full`: it takes no more. `closed`: its reader has left, which raises unless `patient`."""

    full: bool = False
    closed: bool = False
    patient: bool = False
    reserved: TextIO | None = None

    @property
    def stream(self) -> TextIO:
        return self.reserved or sys.stdout


_stdout = _Stdout()


@contextmanager
def checked_output() -> Iterator[None]:
    """Run a command, and give the exit status of output that was lost on the way."""
    _stdout.full = _stdout.closed = False
    yield
    if _stdout.full or _stdout.closed:
        raise click.exceptions.Exit(2 if _stdout.full else 1)


@contextmanager
def reserved_output() -> Iterator[None]:
    """Keep standard output for this module, and send whatever else prints to standard error.

    That includes C libraries and child processes, which write to the file descriptor.
    """
    with ExitStack() as stack:
        own = sys.stdout
        with suppress(OSError, AttributeError):  # a stream is closed, or is no file
            if (own.fileno(), sys.stderr.fileno()) == (1, 2):
                own.flush()
                own = os.fdopen(os.dup(1), "w", encoding=own.encoding, errors=own.errors)
                stack.callback(_give_back, own)
                os.dup2(2, 1)
        stack.enter_context(redirect_stdout(sys.stderr))
        _stdout.reserved = own
        try:
            yield
        finally:
            _stdout.reserved = None


def _give_back(own: TextIO) -> None:
    if sys.platform != "win32":
        import ctypes

        ctypes.CDLL(None).fflush(None)  # or what C has buffered would follow the last line
    os.dup2(own.fileno(), 1)
    with suppress(OSError):
        own.close()


@contextmanager
def outliving_reader() -> Iterator[None]:
    """Let a closed pipe show in `reader_left`, and not end the block."""
    before, _stdout.patient = _stdout.patient, True
    try:
        yield
    finally:
        _stdout.patient = before


def reader_left() -> bool:
    """Whether standard output is a pipe that was found closed."""
    return _stdout.closed


def say(text: str = "") -> None:
    """Print a line of the command's result."""
    _print(_harmless(text))


def note(text: str) -> None:
    """Print a remark that must not mix with the result."""
    _remark(_harmless(text) + "\n")


def emit(record: Mapping[str, object]) -> None:
    """Print one line of JSON."""
    _print(json.dumps(record, allow_nan=False))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Nothing is cut to the terminal's width or read as markup."""
    cells = [[visible(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def status(text: str = "") -> None:
    """On a terminal, show `text` until the next call. Clear it before printing anything else."""
    if sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        _remark(f"\r\x1b[K{text}")


def in_foreground() -> bool:
    """Whether the terminal is this command's to draw on, and not the shell's."""
    try:
        return os.tcgetpgrp(sys.stdout.fileno()) == os.getpgrp()
    except (AttributeError, OSError):  # Windows, or not the controlling terminal
        return True


def silence(stream: TextIO) -> None:
    """Send the rest of a failed stream nowhere, with what Python would retry on exit."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _harmless(text: str) -> str:
    """Keep file names and labels from acting on the terminal, or starting a line of their own."""
    line = text.strip("\n")
    return text.replace(line, visible(line), 1)


def _print(line: str) -> None:
    if not _stdout.full:
        try:
            _echo(line)
        except BrokenPipeError:
            if not _stdout.patient:
                raise
            _stdout.closed = True
            silence(_stdout.stream)
        except OSError as error:
            hung_up = error.errno == errno.EIO and not _stdout.stream.seekable()
            silence(_stdout.stream)
            if not hung_up:
                _stdout.full = True
                note(f"Cannot write the output: {error.strerror}. The rest is on standard error.")
    if _stdout.full:
        _remark(line + "\n")


def _echo(line: str) -> None:
    try:
        click.echo(line, _stdout.reserved)
    except UnicodeEncodeError:  # standard error spells such characters out by itself
        click.echo(encodable(line, _stdout.stream.encoding), _stdout.reserved)


def _remark(text: str) -> None:
    try:
        click.echo(text, nl=False, err=True)
    except OSError:
        silence(sys.stderr)
