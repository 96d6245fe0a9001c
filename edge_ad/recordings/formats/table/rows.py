"""The numbers of a text file of samples, a few thousand rows at a time."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.formats.table.layout import (
    CLOCK_TIME,
    COMMA_SPACE,
    COMMENT,
    NO_VALUE,
    Layout,
    read_lines,
)
from edge_ad.recordings.formats.table.markers import Markers
from edge_ad.recordings.limits import check_break_count
from edge_ad.recordings.text import NUMBER, split_cells

_MAYBE_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SMALL_WHOLE = re.compile(r"[+-]?[1-9][0-9]{0,2}")


@dataclass
class Rows:
    """One pass over `columns`, yielding arrays of shape (n_rows, n_columns).

    Attributes
    ----------
    widest : int
        The most cells that a row may have.
    markers : Markers or None
        Is shown the cells of every row.
    joins : list of int
        Filled by the pass: the rows that follow a repeat of the header.
    cut_line : int or None
        Set by the pass: the number of the last line, if it was incomplete and left out.
    """

    layout: Layout
    columns: Sequence[int]
    widest: int
    markers: Markers | None = None
    joins: list[int] = field(default_factory=list)
    cut_line: int | None = None

    def __post_init__(self) -> None:
        self._clocks = {c for c in self.columns if self.layout.holds(c, CLOCK_TIME)}
        self._narrowest = max(self.columns) + 1
        self._titles = {line.strip() for line in self.layout.preamble}
        self._fault: InputError | None = None
        self._n_rows = 0

    def __iter__(self) -> Iterator[NDArray[np.float64]]:
        n_lines = 0
        for lines in read_lines(self.layout.path):
            skipped = min(max(len(self.layout.preamble) - n_lines, 0), len(lines))
            rows = self._parse_regular(lines[skipped:])
            if rows is None:
                rows = self._parse_each(lines[skipped:], n_lines + skipped + 1)
            elif self.markers:
                for line in lines[skipped:]:
                    self.markers.add(split_cells(line, self.layout.separator))
            n_lines += len(lines)
            self._n_rows += len(rows)
            if len(rows):
                yield rows

    def _parse_regular(self, lines: list[str]) -> NDArray[np.float64] | None:
        """Parse in one call, or return None if any line needs a closer look."""
        separator = None if self.layout.separator == " " else self.layout.separator
        text = "\n".join(lines)
        if self._fault or '"' in text or not all(map(str.strip, lines)):
            return None
        if separator:
            widths = {n + 1 for n in set(map(str.count, lines, repeat(separator)))}
        else:
            widths = set(map(len, map(str.split, lines)))
        if len(widths) != 1 or widths.pop() > self.widest:
            return None
        if separator == COMMA_SPACE:
            separator, text = ";", text.replace(COMMA_SPACE, ";")
            lines = text.split("\n")
        if separator != "," and "," in text:
            lines = text.replace(",", ".").split("\n")
        try:
            return np.loadtxt(
                lines,
                delimiter=separator,
                usecols=self.columns,
                converters=dict.fromkeys(self._clocks, _clock_seconds),
                comments=None,
                encoding=None,
                ndmin=2,
            )
        except ValueError:
            return None

    def _parse_each(self, lines: list[str], first_number: int) -> NDArray[np.float64]:
        rows: list[list[float]] = []
        for number, line in enumerate(lines, first_number):
            cells = split_cells(line, self.layout.separator)
            if not any(cells):
                continue
            if line.strip() in self._titles:
                self.joins.append(self._n_rows + len(rows))
                check_break_count(len(self.joins), str(self.layout.path))
            elif not COMMENT.match(line):
                # A faulty line is forgiven only if it turns out to be the last.
                if self._fault:
                    raise self._fault
                try:
                    rows.append(self._parse_cells(cells))
                    if self.markers:
                        self.markers.add(cells)
                except InputError as error:
                    self.cut_line = number
                    self._fault = InputError(f"{self.layout.path}, line {number}: ", error)
        return np.array(rows, np.float64).reshape(-1, len(self.columns))

    def _parse_cells(self, cells: list[str]) -> list[float]:
        if len(cells) < self._narrowest or any(cells[self.widest :]):
            raise InputError(
                f"it has {len(cells)} cells where {max(self._narrowest, self.layout.width)} are "
                "expected. Correct or remove the line."
            )
        return [
            _clock_seconds(cells[c]) if c in self._clocks else _sample(cells[c])
            for c in self.columns
        ]


def check_number_style(layout: Layout, columns: Sequence[int]) -> None:
    """Refuse numbers such as 1,234 where the mark may group digits rather than start decimals."""
    cells = [cell for column in columns for cell in layout.cells(column) if NUMBER.fullmatch(cell)]
    marked = [cell for cell in cells if "," in cell or "." in cell]
    doubtful = [cell for cell in marked if _MAYBE_GROUPED.fullmatch(cell)]
    both_marks = any("," in cell for cell in marked) and any("." in cell for cell in marked)
    among_whole = len(doubtful) == len(marked) and any(map(_SMALL_WHOLE.fullmatch, cells))
    if doubtful and (both_marks or among_whole):
        example = next((cell for cell in doubtful if "," in cell), doubtful[0])
        raise InputError(
            f"{layout.path} has numbers such as ",
            Quote(example),
            ", whose mark could group thousands or "
            "start decimals. Save it with one decimal mark and no digit grouping.",
        )


def _sample(cell: str) -> float:
    if NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if cell.lower() in NO_VALUE:
        return math.nan
    raise InputError(
        Quote(repr(cell[:40])), " is not a plain number like -1234.5. Correct or remove it."
    )


def _clock_seconds(cell: str) -> float:
    """Seconds since midnight."""
    match = CLOCK_TIME.search(cell)
    if not match:
        raise InputError(
            Quote(repr(cell[:40])), " is not a time of day. Correct it, or remove the line."
        )
    return int(match[1] or 0) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
