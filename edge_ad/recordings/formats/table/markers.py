"""The annotations in a table's columns of markers."""

import re
from collections.abc import Sequence

from edge_ad.recordings.breaks import break_marked_by
from edge_ad.recordings.events import Annotation, gdf_text, meanings_of
from edge_ad.recordings.formats.table.layout import Layout
from edge_ad.recordings.limits import check_break_count
from edge_ad.recordings.text import NUMBER

_WORDS = re.compile(r"(?:marker|event|annotation|comment|label|condition|state|stage|trial_type)s?")
_GDF_CODES = "event id"  # OpenViBE's
_FILLED_IN = ("eeg.interpolated", "interpolated")  # Emotiv's flag on a row that it made up
_LONGEST_FILLING = 3  # rows, which is about as much as the front end bridges itself


class Markers:
    """Collects each run of equal cells as an annotation. It is false if there is no such column."""

    def __init__(self, layout: Layout) -> None:
        self._source, self._names = str(layout.path), [name.lower() for name in layout.header]
        self._runs = {
            column: ("", 0)
            for column, name in enumerate(self._names)
            if name in (_GDF_CODES, *_FILLED_IN)
            or (_WORDS.fullmatch(name) and not layout.holds(column, NUMBER))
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
                    self._found += [found] * bool(meanings_of(text) or break_marked_by(found))
                check_break_count(len(self._found), self._source)
        self._n_rows += 1

    def annotations(self) -> list[Annotation]:
        """All of them, once the last row has been added."""
        self.add(())
        return self._found

    @staticmethod
    def _texts(name: str, cell: str, n_rows: int) -> list[str]:
        if name in _FILLED_IN:
            return ["bad"] if cell.startswith("1") and n_rows > _LONGEST_FILLING else []
        return list(map(gdf_text, cell.split(":"))) if name == _GDF_CODES else [cell]
