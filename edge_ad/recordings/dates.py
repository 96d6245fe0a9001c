"""When a recording was made, as its header or a person gives that."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from edge_ad._clock import local_time

# What programs write for a date that is unknown or was removed.
_PLACEHOLDERS = (date(1985, 1, 1), date(2000, 1, 1))
_EARLIEST_YEAR = 1971
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ].+)?")


def plausible(moment: datetime | None) -> str | None:
    """`moment` in ISO 8601, unless it stands for an unknown date or lies in the future."""
    if moment is None or moment.year < _EARLIEST_YEAR or moment.date() in _PLACEHOLDERS:
        return None
    if moment.date() > local_time().date() + timedelta(days=1):
        return None
    is_day = moment.tzinfo is None and moment.time() == time()
    return moment.date().isoformat() if is_day else moment.isoformat(timespec="seconds")


def parse_date(text: str, *forms: str) -> str | None:
    """As `plausible`, of text in ISO 8601 or in one of the `forms` of `strptime`."""
    with suppress(ValueError):
        if _ISO.fullmatch(text := text.strip()):
            return plausible(datetime.fromisoformat(text))
    for form in forms:
        with suppress(ValueError):
            return plausible(datetime.strptime(text, form))
    return None


def from_unix(seconds: float) -> str | None:
    """As `plausible`, of a time stamp that may not be Unix time at all."""
    return plausible(datetime.fromtimestamp(seconds).astimezone()) if 1e9 < seconds < 4e9 else None


def as_moment(recorded: str) -> datetime:
    """The time on the wall where it was recorded, for drawing and for spans of years."""
    return datetime.fromisoformat(recorded).replace(tzinfo=None)


def shown(recorded: str) -> str:
    """Such as "2022-03-01 09:30"."""
    return recorded[:16].replace("T", " ")
