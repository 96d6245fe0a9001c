"""Any recordings, listed in a table of file, person, group."""

import re
from pathlib import Path

from edge_ad.datasets import labels
from edge_ad.datasets.archives import inner_parts
from edge_ad.datasets.entries import Dataset, Entry, FileSource, some
from edge_ad.errors import InputError
from edge_ad.features.norms import MAX_AGE
from edge_ad.recordings.limits import MAX_SFREQ
from edge_ad.recordings.text import read_table

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_REQUIRED = ("file", "person", "group")


def find_table(folder: Path) -> Path | None:
    """A folder's labels.csv or labels.tsv, in any letter case."""
    tables = sorted(p for p in folder.iterdir() if p.name.lower() in ("labels.csv", "labels.tsv"))
    if len(tables) > 1:
        raise InputError(f"{folder} holds {some([p.name for p in tables])}. Give the one to use.")
    return tables[0] if tables else None


def load_table(table: Path, name: str, *, confined: bool = False) -> Dataset:
    """One recording a row. With `confined`, files must lie inside the table's folder."""
    entries: dict[str, Entry] = {}
    notes, missing = [], []
    rows = read_table(table, _REQUIRED)
    if not rows:
        raise InputError(f"{table} has no rows under its header. Add one for each recording.")
    for row in rows:
        where = f"{table}, row of {row['file'] or row['person'] or row['group']!r}"
        for column in _REQUIRED:
            if labels.is_blank(row[column]) and (column == "group" or not row[column]):
                raise InputError(f"{where}: {column} is not given. Fill it in or remove the row.")
        if confined and inner_parts(row["file"]) is None:
            raise InputError(f"{where}: a table in an archive may only list files inside it.")
        path = table.parent / row["file"]
        if not path.is_file():  # perhaps written on Windows
            path = table.parent / row["file"].replace("\\", "/")
        if not path.is_file():
            missing.append(row["file"])
            continue
        entry = _entry(row, path, _free_name(path, table.parent, entries), where)
        entries[entry.name] = entry
    if missing:
        raise InputError(
            f"{table} lists files that do not exist: {some(missing)}. "
            "Write each path relative to the table's folder, or in full."
        )
    if others := sorted({e.group for e in entries.values() if not labels.known_group(e.group)}):
        notes.append(f"Groups other than ad, control and ftd are kept as named: {some(others)}.")
    return Dataset(name, tuple(entries.values()), tuple(notes))


def _free_name(path: Path, folder: Path, taken: dict[str, Entry]) -> str:
    inside = path.is_relative_to(folder)
    name = first = path.relative_to(folder).as_posix() if inside else path.name
    count = 1
    while name in taken:
        count += 1
        name = f"{first} ({count})"
    return name


def _entry(row: dict[str, str], path: Path, name: str, where: str) -> Entry:
    channels, unit = row.get("channels", ""), row.get("unit", "")
    # Spaces part the labels only where nothing else does: "EEG Fp1" is one label.
    labelled = re.split(r"\s*[,;|]\s*", channels) if re.search("[,;|]", channels) else None
    source = FileSource(
        path,
        sfreq=labels.parse_quantity(row.get("sfreq", ""), "sfreq", MAX_SFREQ, where),
        channels=None if labels.is_blank(channels) else tuple(labelled or channels.split()),
        unit=None if labels.is_blank(unit) else unit,
    )
    return Entry(
        person=labels.plain(row["person"]),
        group=labels.parse_group(row["group"]),
        name=name,
        source=source,
        sex=labels.parse_sex(row.get("sex") or row.get("gender", ""), where),
        age=labels.parse_quantity(row.get("age", ""), "age", MAX_AGE, where),
        mmse=labels.parse_quantity(row.get("mmse", ""), "mmse", labels.MAX_MMSE, where),
        eyes=labels.parse_eyes(row.get("eyes", ""), where),
    )
