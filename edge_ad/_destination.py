"""Deciding, before any work is done, whether an output may be written to a path."""

import os
import stat
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from edge_ad.errors import InputError


class Destination(NamedTuple):
    """A kind of output, which must never replace something else, such as a recording.

    Attributes
    ----------
    name : str
        As in "an HTML page".
    may_replace : callable
        Whether what is already at a path may go.
    suffixes : tuple of str
        One of which its name must end in; empty for any.
    way_out : str
        What to do about a path that is taken.
    makes_folders : bool
        Whether its writer makes the folders that are missing.
    """

    name: str
    may_replace: Callable[[Path], bool]
    suffixes: tuple[str, ...] = ()
    way_out: str = "Choose another name."
    makes_folders: bool = True

    def check(self, path: Path) -> None:
        """Refuse a path that cannot take this output. Nothing is left behind."""
        import tempfile  # here, as it is slow to load and most runs write no file

        if self.suffixes and path.suffix.lower() not in self.suffixes:
            # Also what stops `--report *.edf`, or the name that another option is about to take.
            raise InputError(f"{path} is to be {self.name}, so it must end in {self.suffixes[0]}.")
        try:
            if os.path.lexists(path) and not self.may_replace(path):
                raise InputError(f"{path} exists and is not {self.name}. {self.way_out}")
            folders = (each for each in path.absolute().parents if os.path.lexists(each))
            folder = next(folders) if self.makes_folders else path.parent
            tempfile.TemporaryFile(dir=path if path.is_dir() else folder).close()
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror or error}. Choose a writable place."
            ) from error


def starting_with(*starts: bytes) -> Callable[[Path], bool]:
    """A `may_replace` for text files that are empty, or begin with one of `starts` in any case."""

    def may_replace(path: Path) -> bool:
        try:
            if not stat.S_ISREG(path.stat().st_mode):
                return False
        except FileNotFoundError:  # a link to nothing
            return True
        with path.open("rb") as file:
            start = file.read(1024)
        return not start or start.removeprefix(b"\xef\xbb\xbf").lstrip().lower().startswith(starts)

    return may_replace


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
