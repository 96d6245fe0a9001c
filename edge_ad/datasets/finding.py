"""From the paths that a user gives to the recordings that they stand for."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NoReturn

from edge_ad._text import some
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.options import scope_of
from edge_ad.recordings.read import files_of, named_as_recording, read_recording, seems_recording
from edge_ad.recordings.recording import Recording
from edge_ad.visits.batch import Item

if TYPE_CHECKING:
    from edge_ad.datasets.entries import Entry

Reading = dict[str, Any]  # keyword arguments of `read_recording`
Notify = Callable[[str], None]

_SIDECARS = ("channels", "electrodes", "events")  # the tables that BIDS puts beside a recording


def find_items(
    paths: Sequence[str], reading: Reading, person: str | None, about: Person, note: Notify
) -> list[Item]:
    """Each recording, and those in each folder, BIDS root or labels file.

    `reading`, `person` and `about` hold where labels do not say. A path that cannot be listed
    becomes an item that raises when it is read.
    """
    items = []
    for path in paths:
        passed_over: list[str] = []
        found = list(_find(path, reading, passed_over, set(), note))
        if passed_over:
            note(f"Skipped files that do not look like recordings: {some(passed_over)}.")
        empty = InputError(f"{path} holds no recording that edge-ad knows by its name or content.")
        items += found or [Item(source=path, read=partial(_fail, empty))]
    return [
        replace(item, person=item.person or person, about=_either(item.about, about))
        for item in items
    ]


def _find(
    path: str, reading: Reading, passed_over: list[str], seen: set[Path], note: Notify
) -> Iterator[Item]:
    if named_as_recording(Path(path)) and os.path.isfile(path):  # noqa: PTH113  never raises
        yield _file(path, reading)
        return
    # Only now, as loading these takes longer than screening a short file.
    from edge_ad.datasets.layouts.published import children
    from edge_ad.datasets.load import list_recordings

    eyes: Literal["all", "closed"] = "all" if reading.get("score_all") else "closed"
    try:
        if os.path.exists(path) and (study := list_recordings(path, eyes=eyes)):  # noqa: PTH110
            for remark in study.notes:
                note(f"{path}: {remark}")
            yield from (_listed(entry, path, reading) for entry in study.entries)
        elif not os.path.isdir(path) or Path(path).suffix.lower() == ".mff":  # noqa: PTH112
            yield _file(path, reading)
        elif (real := Path(path).resolve()) not in seen:  # links may lead in a circle
            seen.add(real)
            inside = children(Path(path))
            recordings = _recordings([each for each in inside if not each.is_dir()])
            stems = {each.stem for each in recordings}
            stems |= {
                f"{s[:-4]}_{sidecar}" for s in stems if s.endswith("_eeg") for sidecar in _SIDECARS
            }
            for each in inside:
                if each.is_dir():
                    yield from _find(str(each), reading, passed_over, seen, note)
                elif each in recordings:
                    yield _file(str(each), reading)
                elif each.stem not in stems:  # or it is part of a recording
                    passed_over.append(str(each))
    except InputError as error:
        yield Item(source=path, read=partial(_fail, error))
    except OSError as error:
        failure = InputError(f"Cannot read {error.filename or path}: {error.strerror}.")
        yield Item(source=path, read=partial(_fail, failure))


def _recordings(files: list[Path]) -> set[Path]:
    found = set(filter(seems_recording, files))
    split = [files_of(each) for each in found if each.suffix.lower() == ".fif"]
    return found - {part for parts in split for part in parts[1:]}


def _file(path: str, reading: Reading) -> Item:
    return Item(source=path, read=partial(read_recording, path, **reading), reading=reading)


def _listed(entry: "Entry", study: str, reading: Reading) -> Item:
    from edge_ad.datasets.entries import FileSource

    item = Item(source=f"{study}: {entry.name}", read=partial(_read_in_scope, entry, reading))
    if isinstance(entry.source, FileSource):
        path = entry.source.path
        if not Path(study).is_absolute() and path.is_relative_to(Path.cwd()):
            path = path.relative_to(Path.cwd())
        item = _file(str(path), reading | entry.source.options())
    return replace(
        item,
        person=entry.person or None,
        group=entry.group or None,
        about=entry.about,
        recorded=entry.recorded,
        columns=entry.columns,
    )


def _read_in_scope(entry: "Entry", reading: Reading) -> Recording:
    scope = scope_of(reading.get("start"), reading.get("stop"), reading.get("score_all", False))
    return replace(entry.read(), scope=scope)


def _either(listed: Person, given: Person) -> Person:
    return Person(given.age if listed.age is None else listed.age, listed.sex or given.sex)


def _fail(error: InputError) -> NoReturn:
    raise error
