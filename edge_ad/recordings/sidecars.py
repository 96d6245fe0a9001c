"""What the files beside a recording say about it: those of BIDS and EmotivPRO."""

import json
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.events import Annotation, Kind, eyes_in_prose, eyes_in_task, meanings_of
from edge_ad.recordings.filters import narrowest, passband_in, passband_of
from edge_ad.recordings.legend import spelling
from edge_ad.recordings.recording import Passband
from edge_ad.recordings.text import NUMBER, read_text, split_cells

_SUFFIXES = ("channels.tsv", "events.tsv", "events.json", "eeg.json")
_EMOTIV_MARKERS = "intervalMarker.csv"
_TEXT_COLUMNS = (
    *("trial_type", "value", "event_type", "event", "type"),
    *("label", "description", "annotation", "condition", "marker"),
    *("state", "eyes", "eye_state", "stage", "sleep_stage"),
    "marker_value",
)
# Only these titles give their cells a meaning: a "stage" of 2 may be the study's own.
_TELLING_COLUMNS = {"eyes": "eyes", "eye_state": "eyes", "sleep_stage": "sleep stage"}
_OTHER_TYPES = re.compile(r"[HV]?EOG|E[CK]G|EMG|TRIG|RESP|TEMP|GSR|PPG", re.IGNORECASE)
_CUTOFF_KEY = re.compile(r"(?!.*(?:roll|slope|trans|width|sampl)).*(?:cut|freq|hz)", re.IGNORECASE)
_FILTER_KIND = re.compile(r"(?:high|low|band).?(?:pass|cut)|anti.?alias|\b[hlb]pf?\b", re.I)
_LONGEST_PREAMBLE = 10  # lines
_HIGHEST_HIGHPASS, _LOWEST_LOWPASS = 12.0, 3.0


class ListedChannel(NamedTuple):
    """A row of channels.tsv."""

    bad: bool
    is_eeg: bool
    unit: str
    reference: str | None
    passband: Passband


@dataclass(frozen=True)
class Sidecars:
    """`annotations` are in seconds, `channels` by label, and `passband` holds for every channel.

    `eyes` has the states that the description of the task speaks of.
    """

    annotations: list[Annotation] = field(default_factory=list)
    channels: dict[str, ListedChannel] = field(default_factory=dict)
    passband: Passband = field(default_factory=Passband)
    notes: list[str] = field(default_factory=list)
    eyes: set[Kind] = field(default_factory=set)


def read_sidecars(path: Path) -> Sidecars:
    """Read those that apply to the recording at `path`; usually there are none."""
    found, notes = sidecars_of(path), list[str]()

    def merged_json(suffix: str) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for file in reversed(found[suffix]):
            try:
                content |= json.loads(read_text(file, lenient=True).strip() or "{}")
            except (ValueError, TypeError, RecursionError):
                notes.append(f"{file.name} is not valid JSON, so whatever it states is unknown.")
        return content

    description, legend = merged_json("eeg.json"), merged_json("events.json")
    texts = [
        text
        for key in ("HardwareFilters", "SoftwareFilters")
        for text in _filter_texts("", description.get(key))
    ]
    lists = [(file, "onset") for file in found["events.tsv"][:1]]
    lists += [(file, "latency") for file in found[_EMOTIV_MARKERS]]
    task = str(description.get("TaskName", ""))
    prose = ". ".join(str(description.get(key, "")) for key in ("TaskDescription", "Instructions"))
    return Sidecars(
        [each for file, onset in lists for each in _annotations(file, onset, legend, notes)],
        {name: row for file in found["channels.tsv"][:1] for name, row in _channels(file, notes)},
        narrowest(*map(passband_in, texts)),
        notes,
        eyes_in_task(task[:100]) or eyes_in_prose(prose),
    )


def sidecars_of(path: Path) -> dict[str, list[Path]]:
    """The files of each kind that apply to `path`, the nearest and most specific first.

    A file applies if the recording's name has all of its entities, such as `task-rest`.
    """
    stem = path.name.split(".")[0] if path.name.startswith("sub-") else path.stem
    stem = stem.removesuffix("_eeg")
    found = {suffix: [path.with_name(f"{stem}_{suffix}")] for suffix in _SUFFIXES}
    if stem.startswith("sub-"):
        folders, entities = [path.parent], set(stem.split("_"))
        while folders[-1].name == "eeg" or folders[-1].name in entities:
            folders.append(folders[-1].parent)
        for folder in folders:
            for suffix, files in found.items():
                named = {
                    file: set(file.name.split("_")[:-1]) for file in folder.glob(f"*_{suffix}")
                }
                named |= {folder / suffix: set()} if len(folders) > 1 else {}
                fitting = [file for file in named if named[file] <= entities and file != files[0]]
                files += sorted(fitting, key=lambda file: (-len(named[file]), file))
    # EmotivPRO adds .md and .pm to the name of the samples, for motion and performance metrics.
    found[_EMOTIV_MARKERS] = [
        path.with_name(f"{name}_{_EMOTIV_MARKERS}")
        for name in dict.fromkeys((path.stem, re.sub(r"(?:\.(?:md|mc|pm|fe|bp))+$", "", path.stem)))
    ]
    return {
        suffix: [file for file in files if _is_there(file) and file != path]
        for suffix, files in found.items()
    }


def _is_there(file: Path) -> bool:
    """A link to content that was never fetched counts, so that reading it gives an error."""
    try:
        return file.is_file() or file.is_symlink()
    except OSError:  # the name is too long to exist
        return False


def _rows(file: Path, key: str, notes: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row under the header that has `key`, with its line number, less the cells with n/a."""
    text = unicodedata.normalize("NFKC", read_text(file, lenient=True))
    lines = enumerate(text.split("\n"), 1)
    headers = (
        ([_title(name) for name in split_cells(line, separator)], separator)
        for _, line in islice(lines, _LONGEST_PREAMBLE)
        for separator in "\t;, "
    )
    header, separator = next((each for each in headers if key in each[0]), (None, ""))
    if header is None:
        notes.append(f"{file.name} has no column {key}, so whatever it states is unknown.")
        return
    for number, line in lines:
        cells = zip(header, split_cells(line, separator), strict=False)
        row = {name: cell for name, cell in cells if cell.lower() not in ("", "n/a", "nan")}
        if row and row.get(key, "").lower() != key:
            yield number, row


def _title(name: str) -> str:
    return re.sub("[ -]", "_", name.lower())


def _code(cell: str) -> str:
    """One form for a level: 2.0 is 2, and `Stimulus/S  2` is `S 2`."""
    return re.sub(r"^stimulus/|(?<=[0-9])\.0+$", "", spelling(cell))


def _number(cell: str) -> float | None:
    bare = cell.lower().removesuffix("hz").strip()
    return float(bare.replace(",", ".")) if NUMBER.fullmatch(bare) else None


def _channels(file: Path, notes: list[str]) -> Iterator[tuple[str, ListedChannel]]:
    for _, row in _rows(file, "name", notes):
        if "name" not in row:
            continue
        low, high = passband_of(
            _number(row.get("low_cutoff", "")), _number(row.get("high_cutoff", ""))
        )
        # Datasets disagree on which column is which, so a lone value goes by its size.
        if (low or 0) > _HIGHEST_HIGHPASS or (high or math.inf) < _LOWEST_LOWPASS:
            low, high = (low, high) if low and high else (high, low)
        listed = ListedChannel(
            bad=row.get("status", "").lower() == "bad",
            is_eeg=not _OTHER_TYPES.fullmatch(row.get("type", "")),
            unit=row.get("units", ""),
            reference=row.get("reference"),
            passband=Passband(low, high),
        )
        yield row["name"], listed


def _annotations(
    file: Path, onset_column: str, legend: dict[str, Any], notes: list[str]
) -> Iterator[Annotation]:
    levels = {
        (_title(column), _code(code)): str(
            text.get("Description") if isinstance(text, dict) else text
        )
        for column, entry in legend.items()
        if isinstance(entry, dict) and isinstance(entry.get("Levels"), dict)
        for code, text in entry["Levels"].items()
    }
    for number, row in _rows(file, onset_column, notes):
        # A mark without a time is kept, so that the result names it.
        onset = _number(row[onset_column]) if onset_column in row else math.nan
        duration = _number(row.get("duration", "0"))
        if onset is None or duration is None:
            raise InputError(
                f"{file}, line {number}: ",
                Quote(repr(row[onset_column if onset is None else "duration"][:40])),
                " is not a number of seconds. Correct it, or write n/a.",
            )
        channels = tuple(filter(None, re.split(r" *[,;|] *", row.get("channel", ""))))
        texts = []
        for column, cell in row.items():
            level = levels.get((column, _code(cell)))
            if level or column in _TEXT_COLUMNS:
                titled = f"{_TELLING_COLUMNS[column]} {cell}" if column in _TELLING_COLUMNS else ""
                texts += [cell] if meanings_of(cell) else [cell, level or titled]
        text, *also = dict.fromkeys(filter(None, texts)) or [""]
        yield Annotation(text, onset, onset + duration, channels, tuple(also))


def _filter_texts(name: str, value: Any, depth: int = 0) -> Iterator[str]:
    """One text for each setting of the filters in `value`, which BIDS leaves free in form."""
    if isinstance(value, dict) and depth < 4:
        kinds = [str(each) for key, each in value.items() if key.lower().endswith("type")]
        name = next((kind for kind in kinds if re.search("pass|notch|stop", kind, re.I)), name)
        for key, setting in value.items():
            if re.search("notch|stop", f"{name} {key}", re.IGNORECASE):
                continue
            if isinstance(setting, dict):
                yield from _filter_texts(key, setting, depth + 1)
                continue
            stated = [f"{key} {setting}", str(setting)]
            if _CUTOFF_KEY.match(key) and (kind := _FILTER_KIND.search(name)):
                stated.append(f"{kind[0]} {setting}")
            yield next((text for text in stated if any(passband_in(text))), "")
    elif isinstance(value, str):
        yield value
