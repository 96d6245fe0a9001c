"""The addresses of stored visits and of the people in them."""

import asyncio
from contextlib import suppress

from msgspec import UNSET, Struct, UnsetType, structs
from tornado.iostream import StreamClosedError

from edge_ad.features.norms import Person
from edge_ad.runtime.result import now
from edge_ad.station.handler import CONFINED, Handler, Refusal
from edge_ad.station.outcome import describe
from edge_ad.station.state import Who
from edge_ad.store.corrections import checked_date
from edge_ad.store.export import history_csv
from edge_ad.store.people import doubts, known_people, likeness
from edge_ad.store.trend import trend_page

PAGE_ROWS = 50

_OFFERED_PEOPLE = 20
_CHUNK_BYTES = 2**16
_REPORT_POLICY = f"{CONFINED}; img-src data:; style-src 'unsafe-inline'"


class _History(Handler):
    def get(self) -> None:
        found = self.station.store.find(
            text=self.get_query_argument("text", None) or None,
            person=self.get_query_argument("person", None),
            offset=self.number("offset") or 0,
            limit=PAGE_ROWS + 1,
        )
        self.answer({"visits": [*map(describe, found[:PAGE_ROWS])], "more": len(found) > PAGE_ROWS})


class _Export(Handler):
    async def get(self) -> None:
        store, text = self.station.store, self.get_query_argument("text", None) or None
        table = await asyncio.to_thread(lambda: history_csv(store.find(text=text)))
        self.set_header("Content-Type", "text/csv; charset=utf-8")
        self.set_header("Content-Disposition", 'attachment; filename="visits.csv"')
        self.finish(table)


class _Stored(Handler):
    def get(self, number: str) -> None:
        self.answer(describe(self.station.store.get(int(number))))

    def delete(self, number: str) -> None:
        self.station.delete(int(number))
        self.answer({})


class _Marking(Struct, forbid_unknown_fields=True):
    volunteer: bool


class _Volunteer(Handler):
    def post(self, number: str) -> None:
        self.station.mark_volunteer(int(number), self.parse(self.request.body, _Marking).volunteer)
        self.answer({})


class _StoredFile(Handler):
    async def get(self, number: str, kind: str) -> None:
        stored = self.station.store.get(int(number))
        path = stored.report if kind == "report" else stored.recording
        if path is None or not path.is_file():
            raise Refusal(404, f"This visit has no {kind}.")
        if kind == "report":
            self.set_header("Content-Security-Policy", _REPORT_POLICY)
        else:
            self.set_header("Content-Type", "application/octet-stream")
        if kind != "report" or self.get_query_argument("save", None):
            name = f"{'synthetic-' * stored.synthetic}visit-{stored.number}{path.suffix}"
            self.set_header("Content-Disposition", f'attachment; filename="{name}"')
        with path.open("rb") as file, suppress(StreamClosedError):
            while chunk := file.read(_CHUNK_BYTES):
                self.write(chunk)
                await self.flush()


class _Details(Struct, forbid_unknown_fields=True):
    person: str | UnsetType = UNSET
    age: float | UnsetType | None = UNSET
    sex: str | UnsetType | None = UNSET
    recorded: str | UnsetType | None = UNSET
    note: str | UnsetType | None = UNSET


class _Correction(Handler):
    def post(self, number: str) -> None:
        given = structs.asdict(self.parse(self.request.body, _Details))
        self.station.correct(int(number), {k: v for k, v in given.items() if v is not UNSET})
        self.answer({})


class _People(Handler):
    def get(self) -> None:
        """Those whose ID has the text in it, or is a slip for it."""
        text = self.get_query_argument("text", "")
        found = [
            each.person
            for each in known_people(self.station.store)
            if text.casefold() in each.person.casefold() or likeness(text) == likeness(each.person)
        ]
        self.answer({"people": found[:_OFFERED_PEOPLE]})


class _Claim(Struct, forbid_unknown_fields=True):
    """`recorded` is left out for a recording that is about to be made, and null if unknown."""

    person: Who
    recorded: str | UnsetType | None = UNSET
    visit: int | None = None


class _Doubts(Handler):
    def post(self) -> None:
        claim = self.parse(self.request.body, _Claim)
        recorded = now() if claim.recorded is UNSET else checked_date(claim.recorded)
        about = Person(claim.person.age, claim.person.sex)
        found = doubts(self.station.store, claim.person.id, about, recorded, but_for=claim.visit)
        self.answer({"doubts": [doubt._asdict() for doubt in found]})


class _Merging(Struct, forbid_unknown_fields=True):
    person: str
    into: str


class _Merge(Handler):
    def post(self) -> None:
        merging = self.parse(self.request.body, _Merging)
        self.station.merge(merging.person, merging.into)
        self.answer({})


class _Trend(Handler):
    async def get(self) -> None:
        person = self.get_query_argument("person")
        page = await asyncio.to_thread(trend_page, self.station.store, person)
        self.set_header("Content-Security-Policy", _REPORT_POLICY)
        self.finish(page)


ROUTES: dict[str, type[Handler]] = {
    "/api/history": _History,
    r"/api/history\.csv": _Export,
    "/api/history/([0-9]{1,15})": _Stored,
    "/api/history/([0-9]{1,15})/(report|recording)": _StoredFile,
    "/api/history/([0-9]{1,15})/volunteer": _Volunteer,
    "/api/history/([0-9]{1,15})/details": _Correction,
    "/api/people": _People,
    "/api/people/doubts": _Doubts,
    "/api/people/merge": _Merge,
    "/api/people/trend": _Trend,
}
