"""Whom a page is about: its heading, and the line at the foot of every printed sheet."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_REGION = re.compile(rb"<!--subject-->.*?<!--/subject-->", re.DOTALL)
_TITLE = re.compile(rb"<title>.*?</title>", re.DOTALL)
_SEXES = {"F": "female", "M": "male"}
_FIELD_NAMES = {"person": "ID", "recorded": "date"}


class Subject(NamedTuple):
    """What is known of a recording besides its result."""

    age: float | None = None
    sex: str | None = None
    group: str | None = None
    recorded: str | None = None

    @property
    def in_words(self) -> str:
        """Such as "74 years, female"."""
        age = "age not given" if self.age is None else f"{round(self.age, 1):g} years"
        return f"{age}, {_SEXES.get(self.sex or '', 'sex not given')}"


class Change(NamedTuple):
    """A correction to one field of a stored visit."""

    made: str
    field: str
    before: str | float | None
    after: str | float | None

    @property
    def in_words(self) -> str:
        """Such as "2024-03-01: ID changed from p017 to P017."."""
        before, after = (
            "not given" if each is None else each if isinstance(each, str) else f"{each:g}"
            for each in (self.before, self.after)
        )
        name = _FIELD_NAMES.get(self.field, self.field)
        return f"{self.made[:10]}: {name} changed from {before} to {after}."


def amended(html: bytes, person: str | None, subject: Subject, changes: Sequence[Change]) -> bytes:
    """A visit's report under its corrected details. One of release 0.2 gains them at its top."""
    from markupsafe import escape

    from edge_ad.reports.page import render_page

    shown = [change for change in changes if change.field != "note"]  # a note may name someone
    part = render_page("subject.html", person=person, subject=subject, source="", changes=shown)
    if not _REGION.search(html):
        html = html.replace(b"<main>", b"<main><!--subject--><!--/subject-->", 1)
    title = f"<title>edge-ad: {escape(person or 'a visit')}</title>".encode()
    return _REGION.sub(lambda _: part, _TITLE.sub(lambda _: title, html, 1), 1)
