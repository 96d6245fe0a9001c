"""Finding out what kind of dataset a path holds, and checking its people."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from edge_ad._text import some
from edge_ad.datasets import labels
from edge_ad.datasets.archives import archive_stem, is_archive, unpack
from edge_ad.datasets.entries import Dataset, Entry, FileSource, file_digest
from edge_ad.datasets.layouts import published as layouts
from edge_ad.datasets.layouts.bids import is_bids, load_bids
from edge_ad.datasets.layouts.table import TABLE_SUFFIXES, find_table, load_table
from edge_ad.datasets.sheets import WORKBOOK_SUFFIXES, lists_files
from edge_ad.errors import InputError
from edge_ad.recordings.legend import Legend

__all__ = [
    "Dataset",
    "Entry",
    "list_recordings",
    "load_dataset",
    "open_dataset",
    "with_reading_notes",
]

_MAX_DEPTH = 3
_VISIT_TITLE = re.compile("visit|session|time ?point|wave", re.IGNORECASE)
_PROBE_BYTES = 1 << 16
_EXPECTED = (
    "Give a BIDS folder with participants.tsv, the Valladolid or Florida folder or archive, "
    "or a CSV or .xlsx with the columns file, person, group."
)


class _NoDatasetError(InputError):
    """The path holds nothing that is laid out as a dataset."""


def load_dataset(
    path: str | Path,
    *,
    eyes: Literal["closed", "all"] = "closed",
    curated: bool = True,
    marks: Mapping[str, str] | None = None,
    count_as: Mapping[str, str] | None = None,
) -> Dataset:
    """List a cohort's recordings. No signal is decoded until `Entry.read`.

    Parameters
    ----------
    path : str or Path
        A folder, an archive, or a table of file, person, group.
    eyes : "closed" or "all"
        Whether eyes-open recordings are left out.
    curated : bool
        Apply what is known about a published cohort's faults, count copies once, and refuse a
        recording listed under two people. False gives the dataset as it is, for auditing:
        never train or score on that.
    marks : dict, optional
        What the recordings' marks mean, such as {"S 2": "eyes open"}.
    count_as : dict, optional
        Groups to count as others, such as {"mild ad": "ad"}.
    """
    if eyes not in ("closed", "all"):
        raise InputError(f"eyes is {eyes!r}; expected 'closed' or 'all'.")
    path = Path(path).expanduser().absolute()
    try:
        dataset = _load(path, all_eyes=eyes == "all", curated=curated)
        dataset = _as_user_says(dataset, marks, count_as or {})
        dataset = _with_group_notes(dataset, path, strict=curated)
        dataset = _in_first_groups(dataset)
        _check_people(dataset, path)
        if eyes == "closed":
            dataset = _without_open_eyes(dataset)
        if curated:
            dataset = _without_copies(dataset)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror}.") from error
    return _not_empty(dataset, path, eyes)


def list_recordings(
    path: str | Path, *, eyes: Literal["closed", "all"] = "closed"
) -> Dataset | None:
    """What a labels file, a BIDS folder or a published cohort lists, for screening.

    Unlike `load_dataset` it needs no labels: a `person` or `group` that is not given is "", and a
    missing file fails only when it is read. None means that `path` is none of those, but perhaps
    a recording or a plain folder.
    """
    path = Path(path).expanduser().absolute()
    try:
        if path.is_file() and not is_archive(path) and not _is_labels_file(path):
            return None
        dataset = _load(path, all_eyes=eyes == "all", curated=True, labelled=False)
    except _NoDatasetError:
        if is_archive(path):
            raise
        return None
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror}.") from error
    dataset = _with_group_notes(dataset, path, strict=False)
    return _not_empty(_without_open_eyes(dataset) if eyes == "closed" else dataset, path, eyes)


def open_dataset(path: str | Path, **options: Any) -> Dataset:
    """As `load_dataset`, but open every recording, and note what the readers had to assume."""
    return with_reading_notes(load_dataset(path, **options))


def with_reading_notes(dataset: Dataset) -> Dataset:
    """Open every recording, and add what the readers had to assume to the dataset's notes."""
    names = defaultdict(list)
    for entry in dataset.entries:
        for note in entry.read().notes:
            names[note].append(entry.name)
    notes = tuple(f"{some(files, 3)}: {note}" for note, files in names.items())
    return replace(dataset, notes=dataset.notes + notes)


def _is_labels_file(path: Path) -> bool:
    if path.name == "participants.tsv" or path.suffix.lower() in WORKBOOK_SUFFIXES:
        return True
    return path.suffix.lower() in TABLE_SUFFIXES and lists_files(path)


def _load(path: Path, *, all_eyes: bool, curated: bool, labelled: bool = True) -> Dataset:
    if not path.exists():
        hint = " To download it, run: edge-ad fetch ds004504" if path.name == "ds004504" else ""
        raise _NoDatasetError(f"{path} does not exist. {_EXPECTED}{hint}")
    if not path.is_dir() and not is_archive(path):
        if path.name == "participants.tsv" and is_bids(path.parent):
            return load_bids(path.parent, path.parent.resolve().name, labelled=labelled)
        if path.suffix.lower() not in TABLE_SUFFIXES or not path.is_file():
            raise _NoDatasetError(f"{path} is not a dataset. {_EXPECTED}")
        name = path.parent.resolve().name if path.stem.lower() == "labels" else path.stem
        return load_table(path, name, labelled=labelled)

    folder, name, unpacked = path, path.resolve().name, False
    for _ in range(_MAX_DEPTH + 2):
        if is_archive(folder):
            folder, name, unpacked = unpack(folder), archive_stem(folder), True
        if table := find_table(folder):
            return load_table(table, name, confined=unpacked, labelled=labelled)
        if is_bids(folder):
            return load_bids(folder, name, labelled=labelled)
        if layouts.is_valladolid(folder):
            return layouts.load_valladolid(folder)
        if layouts.is_florida(folder):
            return layouts.load_florida(folder, all_eyes=all_eyes, curated=curated)
        # Downloads and archives often wrap the dataset in one more folder or archive.
        inside = layouts.children(folder)
        wrapped = [p for p in inside if p.is_dir()]
        wrapped = wrapped or [p for p in inside if is_archive(p) and not unpacked]
        # Whoever screens a folder means the recordings that lie beside that one, too.
        beside = [p for p in inside if p not in wrapped and p.suffix.lower() not in (".md", ".pdf")]
        if len(wrapped) != 1 or (beside and not labelled and not unpacked):
            found = f" It holds {some([p.name for p in inside])}." if inside else " It is empty."
            raise _NoDatasetError(f"No dataset was recognised in {path}.{found} {_EXPECTED}")
        folder, name = wrapped[0], wrapped[0].name
    raise _NoDatasetError(f"No dataset was recognised in {path}. {_EXPECTED}")


def _as_user_says(
    dataset: Dataset, marks: Mapping[str, str] | None, count_as: Mapping[str, str]
) -> Dataset:
    Legend(marks)  # so that a wrong meaning is refused before any file is read
    groups = {labels.parse_group(old): labels.parse_group(new) for old, new in count_as.items()}
    entries = []
    for entry in dataset.entries:
        source = entry.source
        if marks and isinstance(source, FileSource):
            source = replace(source, marks=tuple(marks.items()))
        entries.append(replace(entry, source=source, group=groups.get(entry.group, entry.group)))
    present = {entry.group for entry in dataset.entries}
    notes = tuple(
        f"The group {old} counts as {new}, as asked."
        if old in present
        else f"{dataset.name} has no group {old} to count as {new}."
        for old, new in groups.items()
    )
    return replace(dataset, entries=tuple(entries), notes=dataset.notes + notes)


def _not_empty(dataset: Dataset, path: Path, eyes: str) -> Dataset:
    if not dataset.entries:
        kind = "eyes-closed " if eyes == "closed" else ""
        raise InputError(" ".join([f"{path} holds no {kind}recordings to use.", *dataset.notes]))
    return dataset


def _with_group_notes(dataset: Dataset, path: Path, *, strict: bool) -> Dataset:
    """Name the groups that no model knows, and say how to correct a slip or explain a code."""
    groups = {entry.group for entry in dataset.entries} - {""}
    others = sorted(group for group in groups if not labels.known_group(group))
    if not others:
        return dataset
    notes = [f"Groups other than ad, control and ftd are kept as named: {some(others)}."]
    notes[0] += labels.counting_advice(others) * strict
    notes += [
        f"Warning: did you mean {meant!r} by the group {group!r}? Correct it, or those people "
        "count as a group of their own."
        for group in others
        if (meant := labels.meant_group(group))
    ]
    if codes := [group for group in others if group.isdigit() or len(group) == 1]:
        advice = (
            f"The meaning of a group's code ({some(codes)}) is never guessed. State it in the "
            "column's header, as in: group (0=control, 1=ad)"
        )
        if strict and all(group.isdigit() for group in groups):
            raise InputError(f"{path}: {advice}")
        notes.append(advice)
    return replace(dataset, notes=(*dataset.notes, *notes))


def _in_first_groups(dataset: Dataset) -> Dataset:
    """Someone whose diagnosis changes counts once, in the group of their first visit.

    Without dates or visits, one ID under both ad and control is more likely a slip, and is left
    for `_check_people` to refuse.
    """
    by_person, later, moved = defaultdict(list), set(), []
    for entry in dataset.entries:
        by_person[entry.person].append(entry)
    for person, entries in by_person.items():
        if len(groups := {entry.group for entry in entries}) == 1:
            continue
        if orders := _orders(entries):
            entries = [entries[row] for _, row in sorted(orders)]
        elif all(map(labels.known_group, groups)):
            continue
        later |= {entry.name for entry in entries if entry.group != entries[0].group}
        moved.append(f"{person} ({' to '.join(dict.fromkeys(each.group for each in entries))})")
    note = (
        f"People whose group changes count in that of their first visit, and their recordings in "
        f"another are left out: {some(moved)}."
    )
    kept = tuple(entry for entry in dataset.entries if entry.name not in later)
    return replace(dataset, entries=kept, notes=dataset.notes + (note,) * bool(moved))


def _orders(entries: list[Entry]) -> list[tuple[str, int]]:
    """What to sort one person's entries by: their dates, or their visits' numbers. Else nothing."""
    visits = [
        next((cell for title, cell in each.columns if _VISIT_TITLE.match(title)), "").zfill(8)
        for each in entries
    ]
    for keys in ([entry.recorded or "" for entry in entries], visits):
        if all(keys) and len(set(keys)) > 1:
            is_ordered = all(key[:1].isdigit() and key[-1:].isdigit() for key in keys)
            return [(key * is_ordered, row) for row, key in enumerate(keys)]  # "baseline" is not
    return []


def _check_people(dataset: Dataset, path: Path) -> None:
    spellings: dict[str, str] = {}
    seen: dict[tuple[str, str], tuple[str, str]] = {}
    for entry in dataset.entries:
        spelling = spellings.setdefault(entry.person.casefold(), entry.person)
        if spelling != entry.person:
            raise InputError(
                f"{path}: people {spelling!r} and {entry.person!r} differ only in letter case. "
                "Spell one person the same way throughout."
            )
        for column, value in (("group", entry.group), ("sex", entry.sex)):
            if value is None:
                continue
            first, name = seen.setdefault((entry.person, column), (value, entry.name))
            if first != value:
                raise InputError(
                    f"{path}: person {entry.person!r} has {column} {first!r} in {name} but "
                    f"{value!r} in {entry.name}. Correct it, or give two people different IDs."
                )


def _without_open_eyes(dataset: Dataset) -> Dataset:
    kept = tuple(entry for entry in dataset.entries if entry.eyes == "closed")
    left_out = len(dataset.entries) - len(kept)
    notes = (f"Eyes-open recordings left out: {left_out}.",) if left_out else ()
    return replace(dataset, entries=kept, notes=dataset.notes + notes)


def _probe(entry: Entry) -> tuple[int, int]:
    """Equal for copies, and cheap, so that only likely copies are read whole."""
    files = entry.source.files()
    sizes = [path.stat().st_size for path in files]
    with files[sizes.index(max(sizes))].open("rb") as largest:
        largest.seek(max(sizes) // 2)
        return sum(sizes), hash(largest.read(_PROBE_BYTES))


def _without_copies(dataset: Dataset) -> Dataset:
    alike = defaultdict(list)
    for entry in dataset.entries:
        alike[_probe(entry)].append(entry)
    copies: dict[Entry, list[Entry]] = defaultdict(list)
    # Empty files are no copies: reading them names their real fault.
    for entries in (same for (size, _), same in alike.items() if size and len(same) > 1):
        originals: dict[tuple[bytes, ...], Entry] = {}
        for entry in entries:
            first = originals.setdefault(tuple(map(file_digest, entry.source.files())), entry)
            if first.person != entry.person:
                raise InputError(
                    f"{first.name} (person {first.person!r}) and {entry.name} (person "
                    f"{entry.person!r}) are the same recording, which would put one person on "
                    "both sides of a split. Remove one; `edge-ad audit` lists all such pairs."
                )
            if first is not entry:
                copies[first].append(entry)
    dropped = {entry.name for entries in copies.values() for entry in entries}
    notes = tuple(
        f"Left out as byte-identical to {first.name}: {some([e.name for e in entries])}."
        for first, entries in copies.items()
    )
    kept = tuple(entry for entry in dataset.entries if entry.name not in dropped)
    return replace(dataset, entries=kept, notes=dataset.notes + notes)
