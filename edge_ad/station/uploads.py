"""A file on its way from a browser to the history."""

import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from msgspec import Struct

from edge_ad.errors import InputError
from edge_ad.recordings.events import eyes_in_file_name
from edge_ad.recordings.read import read_recording
from edge_ad.station.state import Who

MAX_MEGABYTES = 200
# Recordings that are whole in one file. No reader of these looks outside the file's folder.
SUFFIXES = (".edf", ".bdf", ".set", ".mat", ".xdf", ".csv", ".tsv", ".txt")

_PREFIX = ".upload-"
_MAX_NAME = 255
_ABANDONED_SECONDS = 3600


class Details(Struct, frozen=True, forbid_unknown_fields=True):
    """What the page says of a file. Its `name` never becomes a path.

    With `once`, a file that is stored already is refused.
    """

    name: str
    person: Who
    sfreq: float | None = None
    channels: str | None = None
    unit: str | None = None
    recorded: str | None = None
    once: bool = False

    def suffix(self) -> str:
        """The entry of SUFFIXES that the name ends in."""
        if len(self.name) > _MAX_NAME:
            raise InputError(f"The file's name is over {_MAX_NAME} characters long. Rename it.")
        for suffix in SUFFIXES:
            if self.name.lower().endswith(suffix):
                return suffix
        raise InputError(
            f"{self.name} cannot be uploaded. The station takes a recording in one file: "
            f"{', '.join(SUFFIXES)}. Export it as EDF."
        )


class Upload:
    """Lies alone in a private folder inside `folder`, since /tmp may be memory, until `discard`."""

    def __init__(self, folder: Path, details: Details) -> None:
        self.details = details
        self.reading: dict[str, Any] = {
            "sfreq": details.sfreq,
            "channels": details.channels and details.channels.split(","),
            "unit": details.unit,
        }
        eyes = sorted(kind.value.replace(" ", "-") for kind in eyes_in_file_name(details.name))
        name = "_".join(["upload", *eyes]) + details.suffix()
        try:
            self.path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder)).absolute() / name
        except OSError as error:
            raise _no_room(error) from error

    def append(self, chunk: bytes) -> None:
        """Add the next bytes."""
        try:
            with self.path.open("ab") as file:
                file.write(chunk)
        except OSError as error:
            raise _no_room(error) from error

    def check(self) -> None:
        """Refuse a file that cannot be opened, while its form is still there to be mended."""
        self.append(b"")
        try:
            read_recording(self.path, **self.reading)
        except InputError as error:
            raise InputError(self.renamed(str(error))) from error

    def renamed(self, text: str) -> str:
        """`text` with the name that the user knows in place of the path."""
        return text.replace(str(self.path), self.details.name)

    def discard(self) -> None:
        """Remove it."""
        shutil.rmtree(self.path.parent, ignore_errors=True)


def sweep(folder: Path) -> None:
    """Remove the uploads that a killed station left. A recent one may be another station's."""
    for leftover in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(leftover)


def _no_room(error: OSError) -> InputError:
    return InputError(f"The station cannot keep the file: {error.strerror}. Delete some visits.")
