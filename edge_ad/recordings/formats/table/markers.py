"""The annotations in a table's columns of markers."""

import re
from collections.abc import Sequence

from edge_ad.recordings.breaks import break_marked_by
from edge_ad.recordings.events import Annotation, gdf_text, meanings_of
from edge_ad.recordings.formats.table.layout import Layout
from edge_ad.recordings.legend import Legend
from edge_ad.recordings.limits import check_break_count

_WORDS = re.compile(
    r"(?:marker|event|annotation|comment|label|condition|state|stage|trial_type|trigger|element)s?"
)
_GDF_CODES = "event id"  # OpenViBE's
_FILLED_IN = ("eeg.interpolated", "interpolated")  # Emotiv's flag on a row that it made up
_LONGEST_FILLING = 3  # rows, which is about as much as the front end bridges itself
_NO_MARK = re.compile(r"0*(?:[.,]0*)?|n/?a|nan|none|null", re.IGNORECASE)
_MOST_UNKNOWN = 10_000  # a column that changes more often than this is a signal


class Markers:
    """Collects each run of equal cells as an annotation. It is false if there is no such column."""

    def __init__(self, layout: Layout, legend: Legend) -> None:
        self._legend = legend
        self._source, self._names = str(layout.path), [name.lower() for name in layout.header]
        self._runs = {
            column: ("", 0)
            for column, name in enumerate(self._names)
            if name in (_GDF_CODES, *_FILLED_IN) or _WORDS.fullmatch(name)
        }
        self._found: list[Annotation] = []
        self._n_rows = 0

    def __bool__(self) -> bool:
        return bool(self._runs)

    def add(self, cells: Sequence[str]) -> None:
        """Take the next row."""
        for column, (before, start) in self._runs.items():
            if (cell := cells[column] if column < len(cells) else "") != before:
                self._runs[column] = cell, self._n_rows
                for text in self._texts(self._names[column], before, self._n_rows - start):
                    found = Annotation(text, start, self._n_rows)
                    self._found += [found] * (not _NO_MARK.fullmatch(text) and self._keeps(found))
                check_break_count(len(self._found), self._source)
        self._n_rows += 1

    def annotations(self) -> list[Annotation]:
        """All of them, once the last row has been added."""
        self.add(())
        return self._found

    def _keeps(self, found: Annotation) -> bool:
        return len(self._found) < _MOST_UNKNOWN or bool(
            meanings_of(found.text) or break_marked_by(found) or self._legend.find(found)
        )

    @staticmethod
    def _texts(name: str, cell: str, n_rows: int) -> list[str]:
        if name in _FILLED_IN:
            return ["bad"] if cell.startswith("1") and n_rows > _LONGEST_FILLING else []
        return list(map(gdf_text, cell.split(":"))) if name == _GDF_CODES else [cell]
