"""Writing one visit's files and result."""

import json
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from edge_ad._atomic import atomic_path
from edge_ad.recordings.events import eyes_in_file_name
from edge_ad.recordings.read import files_of
from edge_ad.recordings.sidecars import sidecars_of
from edge_ad.runtime.result import Result
from edge_ad.store.index import BUSY_SECONDS, Index, connect, explained

REPORT, RECORDING, RESULT = "report.html", "recording", "result.json"
_LOCK = ".lock"
# Held during a visit, so that a recording which fills the disk leaves room for result and report.
_RESERVE, _RESERVE_BYTES = ".reserve", 1 << 20


class Keeper:
    """Writes one visit, which counts as being recorded until `close`."""

    def __init__(self, index: Index, number: int, folder: Path, lock: sqlite3.Connection) -> None:
        self.number = number
        self._index, self._folder = index, folder
        self._lock = lock
        with suppress(OSError):
            self._new_file(_RESERVE).write_bytes(bytes(_RESERVE_BYTES))

    def new_recording(self, suffix: str) -> Path:
        """An empty file for the samples."""
        with explained(self._folder):
            return self._new_file(RECORDING + suffix)

    def copy_recording(self, source: Path, reading: Mapping[str, object]) -> Path:
        """Keep a copy of a recording, and the options that it is read with.

        One whose name or neighbours bear on how it is read keeps those, in a folder of its own.
        """
        parts = [
            *files_of(source),
            *(each for kind in sidecars_of(source).values() for each in kind),
        ]
        name = RECORDING + (".fif.gz" if source.name.lower().endswith(".fif.gz") else source.suffix)
        copies = {name: source}
        if parts != [source] or eyes_in_file_name(source.name):
            name = f"{RECORDING}/{source.name}"
            inside = name if source.is_dir() else RECORDING
            copies = {f"{inside}/{part.name}": part for part in reversed(parts)}
        for place, part in copies.items():
            with _private(self._folder / place) as partial:
                shutil.copyfile(part, partial)
        given = json.dumps({key: value for key, value in reading.items() if value})
        with self._index.transaction(writing=True) as db:
            db.execute(
                "UPDATE visits SET reading = ?, file = ? WHERE number = ?",
                (given, name, self.number),
            )
        return self._folder / name

    def save(self, result: Result) -> None:
        """Keep the result so far, in case there is no other."""
        self._save(result, finished=False)

    def finish(self, result: Result) -> None:
        """Keep the final result."""
        self._release_reserve()
        self._save(result, finished=True)
        write_private(self._folder / RESULT, result_file(result))

    def add_report(self, html: bytes) -> None:
        """Keep the page."""
        write_private(self._folder / REPORT, html)

    def discard(self) -> None:
        """Leave nothing of the visit."""
        self.close()
        remove_visit(self._index, self.number, self._folder)

    def close(self) -> None:
        """End the visit, finished or not."""
        self._release_reserve()
        self._lock.close()
        with suppress(OSError):
            (self._folder / _LOCK).unlink()

    def _save(self, result: Result, *, finished: bool) -> None:
        with self._index.transaction(writing=True) as db:
            db.execute(
                "UPDATE visits SET finished = ?, verdict = ?, result = ? WHERE number = ?",
                (finished, result.verdict, json.dumps(asdict(result)), self.number),
            )

    def _release_reserve(self) -> None:
        with suppress(OSError):
            (self._folder / _RESERVE).unlink()

    def _new_file(self, name: str) -> Path:
        (self._folder / name).touch(0o600)
        return self._folder / name


def result_file(result: Result) -> bytes:
    """The content of result.json."""
    return (json.dumps({"type": "result", **asdict(result)}) + "\n").encode()


def write_private(path: Path, content: bytes) -> None:
    """Write all of a file that only its owner can read, or nothing."""
    with _private(path) as partial:
        partial.write_bytes(content)


@contextmanager
def _private(path: Path) -> Iterator[Path]:
    with atomic_path(path) as partial:
        partial.touch(0o600)
        yield partial


def recording_in(folder: Path, name: str | None) -> Path | None:
    """A visit's recording. Only one that was copied has its `name` in the index."""
    if name and ".." not in Path(name).parts and name.startswith(RECORDING):
        return folder / name if (folder / name).exists() else None
    return next((each for each in folder.glob(f"{RECORDING}.*") if each.stat().st_size), None)


def lock_folder(folder: Path) -> sqlite3.Connection:
    """Hold an empty database: a lock that works on every system, and ends with its process."""
    (folder / _LOCK).touch(0o600)
    lock = connect(folder / _LOCK, BUSY_SECONDS)
    lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    return lock


def is_locked(folder: Path) -> bool:
    """Whether a live process is writing the visit in `folder`."""
    try:
        with closing(connect(folder / _LOCK, 0)) as probe:
            probe.execute("PRAGMA schema_version")
    except sqlite3.OperationalError as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def remove_visit(index: Index, number: int, folder: Path) -> None:
    """The files go first: on a full disk, that makes the room which the index needs."""
    with explained(index.folder), suppress(FileNotFoundError):
        shutil.rmtree(folder)
    with index.transaction(writing=True) as db:
        db.execute("DELETE FROM changes WHERE visit = ?", (number,))
        db.execute("DELETE FROM visits WHERE number = ?", (number,))
