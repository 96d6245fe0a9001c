"""A labelled recording, and a cohort of them."""

import hashlib
import json
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Protocol

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.formats.matlab import load_matlab
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.text import read_text

# Suffixes of the files that hold part of a recording, by the suffix of the file that is named.
_SIDECARS = {
    ".set": (".fdt",),
    ".vhdr": (".eeg", ".vmrk"),
    ".eeg": (".21e", ".log", ".pnt"),
}
_BRAINVISION_PART = re.compile(
    r"^(?:DataFile|MarkerFile) *= *(.+?) *$", re.MULTILINE | re.IGNORECASE
)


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

    def read(self) -> Recording:
        try:
            return read_recording(
                self.path, sfreq=self.sfreq, channels=self.channels, unit=self.unit
            )
        except InputError as error:
            if option := re.search(r"--(sfreq|channels|unit)\b", str(error)):
                raise InputError(
                    f"{error} For a dataset, {option[0]} is the column {option[1]} in a CSV of "
                    "file, person, group."
                ) from error
            raise

    def files(self) -> tuple[Path, ...]:
        path, suffix = self.path, self.path.suffix.lower()
        parts = [
            path.with_suffix(spelling)
            for sidecar in _SIDECARS.get(suffix, ())
            for spelling in (sidecar, sidecar.upper())
        ]
        if suffix == ".vhdr":
            named = _BRAINVISION_PART.findall(read_text(path, lenient=True))
            parts = [path.parent / name for name in named] + parts
        if suffix == ".set" and not any(map(Path.is_file, parts)):
            parts += _samples_named_in(path)
        if suffix == ".fif":  # a long recording continues in NAME-1.fif, NAME-2.fif, ...
            while (part := path.with_stem(f"{path.stem}-{len(parts) + 1}")).is_file():
                parts.append(part)
        found = [path]
        for part in parts:
            if part.is_file() and not any(part.samefile(other) for other in found):
                found.append(part)
        return tuple(found)

    def options(self) -> dict[str, object]:
        given = {"sfreq": self.sfreq, "channels": self.channels, "unit": self.unit}
        return {name: value for name, value in given.items() if value is not None}


def _samples_named_in(path: Path) -> list[Path]:
    """The .fdt file of an EEGLAB .set that was renamed without it."""
    if not any(path.parent.glob("*.[fF][dD][tT]")):
        return []
    with library_reading(str(path), "EEGLAB"):
        variables = load_matlab(path, str(path))
        samples = variables.get("EEG", variables)["data"]
    return [path.parent / PureWindowsPath(samples).name] if isinstance(samples, str) else []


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


def file_digest(path: Path) -> bytes:
    """The SHA-256 of a file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def some(names: list[str], limit: int = 5) -> str:
    """List the first few of `names` for a message."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
