"""How a text file of samples is laid out, worked out from its first lines."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from edge_ad.errors import InputError
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.limits import MAX_CHANNELS, MAX_LINE_CHARS, MAX_PREAMBLE_LINES
from edge_ad.recordings.sites import derivation_of
from edge_ad.recordings.text import NUMBER, declared_separator, encoding_of, split_cells
from firmware_bridge.units import microvolts_per

COMMENT = re.compile(r'\s*"?(?:%|#(?!N/A|[A-Z/0]+[!?]))')  # but not a spreadsheet's error value
NO_VALUE = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf"))
CLOCK_TIME = re.compile(r"(?<![0-9])(?:([0-9]{1,2}):)?([0-9]{1,2}):([0-9]{2}(?:[.,][0-9]+)?)")

COMMA_SPACE = ", "

_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLED_ROWS = 64
_HEAD_CHARS = 2**21
_CHUNK_CHARS = 2**19
_EMOTIV_LABELS = re.compile(r"\blabels: ?(COUNTER [^,]*)")
_OTHER_UNITS = ("-", "s", "ms")


@dataclass(frozen=True)
class Layout:
    """A table with one row for each sample.

    Attributes
    ----------
    preamble : tuple of str
        Every line above the first row of samples.
    header : tuple of str
        The names of the columns, if there are any.
    rows : tuple of tuple of str
        The cells of some early rows.
    width : int
        The usual number of cells in a row.
    """

    path: Path
    separator: str
    preamble: tuple[str, ...]
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    width: int

    def cells(self, column: int) -> list[str]:
        """The values in `column` of the early rows."""
        cells = [row[column] for row in self.rows if column < len(row)]
        return [cell for cell in cells if cell.lower() not in NO_VALUE]

    def holds(self, column: int, pattern: re.Pattern[str]) -> bool:
        """Whether `column` mostly holds values of this pattern: NUMBER or CLOCK_TIME."""
        cells = self.cells(column)
        find = pattern.fullmatch if pattern is NUMBER else pattern.search
        return 2 * sum(bool(find(cell)) for cell in cells) > len(cells)


def read_lines(path: Path) -> Iterator[list[str]]:
    """The file's lines, a few thousand at a time."""
    with file_access(str(path)):
        with path.open("rb") as binary:
            encoding = encoding_of(binary.read(2**16))
        with path.open(encoding=encoding, errors="replace") as file:
            rest = ""
            while text := file.read(_CHUNK_CHARS):
                lines = (rest + text.replace("\N{MINUS SIGN}", "-")).split("\n")
                if max(map(len, lines)) > MAX_LINE_CHARS:
                    raise InputError(
                        f"{path} has a line of over {MAX_LINE_CHARS} characters. "
                        "Save it with one row for each sample and one column for each channel."
                    )
                rest = lines.pop()
                if len(text) < _CHUNK_CHARS:
                    lines, rest = [*lines, *_last_line(rest)], ""
                yield lines
            if rest:
                yield _last_line(rest)


def _last_line(unended: str) -> list[str]:
    """The text after the last line feed, without an end-of-file mark or a crash's zero bytes."""
    return [line] if (line := unended.rstrip("\x1a\0")) else []


def find_layout(path: Path) -> Layout:
    """Find the separator, the header and the first row of samples."""
    head: list[str] = []
    for lines in islice(read_lines(path), _HEAD_CHARS // _CHUNK_CHARS):
        head += lines[: MAX_PREAMBLE_LINES + 2 * _SAMPLED_ROWS - len(head)]
        if len(head) >= MAX_PREAMBLE_LINES + 2 * _SAMPLED_ROWS:
            break
    filled = [
        index
        for index, line in enumerate(head)
        if line.strip('\t;|, "') and not COMMENT.match(line)
    ]
    # The later lines are the surest to be samples, except the last, which may be cut.
    late = [head[index] for index in filled[len(filled) // 2 : -1][-_SAMPLED_ROWS:] or filled[-1:]]
    separator = (declared_separator(head[0]) if head else None) or _separator(late)
    rows = [_trimmed(split_cells(line, separator)) for line in late]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    if width > MAX_CHANNELS:
        raise InputError(
            f"{path} has {width} columns; the limit is {MAX_CHANNELS}. "
            "Save it with one row for each sample and one column for each channel."
        )
    full = [row for row in rows if len(row) >= width]
    numeric = [c for c in range(width) if 2 * sum(_is_value(row[c]) for row in full) > len(full)]
    start = next(
        (i for i in filled if _is_samples(split_cells(head[i], separator), numeric)), len(head)
    )
    if start > min(len(head) - 1, MAX_PREAMBLE_LINES):
        raise InputError(
            f"{path} is in an unknown format: it has no rows of samples in its first "
            f"{MAX_PREAMBLE_LINES} lines. Export it as EDF, or as a table with one row for each "
            "sample and one column for each channel."
        )
    header = _header(head[:start], separator, max(numeric) + 1)
    early_lines = [head[index] for index in filled if index >= start][: 4 * _SAMPLED_ROWS]
    early = [split_cells(line, separator) for line in early_lines]
    return Layout(path, separator, tuple(head[:start]), header, tuple(map(tuple, early)), width)


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or (len(cell) < 40 and CLOCK_TIME.search(cell)))


def _separator(lines: Sequence[str]) -> str:
    """The separator that most cleanly cuts `lines` into values."""

    def share_of_values(separator: str) -> float:
        rows = [split_cells(line, separator) for line in lines[:16]]
        if 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            return 0.0
        cells = [cell for row in rows for cell in row if cell.lower() not in NO_VALUE]
        return sum(map(_is_value, cells)) / max(len(cells), 1)

    best = max(_SEPARATORS, key=share_of_values)
    # The OpenBCI GUI keeps its comma and space where the computer writes decimal commas.
    decimal_commas = any(re.search(r"[0-9],[0-9]", line) for line in lines[:16])
    spaced = decimal_commas and share_of_values(COMMA_SPACE) >= max(share_of_values(best), 0.9)
    return COMMA_SPACE if spaced else best


def _is_samples(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    if not numeric or len(cells) <= numeric[-1] or _counts_columns(cells[1:]):
        return False
    values = [cells[c] for c in numeric if cells[c].lower() not in NO_VALUE]
    n_values = sum(map(_is_value, values))
    # A title padded to the table's width is mostly empty; a row with one bad cell is not.
    mostly_filled = 2 * sum(bool(cells[c]) for c in numeric) > len(numeric)
    return mostly_filled and (2 * n_values > len(values) or not values)


def _counts_columns(cells: Sequence[str]) -> bool:
    """Whether cells count up from the start, as they do over columns that have no names."""
    numbers = [cell for cell in cells if cell]
    return len(numbers) > 3 and any(
        numbers == [str(first + i) for i in range(len(numbers))] for first in (0, 1, 2)
    )


def _header(preamble: Sequence[str], separator: str, width: int) -> tuple[str, ...]:
    units: list[str] = []
    for line in reversed(preamble):
        plain = unicodedata.normalize("NFKC", re.sub(r"^\s*[%#]+ *", "", line))
        if listed := _EMOTIV_LABELS.search(plain):
            return tuple(listed[1].split())
        cells = _trimmed(split_cells(plain, separator.strip() or separator))
        if not cells or declared_separator(line):
            continue
        bare = [cell.strip("()[] ") for cell in cells]
        n_units = sum(cell in _OTHER_UNITS or bool(microvolts_per(cell)) for cell in bare)
        if not units and 2 * n_units > len(cells):
            units = bare
            continue
        if _counts_columns(cells):
            return ()
        commented = COMMENT.match(line)
        n_sites = sum(bool(derivation_of(re.split(r"[ _(\[]", cell)[0])) for cell in cells)
        wide = 2 * sum(map(bool, cells)) > width or n_sites > 1
        if len(cells) == width or (wide and not commented):
            units += [""] * len(cells)
            return tuple(
                f"{cell} ({unit})" if unit in ("s", "ms") or microvolts_per(unit) else cell
                for cell, unit in zip(cells, units, strict=False)
            )
    return ()
