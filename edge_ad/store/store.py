"""The store of visits: an SQLite index, and a folder of files for each. See docs/formats.md."""

import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Literal

import msgspec

from edge_ad._atomic import atomic_path
from edge_ad._text import encodable, person_id
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.runtime.result import Result, is_synthetic, now

FORMAT_VERSION = 1
_INDEX, _RESULT, _REPORT, _RECORDING = "index.sqlite", "result.json", "report.html", "recording"
_APPLICATION_ID = int.from_bytes(b"EDAD")
_SCHEMA = """CREATE TABLE visits (
    number INTEGER PRIMARY KEY AUTOINCREMENT, started TEXT NOT NULL,
    person TEXT, age REAL, sex TEXT, source TEXT NOT NULL,
    finished INTEGER NOT NULL DEFAULT 0, verdict TEXT, result TEXT
)"""
_MATCHING = """SELECT * FROM visits WHERE (:person IS NULL OR person = :person)
    AND (:text IS NULL OR instr(casefold(person), :text) OR instr(casefold(source), :text))
    AND (:verdict IS NULL OR verdict = :verdict)
    AND substr(started, 1, 10) BETWEEN :since AND :until
    ORDER BY number DESC LIMIT :limit OFFSET :offset"""
# Held during a visit, so that a recording which fills the disk leaves room for result and report.
_RESERVE, _RESERVE_BYTES = ".reserve", 1 << 20
_LOCK = ".lock"
_BUSY_SECONDS = 20.0

State = Literal["recording", "finished", "interrupted"]


def default_folder() -> Path:
    """Where the store is if none is named."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "edge-ad/history")


@dataclass(frozen=True, kw_only=True)
class Stored:
    """A visit. Unless it is "finished", `result` is the one after its last epoch, if any."""

    number: int
    started: str
    state: State
    person: str | None
    age: float | None
    sex: str | None
    result: Result | None
    recording: Path | None
    report: Path | None

    @property
    def synthetic(self) -> bool:
        """Whether the signal is known to be nobody's brain."""
        return self.result is not None and is_synthetic(self.result)

    def record(self) -> dict[str, object]:
        """The visit as JSON holds it."""
        paths = {"recording": self.recording, "report": self.report}
        texts = {key: path and str(path) for key, path in paths.items()}
        return asdict(self) | texts | {"synthetic": self.synthetic}


class Store:
    """The visits in `folder`. Any number of threads and processes may share it.

    Raises
    ------
    InputError
        From every method, if the store cannot be read or written.
    """

    def __init__(self, folder: Path, *, create: bool = True) -> None:
        self.folder = folder.absolute()
        index = self.folder / _INDEX
        with _explained(self.folder):
            if not index.exists():
                if not create:
                    raise InputError(
                        f"There is no history in {folder}. Give --store the folder that "
                        "`edge-ad stream --store` was given."
                    )
                self.folder.mkdir(0o700, parents=True, exist_ok=True)
                if not any(self.folder.iterdir()):  # one that holds other things is the user's
                    self.folder.chmod(0o700)
                # Not `touch`: closing a descriptor would drop another thread's lock on the index.
                with suppress(FileExistsError):
                    os.close(os.open(index, os.O_CREAT | os.O_EXCL, 0o600))
        self._check_format()

    def begin(self, source: str, person: str | None, about: Person) -> "Keeper":
        """Open a new visit."""
        started, lock = now(), None
        try:
            with self._index(writing=True) as index:
                number = index.execute(
                    "INSERT INTO visits (started, person, age, sex, source) VALUES (?, ?, ?, ?, ?)",
                    (started, person_id(person), about.age, about.sex, encodable(source, "utf-8")),
                ).lastrowid
                assert number is not None
                folder = self._folder_of(number, started)
                folder.mkdir(0o700, exist_ok=True)
                lock = _lock(folder)  # before others can see the visit
        except InputError:
            if lock is not None:
                lock.close()
                shutil.rmtree(folder, ignore_errors=True)
            raise
        return Keeper(self, number, folder, lock)

    def save(self, number: int, result: Result, *, finished: bool) -> None:
        """Put a visit's result in the index."""
        with self._index(writing=True) as index:
            index.execute(
                "UPDATE visits SET finished = ?, verdict = ?, result = ? WHERE number = ?",
                (finished, result.verdict, json.dumps(asdict(result)), number),
            )

    def find(
        self,
        *,
        text: str | None = None,
        person: str | None = None,
        verdict: str | None = None,
        since: date | None = None,
        until: date | None = None,
        limit: int = -1,
        offset: int = 0,
    ) -> list[Stored]:
        """The visits that match, newest first.

        `text` is any part of the ID or the source, in any letter case; `person` is the whole ID.
        """
        values = {
            "text": None if text is None else (person_id(text) or "").casefold(),
            "person": None if person is None else person_id(person) or "",
            "verdict": verdict,
            "since": (since or date.min).isoformat(),
            "until": (until or date.max).isoformat(),
            "limit": limit,
            "offset": offset,
        }
        with self._index() as index:
            return [self._stored(row) for row in index.execute(_MATCHING, values).fetchall()]

    def get(self, number: int) -> Stored:
        """The visit of this number."""
        with self._index() as index:
            # As text, which SQLite converts, because no integer of its own holds every number.
            row = index.execute("SELECT * FROM visits WHERE number = ?", (str(number),)).fetchone()
            if row is None:
                raise InputError(f"There is no visit {number}. `edge-ad history` lists them.")
            return self._stored(row)

    def delete(self, number: int) -> None:
        """Remove a visit and its files for good. Its number is never used again."""
        visit = self.get(number)
        if visit.state == "recording":
            raise InputError(f"Visit {number} is still being recorded. Delete it when it ends.")
        # The files first: on a full disk, that makes the room which the index needs.
        with _explained(self.folder), suppress(FileNotFoundError):
            shutil.rmtree(self._folder_of(number, visit.started))
        with self._index(writing=True) as index:
            index.execute("DELETE FROM visits WHERE number = ?", (number,))

    def _check_format(self) -> None:
        def marks(index: sqlite3.Connection) -> list[int]:
            names = ("application_id", "user_version", "schema_version")
            return [index.execute(f"PRAGMA {name}").fetchone()[0] for name in names]

        with self._index() as index:
            found = marks(index)
        if not any(found):
            with self._index(writing=True) as index:
                if not any(marks(index)):  # another process may have been quicker
                    index.execute(_SCHEMA)
                    index.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                    index.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                found = marks(index)
        if found[0] != _APPLICATION_ID:
            raise InputError(f"{self.folder / _INDEX} is not edge-ad's. Choose another folder.")
        if found[1] > FORMAT_VERSION:
            raise InputError(
                f"{self.folder} has history format {found[1]}, newer than this edge-ad reads "
                f"(up to {FORMAT_VERSION}). Upgrade edge-ad."
            )

    @contextmanager
    def _index(self, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
        """One transaction. The journal is not a write-ahead log, which needs room even to read."""
        with (
            _explained(self.folder),
            closing(_connect(self.folder / _INDEX, _BUSY_SECONDS)) as db,
        ):
            db.row_factory = sqlite3.Row
            db.create_function("casefold", 1, lambda text: (text or "").casefold())
            db.execute("PRAGMA secure_delete = ON")
            db.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield db
            db.execute("COMMIT")

    def _folder_of(self, number: int, started: str) -> Path:
        return self.folder / f"{datetime.fromisoformat(started):%Y%m%d-%H%M%S}-{number}"

    def _stored(self, row: sqlite3.Row) -> Stored:
        try:
            folder = self._folder_of(row["number"], row["started"])
            result = row["result"] and msgspec.convert(json.loads(row["result"]), Result)
        except ValueError as error:
            raise sqlite3.DatabaseError(f"visit {row['number']}: {error}") from error
        recording = next((f for f in folder.glob(f"{_RECORDING}*") if f.stat().st_size), None)
        unfinished: State = "recording" if _is_locked(folder) else "interrupted"
        return Stored(
            number=row["number"],
            started=row["started"],
            state="finished" if row["finished"] else unfinished,
            person=row["person"],
            age=row["age"],
            sex=row["sex"],
            # The store may have been moved since.
            result=result and replace(result, recording=str(recording) if recording else None),
            recording=recording,
            report=folder / _REPORT if (folder / _REPORT).is_file() else None,
        )


class Keeper:
    """Writes one visit, which counts as being recorded until `close`."""

    def __init__(self, store: Store, number: int, folder: Path, lock: sqlite3.Connection) -> None:
        self.number = number
        self._store, self._folder = store, folder
        self._lock = lock
        with suppress(OSError):
            self._new_file(_RESERVE).write_bytes(bytes(_RESERVE_BYTES))

    def new_recording(self, suffix: str) -> Path:
        """An empty file for the samples."""
        with _explained(self._folder):
            return self._new_file(_RECORDING + suffix)

    def copy_recording(self, source: Path) -> Path:
        """Keep a copy of a recording that is one file."""
        suffix = ".fif.gz" if source.name.lower().endswith(".fif.gz") else source.suffix
        with self._written(_RECORDING + suffix) as partial:
            shutil.copyfile(source, partial)
        return self._folder / (_RECORDING + suffix)

    def save(self, result: Result) -> None:
        """Keep the result so far, in case there is no other."""
        self._store.save(self.number, result, finished=False)

    def finish(self, result: Result) -> None:
        """Keep the final result."""
        self._release_reserve()
        self._store.save(self.number, result, finished=True)
        with self._written(_RESULT) as partial:
            partial.write_text(json.dumps({"type": "result", **asdict(result)}) + "\n")

    def add_report(self, html: bytes) -> None:
        """Keep the page."""
        with self._written(_REPORT) as partial:
            partial.write_bytes(html)

    def discard(self) -> None:
        """Leave nothing of the visit."""
        self.close()
        self._store.delete(self.number)

    def close(self) -> None:
        """End the visit, finished or not."""
        self._release_reserve()
        self._lock.close()
        with suppress(OSError):
            (self._folder / _LOCK).unlink()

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


def _connect(path: Path, patience: float) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.as_uri()}?mode=rw", patience, isolation_level=None, uri=True)


def _lock(folder: Path) -> sqlite3.Connection:
    """Hold an empty database: a lock that works on every system, and ends with its process."""
    (folder / _LOCK).touch(0o600)
    lock = _connect(folder / _LOCK, _BUSY_SECONDS)
    lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    return lock


def _is_locked(folder: Path) -> bool:
    try:
        with closing(_connect(folder / _LOCK, 0)) as probe:
            probe.execute("PRAGMA schema_version")
    except sqlite3.OperationalError as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        raise InputError(
            f"Cannot use the history in {folder}: {getattr(error, 'strerror', None) or error}. "
            "It needs a folder of your own on a disk with room."
        ) from error
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"The index of the history in {folder} is damaged ({error}). Restore it from a "
            "backup, or move it away to start a new one: each visit's files stay in its folder."
        ) from error
