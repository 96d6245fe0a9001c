"""A labelled recording, and a cohort of them."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, Self

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.read import files_of, read_recording
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sidecars import sidecars_of


class Source(Protocol):
    """Where an entry's signal is stored."""

    def read(self) -> Recording:
        """Open the recording."""

    def files(self) -> tuple[Path, ...]:
        """Every file that `read` depends on, in an order that does not depend on their place."""

    def options(self) -> dict[str, object]:
        """Whatever besides those files' bytes decides what `read` returns."""


@dataclass(frozen=True)
class FileSource:
    """A file in any format that `read_recording` takes, with what the file does not state."""

    path: Path
    sfreq: float | None = None
    channels: tuple[str, ...] | None = None
    unit: str | None = None
    stream: str | None = None
    marks: tuple[tuple[str, str], ...] = ()

    def read(self) -> Recording:
        try:
            return read_recording(self.path, marks=dict(self.marks), **self.options())
        except InputError as error:
            if error.option:
                raise InputError(
                    error,
                    f" For a dataset, --{error.option} is the column {error.option} in a CSV of "
                    "file, person, group.",
                ) from error
            raise

    def files(self) -> tuple[Path, ...]:
        return tuple(files_of(self.path))

    def options(self) -> dict[str, Any]:
        given = {key: getattr(self, key) for key in ("sfreq", "channels", "unit", "stream")}
        return {name: value for name, value in given.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One recording of one person.

    Attributes
    ----------
    person : str
        Shared by all of a person's recordings: the unit of every split.
    group : str
        Lower case: "ad", "control", "ftd", or the dataset's own name for another group.
    name : str
        Unique within the dataset, and the same on every machine.
    sex : "F", "M" or None
    age : float or None
        Years.
    mmse : float or None
        Mini-Mental State Examination score, 0 to 30.
    eyes : "closed" or "open"
    cohort : str
        The dataset that the person comes from, once several are pooled.
    recorded : str or None
        The date that the labels give, in ISO 8601.
    columns : tuple of (str, str)
        The user's own columns of the labels, by their titles.
    """

    person: str
    group: str
    name: str
    source: Source
    sex: str | None = None
    age: float | None = None
    mmse: float | None = None
    eyes: str = "closed"
    cohort: str = ""
    recorded: str | None = None
    columns: tuple[tuple[str, str], ...] = ()

    @property
    def about(self) -> Person:
        """Age and sex, as norms take them."""
        return Person(self.age, self.sex)

    def read(self) -> Recording:
        """Open the recording."""
        return self.source.read()

    def fingerprint(self) -> str:
        """A hash of the stored bytes and reading options. Names and labels do not change it."""
        digest = hashlib.sha256(json.dumps(self.source.options(), sort_keys=True).encode())
        for path in self.source.files():
            digest.update(file_digest(path))
        return digest.hexdigest()

    def cache_key(self) -> str:
        """The fingerprint, and a hash of the sidecars and marks, which choose what is scored."""
        found = sidecars_of(self.source.files()[0].absolute()).values()
        sidecars = b"".join(file_digest(path) for paths in found for path in paths)
        if isinstance(self.source, FileSource) and self.source.marks:
            sidecars += json.dumps(self.source.marks).encode()
        return self.fingerprint() + hashlib.sha256(sidecars).hexdigest()

    def identity(self) -> tuple[str, ...]:
        """All that decides which examples it gives, and what they teach."""
        return self.person, self.group, repr(self.about), self.name, self.cohort, self.cache_key()


@dataclass(frozen=True)
class Dataset:
    """A cohort.

    Attributes
    ----------
    notes : tuple of str
        What was left out, merged or assumed, and why. Always shown to the user.
    credit : str
        Who published and labelled it; empty where the dataset does not say.
    """

    name: str
    entries: tuple[Entry, ...]
    notes: tuple[str, ...] = ()
    credit: str = ""

    def only(self, people: Iterable[str]) -> Self:
        """This dataset, without anyone else."""
        people = set(people)
        return replace(self, entries=tuple(e for e in self.entries if e.person in people))


def file_digest(path: Path) -> bytes:
    """The SHA-256 of a file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
