"""Resting EEG in a BIDS folder, such as OpenNeuro's ds004504."""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from edge_ad._text import some
from edge_ad.datasets import labels
from edge_ad.datasets.columns import Column
from edge_ad.datasets.entries import Dataset, Entry, FileSource
from edge_ad.datasets.layouts.table import person_facts
from edge_ad.datasets.sheets import Row, read_sheet
from edge_ad.errors import InputError
from edge_ad.recordings.events import eyes_in_name
from edge_ad.recordings.text import read_text

_SUFFIXES = {".edf", ".bdf", ".set", ".vhdr", ".fif"}
_PARTICIPANTS = "participants.tsv"
_EEG_FOLDERS = ("sub-*/eeg", "sub-*/ses-*/eeg")
_STEP = re.compile(r"_(?:desc|proc)-[^_]+")  # what a pipeline adds to a recording's name
_DS004504_GROUPS = {"a": "ad", "c": "control", "f": "ftd"}
DS004504_CREDIT = (
    "AHEPA hospital, Thessaloniki (OpenNeuro ds004504, CC0): Miltiadous et al. 2023, "
    "doi:10.3390/data8060095"
)


def is_bids(folder: Path) -> bool:
    """Whether `folder` is the root of a BIDS dataset, or of one of its derivatives."""
    recorded = any(any(folder.glob(pattern)) for pattern in _EEG_FOLDERS)
    return recorded or (folder / _PARTICIPANTS).is_file()


def load_bids(folder: Path, name: str, *, labelled: bool = True) -> Dataset:
    """Every resting recording of everyone in participants.tsv; if `labelled`, who has a group.

    Where derivatives/ holds a cleaned copy of every one, the copies are read instead.
    """
    home = _home(folder)
    name = name if home == folder else home.name
    description = _read_json(home / "dataset_description.json")
    is_ds004504 = name == "ds004504" or "ds004504" in str(description.get("DatasetDOI"))
    people = _participants(home, _DS004504_GROUPS if is_ds004504 else {}, labelled=labelled)
    files, notes = _recordings(folder)

    entries: list[Entry] = []
    ungrouped, other_tasks, unstated = set(), [], 0
    for place, stored in files.items():
        subject = place.parts[0]
        if subject.lower() not in people and labelled:
            raise InputError(
                f"{folder / subject} has no row in participants.tsv. Add one, with n/a as its "
                "group to leave it out."
            )
        row, columns = people.get(subject.lower(), (Row("", {}), {}))
        if labels.is_blank(row.cells.get("group", "")) and labelled:
            ungrouped.add(subject)
            continue
        eyes = eyes_in_name(place.name)
        if eyes is None:
            other_tasks.append(stored.name)
            continue
        if not stored.is_file() and labelled:
            raise InputError(
                f"{stored} is a link to content that was not downloaded. "
                "Run `datalad get` on it, or download the dataset's files."
            )
        unstated += eyes == "unstated"
        entry = Entry(
            person=subject,
            name=stored.relative_to(folder).as_posix(),
            source=FileSource(stored),
            eyes="open" if eyes == "open" else "closed",
            **person_facts(row, columns),
        )
        entries.append(entry)

    recorded = {place.parts[0].lower() for place in files}
    if absent := [subject for subject in people if subject not in recorded]:
        notes.append(f"In participants.tsv but without EEG in this copy: {some(absent)}.")
    if ungrouped:
        notes.append(f"Left out, having no group: {some(sorted(ungrouped))}.")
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


def _home(folder: Path) -> Path:
    """Where the people are listed: a derivative may leave that to the dataset that it is in."""
    if not (folder / _PARTICIPANTS).is_file():
        for parent in (folder.resolve(), folder.resolve().parent):
            if parent.name == "derivatives" and (parent.parent / _PARTICIPANTS).is_file():
                return parent.parent
    return folder


def _participants(
    folder: Path, groups: dict[str, str], *, labelled: bool
) -> dict[str, tuple[Row, dict[str, Column]]]:
    """Each subject's row, and the columns as participants.json and then `groups` explain them."""
    table = folder / _PARTICIPANTS
    if not table.is_file():
        if not labelled:
            return {}
        raise InputError(
            f"{folder} has no participants.tsv. If `edge-ad fetch` was interrupted, run it again; "
            "otherwise add one with the columns participant_id and group."
        )
    sheet = read_sheet(table, ["participant_id"])
    if "group" not in sheet.columns and labelled:
        raise InputError(
            f"{table} has no group or diagnosis column, only {', '.join(sheet.titles)}. "
            "Add one, or list the recordings in a CSV of file, person, group."
        )
    described = {k.lower(): v for k, v in _read_json(folder / "participants.json").items()}
    columns = {
        kind: _explained(kind, column, described.get(column.title.lower()), groups)
        for kind, column in sheet.columns.items()
    }
    people: dict[str, tuple[Row, dict[str, Column]]] = {}
    for row in sheet.rows:
        if not row.cells["person"]:
            raise InputError(f"{table} has a row without a participant_id. Fill it in.")
        subject = "sub-" + row.cells["person"].lower().removeprefix("sub-")
        if people.setdefault(subject, (row, columns))[0].cells != row.cells:
            raise InputError(f"{table} has two different rows for {subject}. Remove one.")
    return people


def _explained(kind: str, column: Column, described: object, groups: dict[str, str]) -> Column:
    """`column`, with the `Levels` and `Units` that participants.json gives it."""
    described = described if isinstance(described, dict) else {}
    levels = described.get("Levels")
    codes = {
        code.lower(): str(meaning.get("Description") if isinstance(meaning, dict) else meaning)
        for code, meaning in (levels.items() if isinstance(levels, dict) else ())
    }
    if kind == "group":  # a level is often a sentence, which makes a worse name than its code
        codes = groups | {code: text for code, text in codes.items() if labels.known_group(text)}
    else:
        codes = {code: text for code, text in codes.items() if code.isdigit()}
    unit = column.unit or str(described.get("Units") or "")
    return column._replace(codes={**codes, **column.codes}, unit=unit)


def _recordings(folder: Path) -> tuple[dict[Path, Path], list[str]]:
    """Each recording's place in the BIDS tree with the file to read for it, and notes."""
    raw, cleaned = _eeg_files(folder), folder / "derivatives"
    versions: dict[str, dict[Path, Path]] = defaultdict(dict)
    for root in (cleaned, *sorted(cleaned.glob("*/"))):
        for place, path in _eeg_files(root).items():
            steps = "".join(_STEP.findall(place.name)) if place not in raw else ""
            label = f"{root.relative_to(folder).as_posix()}/" + (f"*{steps}" if steps else "")
            versions[label][place.with_name(_STEP.sub("", place.name)) if steps else place] = path
    resting = {place for place in raw if eyes_in_name(place.name)}
    # Cleaned and raw recordings are never mixed: the difference could follow the groups.
    whole = [label for label, files in versions.items() if files.keys() >= resting]
    if len(whole) == 1 or "derivatives/" in whole:
        label = min(whole)
        return raw | versions[label], [f"Read from the cleaned copies in {label}."]
    if whole:
        return raw, [
            f"derivatives/ is not used, as it holds several cleaned versions: {some(whole)}. "
            "To use one, give its folder, or list its files in a CSV of file, person, group."
        ]
    return raw, ["derivatives/ is not used: it lacks a copy of some recordings."] * bool(versions)


def _eeg_files(root: Path) -> dict[Path, Path]:
    """The recordings under `root`, by their relative path less its suffix."""
    found = [path for pattern in _EEG_FOLDERS for path in root.glob(f"{pattern}/sub-*_eeg.*")]
    return {
        path.relative_to(root).with_suffix(""): path
        for path in sorted(found)
        if path.suffix.lower() in _SUFFIXES
    }
