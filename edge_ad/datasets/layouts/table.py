"""Any recordings, listed in a table of file, person, group."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypedDict

from edge_ad._text import some
from edge_ad.datasets import labels
from edge_ad.datasets.archives import inner_parts
from edge_ad.datasets.columns import Column, years_per
from edge_ad.datasets.entries import Dataset, Entry, FileSource
from edge_ad.datasets.own_columns import dates_of, own_columns
from edge_ad.datasets.sheets import WORKBOOK_SUFFIXES, Row, read_sheet
from edge_ad.errors import InputError, Quote
from edge_ad.features.norms import MAX_AGE, parse_sex
from edge_ad.recordings.limits import MAX_SFREQ

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_REQUIRED = ("file", "person", "group")


class Facts(TypedDict):
    """What a row says of a person, as `Entry` takes it."""

    group: str
    sex: str | None
    age: float | None
    mmse: float | None
    columns: tuple[tuple[str, str], ...]


def find_table(folder: Path) -> Path | None:
    """A folder's labels.csv or labels.tsv, or else its labels.xlsx, in any letter case."""
    for names in (("labels.csv", "labels.tsv"), ("labels.xlsx",)):
        tables = sorted(path for path in folder.iterdir() if path.name.lower() in names)
        if len(tables) > 1:
            found = some([path.name for path in tables])
            raise InputError(f"{folder} holds {found}. Give the one to use.")
        if tables:
            return tables[0]
    return None


def load_table(table: Path, name: str, *, confined: bool = False, labelled: bool = True) -> Dataset:
    """One recording a row. With `confined`, files must lie inside the table's folder.

    Unless `labelled`, a row needs only a file, which need not exist.
    """
    required = _REQUIRED if labelled else _REQUIRED[:1]
    _, columns, rows = read_sheet(table, required)
    if not rows:
        raise InputError(f"{table} has no rows under its header. Add one for each recording.")
    entries: dict[str, Entry] = {}
    missing = []
    dates, notes = dates_of(rows)
    for row, recorded in zip(rows, dates, strict=True):
        where, cells, _ = row
        for kind in required:
            if labels.is_blank(cells[kind]) and (kind == "group" or not cells[kind]):
                raise InputError(f"{where}: {kind} is not given. Fill it in or remove the row.")
        if confined and inner_parts(cells["file"]) is None:
            raise InputError(f"{where}: a table in an archive may only list files inside it.")
        path = table.parent / cells["file"]
        if not path.is_file():  # perhaps written on Windows
            path = table.parent / cells["file"].replace("\\", "/")
        if labelled and not path.is_file():
            missing.append(cells["file"])
            continue
        entry = _entry(row, columns, path, _free_name(path, table.parent, entries))
        entries[entry.name] = replace(entry, recorded=recorded)
    if missing:
        raise InputError(
            f"{table} lists files that do not exist: {some(missing)}. "
            "Write each path relative to the table's folder, or in full."
        )
    renamed = [f"{c.title!r} as {kind}" for kind, c in columns.items() if c.title.lower() != kind]
    notes = [f"Columns read: {', '.join(renamed)}."] * bool(renamed) + notes
    return Dataset(name, tuple(entries.values()), tuple(notes))


def person_facts(row: Row, columns: Mapping[str, Column]) -> Facts:
    """The group, sex, age, MMSE and own columns in `row`. The group is "" where it is blank."""
    where, group = row.where, _decoded(row, columns, "group")
    sex = _decoded(row, columns, "sex") or _decoded(row, columns, "gender")
    try:
        known_sex = None if labels.is_blank(sex) else parse_sex(labels.plain(sex))
    except InputError:
        raise InputError(
            f"{where}: sex is ",
            Quote(repr(sex)),
            ". Write F or M, leave it empty, or explain the codes in the "
            "column's header, as in: sex (1=M, 2=F)",
        ) from None
    age, unit = row.cells.get("age", ""), columns["age"].unit if "age" in columns else ""
    scale = years_per("" if labels.is_blank(unit) or labels.is_blank(age) else unit)
    if scale is None:
        raise InputError(
            f"{where}: age is in {unit!r}. Make its Units year, month, week or day in "
            "participants.json."
        )
    count = labels.parse_quantity(age, "age", MAX_AGE / scale, where)
    return Facts(
        group="" if labels.is_blank(group) else labels.parse_group(group),
        sex=known_sex,
        age=None if count is None else min(count * scale, MAX_AGE),
        mmse=labels.parse_quantity(row.cells.get("mmse", ""), "mmse", labels.MAX_MMSE, where),
        columns=own_columns(row, columns),
    )


def _decoded(row: Row, columns: Mapping[str, Column], kind: str) -> str:
    """A cell, or what its column says that it stands for."""
    text = row.cells.get(kind, "")
    # Data frames write whole numbers as 1.0 once a column has an empty cell.
    code = re.sub(r"^(\d+)[.,]0+$", r"\1", labels.plain(text))
    return columns[kind].codes.get(code.lower(), code) if text else ""


def _free_name(path: Path, folder: Path, taken: dict[str, Entry]) -> str:
    inside = path.is_relative_to(folder)
    name = first = path.relative_to(folder).as_posix() if inside else path.name
    count = 1
    while name in taken:
        count += 1
        name = f"{first} ({count})"
    return name


def _entry(row: Row, columns: Mapping[str, Column], path: Path, name: str) -> Entry:
    where, cells, _ = row
    channels, unit = cells.get("channels", ""), cells.get("unit", "")
    # Spaces part the labels only where nothing else does: "EEG Fp1" is one label.
    labelled = re.split(r"\s*[,;|]\s*", channels) if re.search("[,;|]", channels) else None
    rate = re.sub(r"(?i)\s*hz$", "", cells.get("sfreq", ""))
    source = FileSource(
        path,
        sfreq=labels.parse_quantity(rate, "sfreq", MAX_SFREQ, where),
        channels=None if labels.is_blank(channels) else tuple(labelled or channels.split()),
        unit=None if labels.is_blank(unit) else unit,
        stream=None if labels.is_blank(stream := cells.get("stream", "")) else stream,
    )
    return Entry(
        person=labels.plain(cells.get("person", "")),
        name=name,
        source=source,
        eyes=labels.parse_eyes(_decoded(row, columns, "eyes"), where),
        **person_facts(row, columns),
    )
