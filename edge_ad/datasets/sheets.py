"""The rows of a labels file, whether it is text or an Excel workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from edge_ad.datasets.columns import Column, find_columns, kinds_in
from edge_ad.errors import InputError, Quote, require
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.limits import MAX_PREAMBLE_LINES, MAX_TEXT_BYTES
from edge_ad.recordings.sites import listing
from edge_ad.recordings.text import declared_separator, encoding_of, read_text, split_cells

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_SEPARATORS = ("\t", ";", ",", "|")
_HEAD_BYTES = 1 << 16
_MAX_CELLS = 2_000_000
# In Western text an accent or two lean on a plain letter, and do not spell a character of UTF-8.
_WESTERN = re.compile(
    r"(?![Â-ß][ŠšŒœŽžŸ])(?:(?<=[A-Za-z])[À-ÿŠšŒœŽžŸ]{1,2}|[À-ÿŠšŒœŽžŸµ]{1,2}(?=[A-Za-z]))"
    r"(?![^\0-\x7f])|(?<![^\0-\x7f])[°º\xa0\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}]"
)


class Row(NamedTuple):
    """A row's place, for messages, and its trimmed cells under "file", "person" and so on.

    `as_written` has every titled cell under its own title.
    """

    where: str
    cells: dict[str, str]
    as_written: tuple[tuple[str, str], ...] = ()


class Sheet(NamedTuple):
    """The columns that were recognised among `titles`, and the rows under them."""

    titles: list[str]
    columns: dict[str, Column]
    rows: list[Row]


def read_sheet(path: Path, required: Sequence[str]) -> Sheet:
    """The table under the first row that has every `required` column, by any of its names.

    Anything above that header, empty rows and repeats of the header are skipped.
    """
    is_workbook = path.suffix.lower() in WORKBOOK_SUFFIXES
    return (_read_workbook if is_workbook else _read_delimited)(path, required)


def lists_files(path: Path) -> bool:
    """Whether a text file of any size has a column of file names, as no table of samples has."""
    with file_access(str(path)), path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    lines = head.decode(encoding_of(head), "replace").splitlines() or [""]
    for index, separator, titles in _possible_headers(lines):
        if "file" in kinds_in(titles):
            place = next(i for i, title in enumerate(titles) if "file" in kinds_in([title]))
            below = [split_cells(line, separator)[place : place + 1] for line in lines[index + 1 :]]
            names = [cells[0] for cells in below if any(cells)]
            if len(kinds_in(titles) & {"person", "group"}) == 2 and not names:
                return True
            # A table of samples may name its own file in every row.
            several = len(set(names)) * 2 > len(names) or len(names) < 20
            if names and several and 2 * sum(map(_has_suffix, names)) >= len(names):
                return True
    return False


def _has_suffix(name: str) -> bool:
    return bool(re.search(r"\.[A-Za-z]{3,4}(?:\.gz)?$", name))


def _sheet(
    source: str, titles: list[str], numbered: Iterable[tuple[str, list[str]]], advice: str = ""
) -> Sheet:
    columns, rows = find_columns(titles, source), []
    for place, cells in numbered:
        if not any(cells) or _rejoined([c.lower() for c in cells]) == [t.lower() for t in titles]:
            continue
        if any(cells[len(titles) :]):
            raise InputError(
                f"{source}, {place} has {len(cells)} cells under {len(titles)} headers. {advice}"
            )
        cells += [""] * (len(titles) - len(cells))
        found = {kind: cells[column.place] for kind, column in columns.items()}
        written = tuple((title, cell) for title, cell in zip(titles, cells, strict=False) if title)
        rows.append(Row(f"{source}, {place}", found, written))
    return Sheet(titles, columns, rows)


def _no_header(path: Path, required: Sequence[str], rows: Iterable[list[str]]) -> InputError:
    needs = f"{path} needs a header row with the columns {', '.join(required)}; "
    filled = [row for row in rows if any(row)]
    if not filled:
        return InputError(needs, "it is empty.")
    nearest = max(filled, key=lambda row: len(kinds_in(row)))
    if not (known := kinds_in(nearest)):
        return InputError(needs, "it starts with ", Quote(repr(", ".join(nearest)[:80])), ".")
    lacking = " or ".join(title for title in required if not kinds_in([title]) <= known)
    advice = f" says {lacking}. Rename that column, or add it."
    return InputError(needs, "none of ", Quote(listing(nearest)), advice)


def _possible_headers(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each early line's index, with each separator that it could have and its cells then."""
    declared = declared_separator(lines[0])
    for index, line in enumerate(lines[:MAX_PREAMBLE_LINES]):
        if line.strip() and not declared_separator(line):
            commonest_first = sorted(_SEPARATORS, key=line.count, reverse=True)
            for separator in [declared] if declared else [*commonest_first, " "]:
                yield index, separator, _rejoined(split_cells(line, separator))


def _rejoined(cells: list[str]) -> list[str]:
    """Mend a title such as `group (0=control, 1=ad)` that was typed without quotation marks."""
    joined = re.sub(r"\([^()]*=[^()]*\)", lambda m: m[0].replace("\0", ", "), "\0".join(cells))
    return joined.split("\0")


def _read_delimited(path: Path, required: Sequence[str]) -> Sheet:
    lines = read_text(path).split("\n")
    headers = (each for each in _possible_headers(lines) if kinds_in(each[2]) >= kinds_in(required))
    # A title such as "File list" would pass for the header of a table that needs only files.
    fullest = max(headers, key=lambda each: len(kinds_in(each[2])), default=None)
    if fullest is None:
        raise _no_header(path, required, (titles for _, _, titles in _possible_headers(lines)))
    start, separator, _ = fullest
    reader = csv.reader(
        io.StringIO("\n".join([*lines[start:], "\n"])), delimiter=separator, skipinitialspace=True
    )
    try:
        titles = _rejoined([cell.strip() for cell in next(reader)])
        rows = [(start + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {start + reader.line_num}: {error}. Check its quotation marks."
        ) from None
    # The empty line added above is swallowed only by a quotation that never ends.
    if not rows or rows[-1][1]:
        number = rows[-2][0] + 1 if len(rows) > 1 else start + 1
        raise InputError(f"{path} has unpaired quotation marks from line {number} on. Pair them.")
    if not kinds_in(titles) >= kinds_in(required):
        raise _no_header(path, required, [titles])
    advice = f"Put quotation marks around any cell that contains {separator!r}."
    sheet = _sheet(str(path), titles, ((f"line {n}", cells) for n, cells in rows), advice)
    with file_access(str(path)):
        if encoding_of(path.read_bytes() + b"\n") == "cp1252":
            _check_guessed_encoding(sheet.rows)
    return sheet


def _check_guessed_encoding(rows: Iterable[Row]) -> None:
    """Misread, these cells could make two people of one."""
    for where, cells, _ in rows:
        for cell in (cells.get(kind, "") for kind in ("file", "person", "group")):
            if not _WESTERN.sub("", cell).isascii():
                raise InputError(
                    f"{where} is in an unknown or mixed encoding: it reads ",
                    Quote(repr(cell[:40])),
                    ". Save the file as UTF-8.",
                )


def _read_workbook(path: Path, required: Sequence[str]) -> Sheet:
    grids, sheets = _grids(path), {}
    for name, grid in grids.items():
        kinds = [kinds_in(row) for row in grid[:MAX_PREAMBLE_LINES]]
        if complete := [found for found in kinds if found >= kinds_in(required)]:
            start = kinds.index(max(complete, key=len))
            numbered = ((f"row {n}", row) for n, row in enumerate(grid[start + 1 :], start + 2))
            sheets[name] = _sheet(str(path), grid[start], numbered)
    if not sheets:
        raise _no_header(path, required, (row for grid in grids.values() for row in grid[:20]))
    filled = [name for name, sheet in sheets.items() if sheet.rows] or [next(iter(sheets))]
    if len(filled) > 1:
        raise InputError(
            f"{path} lists recordings on several sheets: ",
            Quote(listing(filled)),
            ". Put them on one, or hide the others.",
        )
    return sheets[filled[0]]


def _grids(path: Path) -> dict[str, list[list[str]]]:
    """The cells of each visible sheet, as text."""
    openpyxl = require("openpyxl", extra="xlsx")
    too_large = InputError(
        f"{path} is too large for a labels file. Copy the table alone into a new workbook."
    )
    try:
        with file_access(str(path)), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that it does not know
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > 4 * MAX_TEXT_BYTES:
                    raise too_large
            values, formulas = (openpyxl.load_workbook(path, data_only=on) for on in (True, False))
    except InputError:
        raise
    except Exception as error:  # a damaged file may make the library raise anything
        raise InputError(
            f"{path} is damaged, has a password, or is no Excel workbook. Save it again, or as CSV."
        ) from error
    grids: dict[str, list[list[str]]] = {}
    for sheet in (sheet for sheet in values.worksheets if sheet.sheet_state == "visible"):
        if sheet.max_row * sheet.max_column > _MAX_CELLS:
            raise too_large
        grid = grids[sheet.title] = []
        for row in sheet.iter_rows(min_row=1, min_col=1):
            grid.append(["" if cell.value is None else str(cell.value).strip() for cell in row])
            # A program that writes a formula stores no result: that is not an empty cell.
            for cell in (cell for cell in row if cell.value is None and cell.data_type == "n"):
                if formulas[sheet.title][cell.coordinate].data_type == "f":
                    raise InputError(
                        f"{path}, cell {cell.coordinate} is a formula that was never calculated. "
                        "Open the workbook in a spreadsheet program and save it."
                    )
        for merged in sheet.merged_cells.ranges:
            for cells in grid[merged.min_row : merged.max_row]:
                cells[merged.min_col - 1] = grid[merged.min_row - 1][merged.min_col - 1]
    return grids
