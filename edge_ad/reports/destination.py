"""Deciding, before any work is done, whether a page or a table may be written to a path."""

import os
import stat
from pathlib import Path

from edge_ad.errors import InputError

_SUFFIXES = (".html", ".htm")
_HTML_STARTS = (b"<!doctype html", b"<html")
_TABLE_STARTS = (b"source,person,group,age,sex,verdict,", b"number,started,state,")


def check_destination(path: Path) -> None:
    """Refuse a path that cannot be written, or that holds anything but an HTML page.

    Nothing is left behind, and missing folders are made only when the page is written.
    """
    if path.suffix.lower() not in _SUFFIXES:
        # Also what stops `--report *.edf`, or the name that --record or --csv is about to take.
        raise InputError(f"A report is an HTML page, so {path} must end in .html. Rename it.")
    _check(path, _HTML_STARTS, "an HTML page")


def check_csv_destination(path: Path) -> None:
    """The same for a table of results, which must not replace labels or a recording."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"--csv writes a table, so {path} must end in .csv. Rename it.")
    _check(path, _TABLE_STARTS, "an earlier table of results")


def _check(path: Path, starts: tuple[bytes, ...], kind: str) -> None:
    import tempfile  # here, as it is slow to load and most runs write no file

    try:
        if _holds_something_else(path, starts):
            raise InputError(f"{path} exists and is not {kind}. Choose another name.")
        folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose a writable place."
        ) from error


def check_apart(report: Path | None, other: Path | None, option: str) -> None:
    """Refuse a page that would replace `other`, the file that `option` is about to write."""
    if report is None or other is None:
        return
    both_exist = all(map(os.path.exists, (other, report)))
    if os.path.realpath(other) == os.path.realpath(report) or (
        both_exist and other.samefile(report)
    ):
        raise InputError(
            f"{option} and --report both name the same file, {report}. Give each its own."
        )


def _holds_something_else(path: Path, starts: tuple[bytes, ...]) -> bool:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            return True
    except FileNotFoundError:
        return False
    with path.open("rb") as file:
        start = file.read(1024)
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    return bool(start) and not text.startswith(starts)
