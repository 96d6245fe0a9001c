"""Writing one visit's files and result."""

import json
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from edge_ad._atomic import atomic_path
from edge_ad.runtime.result import Result
from edge_ad.store.index import BUSY_SECONDS, Index, connect, explained

REPORT, RECORDING = "report.html", "recording"
_RESULT, _LOCK = "result.json", ".lock"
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
        """Keep a copy of a recording that is one file, and the options that it is read with."""
        suffix = ".fif.gz" if source.name.lower().endswith(".fif.gz") else source.suffix
        with self._written(RECORDING + suffix) as partial:
            shutil.copyfile(source, partial)
        with self._index.transaction(writing=True) as db:
            given = json.dumps({name: value for name, value in reading.items() if value})
            db.execute("UPDATE visits SET reading = ? WHERE number = ?", (given, self.number))
        return self._folder / (RECORDING + suffix)

    def save(self, result: Result) -> None:
        """Keep the result so far, in case there is no other."""
        self._save(result, finished=False)

    def finish(self, result: Result) -> None:
        """Keep the final result."""
        self._release_reserve()
        self._save(result, finished=True)
        with self._written(_RESULT) as partial:
            partial.write_text(json.dumps({"type": "result", **asdict(result)}) + "\n")

    def add_report(self, html: bytes) -> None:
        """Keep the page."""
        with self._written(REPORT) as partial:
            partial.write_bytes(html)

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

    @contextmanager
    def _written(self, name: str) -> Iterator[Path]:
        with atomic_path(self._folder / name) as partial:
            yield self._new_file(partial.name)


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
        db.execute("DELETE FROM visits WHERE number = ?", (number,))
