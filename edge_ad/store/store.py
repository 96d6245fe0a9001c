"""The store of visits: an SQLite index, and a folder of files for each. See docs/formats.md."""

import json
import os
import shutil
import sqlite3
import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import msgspec

from edge_ad._text import encodable, person_id
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.reports.subject import Change
from edge_ad.runtime.result import Result, now
from edge_ad.store.index import Index
from edge_ad.store.keeper import REPORT, Keeper, is_locked, lock_folder, recording_in, remove_visit
from edge_ad.store.visit import Dating, State, Stored

_MATCHING = """SELECT number FROM visits WHERE (:person IS NULL OR person = :person)
    AND (:text IS NULL OR instr(casefold(person), :text) OR instr(casefold(source), :text))
    AND (:verdict IS NULL OR verdict = :verdict)
    AND (volunteer OR NOT :volunteers)
    AND substr(coalesce(recorded, started), 1, 10) BETWEEN :since AND :until
    ORDER BY coalesce(recorded, started) DESC, number DESC LIMIT :limit OFFSET :offset"""
_AS_STORED = ("number", "started", "person", "age", "sex", "recorded", "dated_by", "note")
_VISITS_AT_A_TIME = 100  # a reader keeps a visit that is being recorded from saving
_TURN_SECONDS = 0.01


def default_folder() -> Path:
    """Where the store is if none is named."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "edge-ad/history")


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
        self,
        source: str,
        person: str | None,
        about: Person,
        *,
        volunteer: bool = False,
        dating: Dating | None = None,
    ) -> Keeper:
        """Open a new visit. Without a `dating`, it is being recorded now."""
        started, lock = now(), None
        try:
            with self.index.transaction(writing=True) as db:
                number = db.execute(
                    "INSERT INTO visits (started, person, age, sex, source, volunteer, "
                    "recorded, dated_by) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                    (
                        started,
                        person_id(person),
                        about.age,
                        about.sex,
                        encodable(source, "utf-8"),
                        volunteer,
                        *(Dating(started, "clock") if dating is None else dating),
                    ),
                ).lastrowid
                assert number is not None
                folder = self.index.folder_of(number, started)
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
        """The visits that match, the last recorded first. One without a date goes by its screening.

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
            numbers = [number for (number,) in db.execute(_MATCHING, values)]
        found: list[Stored] = []
        for first in range(0, len(numbers), _VISITS_AT_A_TIME):
            time.sleep(_TURN_SECONDS * bool(first))
            with self.index.transaction() as db:
                some = numbers[first : first + _VISITS_AT_A_TIME]
                found += filter(None, (self._read(db, number) for number in some))
        return found

    def get(self, number: int) -> Stored:
        """The visit of this number."""
        with self.index.transaction() as db:
            if (visit := self._read(db, number)) is None:
                raise InputError(f"There is no visit {number}. `edge-ad history` lists them.")
            return visit

    def delete(self, number: int) -> None:
        """Remove a visit and its files for good. Its number is never used again."""
        visit = self.get(number)
        if visit.state == "recording":
            raise InputError(f"Visit {number} is still being recorded. Delete it when it ends.")
        remove_visit(self.index, number, self.index.folder_of(number, visit.started))

    def _read(self, db: sqlite3.Connection, number: int) -> Stored | None:
        # As text, which SQLite converts, because no integer of its own holds every number.
        row = db.execute("SELECT * FROM visits WHERE number = ?", (str(number),)).fetchone()
        if row is None:
            return None
        try:
            folder = self.index.folder_of(row["number"], row["started"])
            result = row["result"] and msgspec.convert(json.loads(row["result"]), Result)
            reading = msgspec.json.decode(row["reading"] or "{}", type=dict[str, Any])
        except ValueError as error:
            raise sqlite3.DatabaseError(f"visit {row['number']}: {error}") from error
        recording = recording_in(folder, row["file"])
        changes = db.execute(
            "SELECT made, field, before, after FROM changes WHERE visit = ? ORDER BY rowid",
            (number,),
        )
        state: State = "finished"
        if not row["finished"]:
            state = "recording" if is_locked(folder) else "interrupted"
        return Stored(
            **{name: row[name] for name in _AS_STORED},
            state=state,
            # The store may have been moved since, and the ID corrected.
            result=result and _with(result, row["person"], recording),
            recording=recording,
            volunteer=bool(row["volunteer"]),
            reading=reading,
            report=folder / REPORT if (folder / REPORT).is_file() else None,
            changes=tuple(Change(*change) for change in changes),
        )


def _with(result: Result, person: str | None, recording: Path | None) -> Result:
    opinions = tuple(replace(each, person=person) for each in result.second_opinions)
    path = str(recording) if recording else None
    return replace(result, person=person, recording=path, second_opinions=opinions)
