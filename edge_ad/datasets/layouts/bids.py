"""Resting EEG in a BIDS folder, such as OpenNeuro's ds004504."""

import json
import re
from pathlib import Path
from typing import Any

from edge_ad.datasets import labels
from edge_ad.datasets.entries import Dataset, Entry, FileSource, some
from edge_ad.errors import InputError
from edge_ad.features.norms import MAX_AGE
from edge_ad.recordings.text import read_table, read_text

_SUFFIXES = {".edf", ".bdf", ".set", ".vhdr", ".fif"}
_GROUP_COLUMNS = ("group", "diagnosis")
_DS004504_GROUPS = {"a": "ad", "c": "control", "f": "ftd"}
DS004504_CREDIT = (
    "AHEPA hospital, Thessaloniki (OpenNeuro ds004504, CC0): Miltiadous et al. 2023, "
    "doi:10.3390/data8060095"
)


def is_bids(folder: Path) -> bool:
    """Whether `folder` is the root of a BIDS dataset."""
    return (folder / "participants.tsv").is_file() or any(folder.glob("sub-*/eeg"))


def load_bids(folder: Path, name: str) -> Dataset:
    """Every resting recording of everyone who has a group in participants.tsv.

    Where derivatives/ holds a cleaned copy of every recording, the copies are read instead.
    """
    description = _read_json(folder / "dataset_description.json")
    is_ds004504 = name == "ds004504" or "ds004504" in str(description.get("DatasetDOI"))
    groups = dict(_DS004504_GROUPS) if is_ds004504 else {}
    for code, meaning in _levels(folder, _GROUP_COLUMNS).items():
        if group := labels.known_group(meaning):
            groups[code] = group
    sexes = {c: sex for c, sex in _levels(folder, ("sex", "gender")).items() if c.isdigit()}
    people = _participants(folder)
    files, notes = _recordings(folder)

    entries: list[Entry] = []
    ungrouped, other_tasks, unstated = set(), [], 0
    for path, stored in files.items():
        subject = path.relative_to(folder).parts[0]
        row = people.get(subject.lower())
        if row is None:
            raise InputError(
                f"{folder / subject} has no row in participants.tsv. Add one, with n/a as its "
                "group to leave it out."
            )
        if labels.is_blank(row["group"]):
            ungrouped.add(subject)
            continue
        eyes = _eyes(path)
        if eyes is None:
            other_tasks.append(path.name)
            continue
        if not stored.is_file():
            raise InputError(
                f"{stored} is a link to content that was not downloaded. "
                "Run `datalad get` on it, or download the dataset's files."
            )
        unstated += eyes == "unstated"
        where = f"{folder / 'participants.tsv'}, row of {subject}"
        sex = row.get("sex") or row.get("gender", "")
        entry = Entry(
            person=subject,
            group=groups.get(row["group"].lower()) or labels.parse_group(row["group"]),
            name=stored.relative_to(folder).as_posix(),
            source=FileSource(stored),
            sex=labels.parse_sex(sexes.get(sex, sex), where),
            age=labels.parse_quantity(row.get("age", ""), "age", MAX_AGE, where),
            mmse=labels.parse_quantity(row.get("mmse", ""), "mmse", labels.MAX_MMSE, where),
            eyes="open" if eyes == "open" else "closed",
        )
        entries.append(entry)

    recorded = {path.relative_to(folder).parts[0].lower() for path in files}
    if absent := [subject for subject in people if subject not in recorded]:
        notes.append(f"In participants.tsv but without EEG in this copy: {some(absent)}.")
    if ungrouped:
        notes.append(f"Left out for want of a group: {some(sorted(ungrouped))}.")
    if other_tasks:
        notes.append(
            f"Left out because the task is not named as rest: {some(other_tasks, 3)}. "
            "To use them, list them in a CSV of file, person, group."
        )
    if unstated:
        notes.append(f"Resting recordings taken as eyes closed, which is not stated: {unstated}.")
    if is_ds004504:
        return Dataset("ds004504", tuple(entries), tuple(notes), DS004504_CREDIT)
    return Dataset(name, tuple(entries), tuple(notes), _credit(description))


def _read_json(path: Path) -> dict[str, Any]:
    if not path.is_file():
        return {}
    try:
        content = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Correct or remove it.") from None
    return content if isinstance(content, dict) else {}


def _credit(description: dict[str, Any]) -> str:
    authors = description.get("Authors")
    if isinstance(authors, list):
        authors = some([str(author) for author in authors], 3)
    parts = (description.get("Name"), authors, description.get("DatasetDOI"))
    return "; ".join(str(part) for part in parts if part)


def _levels(folder: Path, names: tuple[str, ...]) -> dict[str, str]:
    """What participants.json says that the codes of a column mean."""
    columns = {k.lower(): v for k, v in _read_json(folder / "participants.json").items()}
    column = next((columns[name] for name in names if name in columns), None)
    levels = column.get("Levels") if isinstance(column, dict) else None
    return {
        code.lower(): str(meaning.get("Description") if isinstance(meaning, dict) else meaning)
        for code, meaning in (levels.items() if isinstance(levels, dict) else ())
    }


def _participants(folder: Path) -> dict[str, dict[str, str]]:
    table = folder / "participants.tsv"
    if not table.is_file():
        raise InputError(
            f"{folder} has no participants.tsv. If `edge-ad fetch` was interrupted, run it again; "
            "otherwise add one with the columns participant_id and group."
        )
    people: dict[str, dict[str, str]] = {}
    for row in read_table(table, ["participant_id"]):
        column = next((name for name in _GROUP_COLUMNS if name in row), None)
        if column is None:
            raise InputError(
                f"{table} has no group or diagnosis column, only {', '.join(row)}. "
                "Add one, or list the recordings in a CSV of file, person, group."
            )
        if not row["participant_id"]:
            raise InputError(f"{table} has a row without a participant_id. Fill it in.")
        subject = "sub-" + row["participant_id"].lower().removeprefix("sub-")
        row["group"] = row[column]
        if people.setdefault(subject, row) != row:
            raise InputError(f"{table} has two different rows for {subject}. Remove one.")
    return people


def _recordings(folder: Path) -> tuple[dict[Path, Path], list[str]]:
    """Each recording's place in the BIDS tree with the file to read for it, and notes."""
    cleaned = folder / "derivatives"
    raw, derived = _eeg_files(folder), _eeg_files(cleaned)
    if derived and derived.keys() >= raw.keys():
        files = {folder / key: path for key, path in derived.items()}
        return files, ["Read from the cleaned copies in derivatives/."]
    # Cleaned and raw recordings are never mixed: the difference could follow the groups.
    note = "derivatives/ is not used: it lacks a copy of some recordings."
    return {folder / key: path for key, path in raw.items()}, [note] if derived else []


def _eeg_files(root: Path) -> dict[Path, Path]:
    """The recordings under `root`, by their relative path less its suffix."""
    found = [*root.glob("sub-*/eeg/sub-*_eeg.*"), *root.glob("sub-*/ses-*/eeg/sub-*_eeg.*")]
    return {
        path.relative_to(root).with_suffix(""): path
        for path in sorted(found)
        if path.suffix.lower() in _SUFFIXES
    }


def _eyes(path: Path) -> str | None:
    """The eye state in a file's name: closed, open, unstated at rest, or None in a task."""
    words = re.findall(r"_(?:task|acq)-([^_]+)", path.name.lower())
    closed = any(re.search(r"eyes?close|^(rest\w*)?(closed|ec)$", word) for word in words)
    opened = any(re.search(r"eyes?open|^(rest\w*)?(open|eo)$", word) for word in words)
    if closed != opened:
        return "closed" if closed else "open"
    at_rest = not closed and any(word.startswith("rest") for word in words)
    return "unstated" if at_rest else None
