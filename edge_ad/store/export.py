"""Stored visits as CSV."""

from collections.abc import Sequence
from pathlib import Path

from edge_ad.reports.table import COLUMNS, as_csv, result_cells
from edge_ad.store.visit import Stored

_BEFORE = ("number", "started", "state", "person", "age", "sex", "synthetic")
_AFTER = ("recording", "report", "volunteer", "recorded", "dated_by", "note")


def history_csv(visits: Sequence[Stored]) -> bytes:
    """A row for each visit, with the columns of `predict --csv` for its result."""
    rows = []
    for visit in visits:
        cells = result_cells(visit.result) if visit.result else {}
        own = {key: getattr(visit, key) for key in (*_BEFORE, *_AFTER)}
        rows.append(cells | {k: str(v) if isinstance(v, Path) else v for k, v in own.items()})
    return as_csv((*_BEFORE, *COLUMNS, *_AFTER), rows)
