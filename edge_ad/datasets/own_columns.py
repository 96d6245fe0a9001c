"""The user's own columns of a labels file, and the dates among them."""

import re
from collections.abc import Mapping, Sequence

from edge_ad.datasets.columns import Column
from edge_ad.datasets.labels import is_blank
from edge_ad.datasets.sheets import Row
from edge_ad.recordings.dates import parse_date

_IN_RESULTS = ("file", "person", "group", "age", "sex")
_DATE_TITLE = re.compile(
    r"recorded(?:on|at)?|(?:recording|eeg|visit|session|exam|acq)(?:date|time)|date(?:time)?"
    r"|dateof(?:recording|eeg|visit)"
)
_DAY_FIRST, _MONTH_FIRST = ("%d.%m.%Y", "%d/%m/%Y", "%d-%m-%Y"), ("%m/%d/%Y",)


def own_columns(row: Row, columns: Mapping[str, Column]) -> tuple[tuple[str, str], ...]:
    """The cells that a table of results would otherwise lose."""
    repeated = {columns[kind].title for kind in _IN_RESULTS if kind in columns}
    return tuple((title, cell) for title, cell in row.as_written if title not in repeated)


def dates_of(rows: Sequence[Row]) -> tuple[list[str | None], list[str]]:
    """Each row's date, and a note if some cannot be read. 03/04/2022 is never guessed at."""
    titles = [title for title, _ in rows[0].as_written]
    title = next(
        (t for t in titles if _DATE_TITLE.fullmatch(re.sub(r"[\W_]", "", t.lower()))), None
    )
    if title is None:
        return [None] * len(rows), []
    cells = [dict(row.as_written)[title] for row in rows]
    readings = [
        [parse_date(cell, "%Y/%m/%d", "%Y%m%d", *forms) for cell in cells]
        for forms in (_DAY_FIRST, _MONTH_FIRST)
    ]
    fewest = min(reading.count(None) for reading in readings)
    best = [reading for reading in readings if reading.count(None) == fewest]
    found = [one if one == other else None for one, other in zip(best[0], best[-1], strict=True)]
    n_unread = sum(not (is_blank(cell) or date) for cell, date in zip(cells, found, strict=True))
    note = f"Dates that are unclear, and so not used: {n_unread}. Write them as 2024-03-31."
    return found, [note] * bool(n_unread)
