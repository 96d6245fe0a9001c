"""Stored visits as CSV."""

from collections.abc import Sequence

from edge_ad.reports.table import COLUMNS, as_csv, result_cells
from edge_ad.store.store import Stored

_BEFORE = ("number", "started", "state", "person", "age", "sex", "synthetic")
_AFTER = ("recording", "report", "volunteer")


def history_csv(visits: Sequence[Stored]) -> bytes:
    """A row for each visit, with the columns of `predict --csv` for its result."""
    rows = []
    for visit in visits:
        record, cells = visit.record(), result_cells(visit.result) if visit.result else {}
        rows.append(cells | {key: record[key] for key in (*_BEFORE, *_AFTER)})
    return as_csv((*_BEFORE, *COLUMNS, *_AFTER), rows)
