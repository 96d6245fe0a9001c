"""Correcting stored visits. Every change stays on record, and no result is computed anew."""

import sqlite3
from collections.abc import Mapping
from typing import Any

from edge_ad._text import encodable, person_id
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.dates import parse_date
from edge_ad.reports.subject import amended
from edge_ad.runtime.result import now
from edge_ad.store.index import explained
from edge_ad.store.keeper import RESULT, result_file, write_private
from edge_ad.store.store import Store

FIELDS = ("person", "age", "sex", "recorded", "note")
MAX_ID, MAX_NOTE = 64, 1000


def correct(store: Store, number: int, details: Mapping[str, Any]) -> None:
    """Give a visit these values of FIELDS. None or an empty text clears one."""
    values = {field: _checked(field, value) for field, value in details.items()}
    if store.get(number).state == "recording" and values.keys() - {"note"}:
        raise InputError(f"Visit {number} is still being recorded. Correct it when it ends.")
    with store.index.transaction(writing=True) as db:
        changed = {field for field, value in values.items() if _change(db, number, field, value)}
    if changed - {"note"}:
        _amend_files(store, number)


def merge(store: Store, person: str, into: str) -> int:
    """File all visits of `person` under the ID `into`, and give their number."""
    visits, kept = store.find(person=person), _checked("person", into)
    if not visits or not store.find(person=into, limit=1):
        raise InputError(f"No visit has the ID {into if visits else person}. Check its spelling.")
    if person_id(person) == kept:
        raise InputError("Those are the same ID. Choose two different ones.")
    if any(visit.state == "recording" for visit in visits):
        raise InputError(f"{person} is being recorded. Merge the IDs when that visit ends.")
    with store.index.transaction(writing=True) as db:
        for visit in visits:
            _change(db, visit.number, "person", kept)
    for visit in visits:
        _amend_files(store, visit.number)
    return len(visits)


def checked_id(text: str | None) -> str:
    """An ID as it is stored."""
    if not ((person := person_id(text)) and len(person) <= MAX_ID and (text or "").isprintable()):
        raise InputError(f"Give an ID of 1 to {MAX_ID} characters, on one line.")
    return person


def checked_date(text: str | None) -> str | None:
    """A date or time that someone typed, as it is stored."""
    recorded = parse_date(text or "")
    if text and not recorded:
        raise InputError(f"{text[:40]!r} is not a date in the past. Write it as 2024-03-31.")
    return recorded


def _checked(field: str, value: Any) -> Any:
    if field not in FIELDS:
        raise InputError(f"A visit has no {field!r}. Choose id, {', '.join(FIELDS[1:])}.")
    if field == "person":
        return checked_id(value)
    if value is None or value == "":
        return None
    if field == "age":
        try:
            age = float(value)
        except ValueError:
            raise InputError(f"The age {value!r} is not a number. Give it in years.") from None
        return Person(age=age).age
    if field == "note" and len(value) > MAX_NOTE:
        raise InputError(f"A note has at most {MAX_NOTE} characters. Shorten it.")
    if field == "note":
        return encodable(value.strip(), "utf-8")
    return Person(sex=value).sex if field == "sex" else checked_date(value)


def _change(db: sqlite3.Connection, number: int, field: str, value: object) -> bool:
    row = db.execute("SELECT * FROM visits WHERE number = ?", (number,)).fetchone()
    if row is None or row[field] == value:
        return False
    db.execute(f"UPDATE visits SET {field} = ? WHERE number = ?", (value, number))
    if field == "recorded":
        db.execute("UPDATE visits SET dated_by = ? WHERE number = ?", (value and "user", number))
    if field != "note" or row[field] is not None:  # writing the first note corrects nothing
        change = (number, now(), field, row[field], value)
        db.execute("INSERT INTO changes VALUES (?, ?, ?, ?, ?)", change)
    return True


def _amend_files(store: Store, number: int) -> None:
    """Or a report would go on being printed under the wrong ID."""
    visit = store.get(number)
    folder = store.index.folder_of(number, visit.started)
    if visit.result and visit.state == "finished":
        write_private(folder / RESULT, result_file(visit.result))
    if visit.report:
        with explained(folder):
            html = visit.report.read_bytes()
        write_private(visit.report, amended(html, visit.person, visit.subject, visit.changes))
