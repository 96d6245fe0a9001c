"""The SQLite index of a store: its format, migration and transactions. See docs/formats.md."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from edge_ad.errors import InputError
from edge_ad.recordings.read import read_recording
from edge_ad.store.visit import Dating

BUSY_SECONDS = 20.0
_FILE = "index.sqlite"
_APPLICATION_ID = int.from_bytes(b"EDAD")
_UPLOADED_IN_FORMAT_1 = (".edf", ".bdf", ".set", ".mat", ".xdf", ".csv", ".tsv", ".txt")
_ADDED_TEXTS = ("recorded", "dated_by", "note", "file")
# What leads to each format from the one before it.
_STEPS = (
    (
        """CREATE TABLE visits (
            number INTEGER PRIMARY KEY AUTOINCREMENT, started TEXT NOT NULL,
            person TEXT, age REAL, sex TEXT, source TEXT NOT NULL,
            finished INTEGER NOT NULL DEFAULT 0, verdict TEXT, result TEXT
        )""",
        f"PRAGMA application_id = {_APPLICATION_ID}",
    ),
    (
        "ALTER TABLE visits ADD COLUMN volunteer INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE visits ADD COLUMN reading TEXT",
        *(f"ALTER TABLE visits ADD COLUMN {name} TEXT" for name in _ADDED_TEXTS),
        """CREATE TABLE changes (
            visit INTEGER NOT NULL, made TEXT NOT NULL, field TEXT NOT NULL, before, after
        )""",
        "CREATE INDEX changes_by_visit ON changes (visit)",
        """CREATE TABLE calibrations (
            number INTEGER PRIMARY KEY AUTOINCREMENT, made TEXT NOT NULL, model TEXT NOT NULL,
            undone INTEGER NOT NULL DEFAULT 0, summary TEXT NOT NULL
        )""",
    ),
)
FORMAT_VERSION = len(_STEPS)


class Index:
    """The index in `folder`, brought up to this format. Threads and processes may share it.

    Raises
    ------
    InputError
        From every method, if it cannot be read or written.
    """

    def __init__(self, folder: Path, *, create: bool) -> None:
        self.folder = folder.absolute()
        self._path = self.folder / _FILE
        with explained(self.folder):
            if not self._path.exists():
                if not create:
                    raise InputError(
                        f"There is no history in {folder}. Give --store the folder that "
                        "`edge-ad stream --store` was given."
                    )
                self._create()
        with self.transaction():
            pass

    @contextmanager
    def transaction(self, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
        """All of it happens or none. There is no write-ahead log, which needs room even to read."""
        with explained(self.folder), closing(self._open_current(writing)) as db:
            db.row_factory = sqlite3.Row
            db.create_function("casefold", 1, lambda text: (text or "").casefold())
            db.execute("PRAGMA secure_delete = ON")
            db.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield db
            db.execute("COMMIT")

    def folder_of(self, number: int, started: str) -> Path:
        """Where a visit's files are."""
        return self.folder / f"{datetime.fromisoformat(started):%Y%m%d-%H%M%S}-{number}"

    def _create(self) -> None:
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        if not any(self.folder.iterdir()):  # one that holds other things is the user's
            self.folder.chmod(0o700)
        # Not `touch`: closing a descriptor would drop another thread's lock on the index.
        with suppress(FileExistsError):
            os.close(os.open(self._path, os.O_CREAT | os.O_EXCL, 0o600))

    def _open_current(self, writing: bool) -> sqlite3.Connection:
        """Where an older index cannot be written, as in a backup, a reader gets a migrated copy."""
        db = connect(self._path, BUSY_SECONDS)
        try:
            self._migrate(db)
        except BaseException as error:
            with closing(db):
                if writing or not isinstance(error, sqlite3.OperationalError):
                    raise
                db.rollback()
                if not self._version(db):
                    raise
                db.backup(copy := sqlite3.connect(":memory:", isolation_level=None))
            self._migrate(copy)
            return copy
        return db

    def _migrate(self, db: sqlite3.Connection) -> None:
        """One transaction, so a kill leaves the old format whole."""
        if self._version(db) == FORMAT_VERSION:
            return
        db.execute("BEGIN IMMEDIATE")
        version = self._version(db)  # another process may have been quicker
        for step in _STEPS[version:]:
            for statement in step:
                db.execute(statement)
        if version == 1:
            self._date_old_visits(db)
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        db.execute("COMMIT")

    def _date_old_visits(self, db: sqlite3.Connection) -> None:
        """Format 1 knew only when a visit was screened. For an upload, that is not its date."""
        for number, started, source in db.execute(
            "SELECT number, started, source FROM visits"
        ).fetchall():
            dating = Dating(started, "clock")
            if (suffix := Path(source).suffix.lower()) in _UPLOADED_IN_FORMAT_1:
                dating = Dating()
                with suppress(ValueError):  # InputError is one
                    path = self.folder_of(number, started) / f"recording{suffix}"
                    dating = Dating.of(None, read_recording(path))
            db.execute(
                "UPDATE visits SET recorded = ?, dated_by = ? WHERE number = ?", (*dating, number)
            )

    def _version(self, db: sqlite3.Connection) -> int:
        """0 for an empty file."""
        marks = "pragma_application_id, pragma_user_version, pragma_schema_version"
        owner, version, changes = db.execute(f"SELECT * FROM {marks}").fetchone()
        if (owner != _APPLICATION_ID or version < 1) and any((owner, version, changes)):
            raise InputError(f"{self._path} is not edge-ad's. Choose another folder.")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.folder} has history format {version}, newer than this edge-ad reads "
                f"(up to {FORMAT_VERSION}). Upgrade edge-ad."
            )
        return int(version)


def connect(path: Path, patience: float) -> sqlite3.Connection:
    """Open a database that exists, waiting `patience` seconds for other writers."""
    return sqlite3.connect(f"{path.as_uri()}?mode=rw", patience, isolation_level=None, uri=True)


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn the failures of the disk and of SQLite into an InputError."""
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
