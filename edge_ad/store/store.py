"""The store of visits: an SQLite index, and a folder of files for each. See docs/formats.md."""

import json
import os
import shutil
import sqlite3
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

import msgspec

from edge_ad._text import encodable, person_id
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.runtime.result import Result, is_synthetic, now
from edge_ad.store.index import Index
from edge_ad.store.keeper import RECORDING, REPORT, Keeper, is_locked, lock_folder, remove_visit

_MATCHING = """SELECT * FROM visits WHERE (:person IS NULL OR person = :person)
    AND (:text IS NULL OR instr(casefold(person), :text) OR instr(casefold(source), :text))
    AND (:verdict IS NULL OR verdict = :verdict)
    AND (volunteer OR NOT :volunteers)
    AND substr(started, 1, 10) BETWEEN :since AND :until
    ORDER BY number DESC LIMIT :limit OFFSET :offset"""

State = Literal["recording", "finished", "interrupted"]


def default_folder() -> Path:
    """Where the store is if none is named."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "edge-ad/history")


@dataclass(frozen=True, kw_only=True)
class Stored:
    """A visit. Unless it is "finished", `result` is the one after its last epoch, if any.

    `reading` holds the options that its recording is read with.
    """

    number: int
    started: str
    state: State
    person: str | None
    age: float | None
    sex: str | None
    result: Result | None
    recording: Path | None
    report: Path | None
    volunteer: bool
    reading: dict[str, Any]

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
        self.index = Index(folder, create=create)
        self.folder = self.index.folder

    def begin(
        self, source: str, person: str | None, about: Person, *, volunteer: bool = False
    ) -> Keeper:
        """Open a new visit."""
        started, lock = now(), None
        try:
            with self.index.transaction(writing=True) as db:
                number = db.execute(
                    "INSERT INTO visits (started, person, age, sex, source, volunteer) "
                    "VALUES (?, ?, ?, ?, ?, ?)",
                    (
                        started,
                        person_id(person),
                        about.age,
                        about.sex,
                        encodable(source, "utf-8"),
                        volunteer,
                    ),
                ).lastrowid
                assert number is not None
                folder = self._folder_of(number, started)
                folder.mkdir(0o700, exist_ok=True)
                lock = lock_folder(folder)  # before others can see the visit
        except InputError:
            if lock is not None:
                lock.close()
                shutil.rmtree(folder, ignore_errors=True)
            raise
        return Keeper(self.index, number, folder, lock)

    def mark_volunteer(self, number: int, volunteer: bool) -> None:
        """Say whether a visit is of a healthy volunteer, on whom the station may calibrate."""
        self.get(number)
        with self.index.transaction(writing=True) as db:
            db.execute("UPDATE visits SET volunteer = ? WHERE number = ?", (volunteer, number))

    def find(
        self,
        *,
        text: str | None = None,
        person: str | None = None,
        verdict: str | None = None,
        volunteers: bool = False,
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
            "volunteers": volunteers,
            "since": (since or date.min).isoformat(),
            "until": (until or date.max).isoformat(),
            "limit": limit,
            "offset": offset,
        }
        with self.index.transaction() as db:
            return [self._stored(row) for row in db.execute(_MATCHING, values).fetchall()]

    def get(self, number: int) -> Stored:
        """The visit of this number."""
        with self.index.transaction() as db:
            # As text, which SQLite converts, because no integer of its own holds every number.
            row = db.execute("SELECT * FROM visits WHERE number = ?", (str(number),)).fetchone()
            if row is None:
                raise InputError(f"There is no visit {number}. `edge-ad history` lists them.")
            return self._stored(row)

    def delete(self, number: int) -> None:
        """Remove a visit and its files for good. Its number is never used again."""
        visit = self.get(number)
        if visit.state == "recording":
            raise InputError(f"Visit {number} is still being recorded. Delete it when it ends.")
        remove_visit(self.index, number, self._folder_of(number, visit.started))

    def _folder_of(self, number: int, started: str) -> Path:
        return self.folder / f"{datetime.fromisoformat(started):%Y%m%d-%H%M%S}-{number}"

    def _stored(self, row: sqlite3.Row) -> Stored:
        try:
            folder = self._folder_of(row["number"], row["started"])
            result = row["result"] and msgspec.convert(json.loads(row["result"]), Result)
            reading = msgspec.json.decode(row["reading"] or "{}", type=dict[str, Any])
        except ValueError as error:
            raise sqlite3.DatabaseError(f"visit {row['number']}: {error}") from error
        recording = next((f for f in folder.glob(f"{RECORDING}*") if f.stat().st_size), None)
        unfinished: State = "recording" if is_locked(folder) else "interrupted"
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
            volunteer=bool(row["volunteer"]),
            reading=reading,
            report=folder / REPORT if (folder / REPORT).is_file() else None,
        )
