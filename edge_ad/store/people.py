"""Who and what the store knows already: IDs, their details, and files."""

import filecmp
import re
import unicodedata
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge_ad._text import counted, person_id
from edge_ad.features.norms import Person
from edge_ad.recordings.dates import as_moment
from edge_ad.recordings.read import files_of
from edge_ad.store.keeper import recording_in
from edge_ad.store.store import Store

_AGE_LEEWAY_YEARS = 2
_UNDATED_LEEWAY_YEARS = 12
_SEXES = {"F": "a woman", "M": "a man"}


class Known(NamedTuple):
    """A person's ID, and their number of visits."""

    person: str
    visits: int


class Doubt(NamedTuple):
    """A reason to check an ID. `instead` is the known one that may have been meant."""

    text: str
    instead: str | None = None


def known_people(store: Store) -> list[Known]:
    """Everyone with an ID, the last seen first."""
    with store.index.transaction() as db:
        rows = db.execute(
            "SELECT person, count(*) FROM visits WHERE person IS NOT NULL GROUP BY person "
            "ORDER BY max(number) DESC"
        )
        return [Known(*row) for row in rows]


def likeness(person: str) -> str:
    """The same for IDs that are slips for each other, as P017, p-17 and PO17 are."""
    plain = re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", person).casefold())
    digits = re.sub(r"o(?=o*[0-9])|(?<=[0-9])o", "0", plain)
    return " ".join(part.lstrip("0") or "0" for part in re.findall(r"[0-9]+|[^0-9 ]+", digits))


def doubts(
    store: Store, person: str, about: Person, recorded: str | None, *, but_for: int | None = None
) -> list[Doubt]:
    """What speaks against these details, among all visits `but_for` one."""
    person = person_id(person) or ""
    own = [visit for visit in store.find(person=person) if visit.number != but_for]
    found = [
        Doubt(f"{other} is known already, with {counted(n, 'visit')}. Is {person} the same?", other)
        for other, n in ([] if own else known_people(store))
        if other != person and likeness(other) == likeness(person)
    ]
    if sex := next((v.sex for v in own if about.sex and v.sex not in (None, about.sex)), None):
        found.append(Doubt(f"{person} was {_SEXES[sex]} at another visit."))
    for visit in own:
        if visit.age is None or about.age is None:
            continue
        years, leeway = 0.0, _UNDATED_LEEWAY_YEARS
        if recorded and visit.recorded:
            years = (as_moment(recorded) - as_moment(visit.recorded)).days / 365.25
            leeway = _AGE_LEEWAY_YEARS
        if abs(visit.age + years - about.age) > leeway:
            when = f"on {visit.recorded[:10]}" if visit.recorded else "at another visit"
            found.append(
                Doubt(f"{person} was {visit.age:g} {when}, and is given as {about.age:g}.")
            )
            break
    return found


class Copies:
    """Finds the visit that holds a recording with the very same samples' file."""

    def __init__(self, store: Store) -> None:
        self._by_size: defaultdict[int, list[tuple[int, Path]]] = defaultdict(list)
        with store.index.transaction() as db:
            rows = db.execute("SELECT number, started, file FROM visits").fetchall()
        for number, started, name in rows:
            with suppress(OSError, ValueError):  # it is being deleted, or is damaged
                if path := recording_in(store.index.folder_of(number, started), name):
                    self.add(number, path)

    def add(self, number: int, path: Path) -> None:
        """Take note of a visit's recording."""
        samples = _largest_part(path)
        self._by_size[samples.stat().st_size].append((number, samples))

    def visits_of(self, path: Path) -> list[int]:
        """The numbers of the visits that hold it."""
        with suppress(OSError):
            samples = _largest_part(path)
            alike = self._by_size[samples.stat().st_size]
            return [number for number, other in alike if filecmp.cmp(samples, other, shallow=False)]
        return []


def _largest_part(path: Path) -> Path:
    return max(files_of(path), key=lambda part: part.stat().st_size)
