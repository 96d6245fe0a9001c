"""The Valladolid and Florida cohorts: their folders, and what is known about them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ad._text import some
from edge_ad.datasets.entries import Dataset, Entry, FileSource
from edge_ad.errors import InputError
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.text import parse_number, read_text

_VALLADOLID_FILE = re.compile(r"preproctrials(\d+)\.mat", re.IGNORECASE)
_VALLADOLID_PEOPLE = range(1, 24)
_VALLADOLID_AD = {1, 3, 6, 8, 9, 11, 12, 13, 15, 17, 19, 21}
_VALLADOLID_CREDIT = (
    "University of Valladolid (OSF jbysn): Escudero et al. 2006, Smith et al. 2017; "
    "groups as listed by Wang et al. 2024 (Medformer)"
)

_FLORIDA_GROUPS = {"ad": "ad", "healthy": "control"}
_FLORIDA_EYES = {"eyes_closed": "closed", "eyes_open": "open"}
_FLORIDA_FOLDER = re.compile(r"Paciente(\d+)", re.IGNORECASE)
_FLORIDA_SFREQ = 128.0
_FLORIDA_COPIED_CHANNELS = {"f1", "f2"}
_FLORIDA_MISORDERED = ("control", "closed", 6)
_FLORIDA_CREDIT = (
    "Florida State University (OSF 2v5md): Vicchietti et al. 2023, doi:10.1038/s41598-023-32664-8"
)


def children(folder: Path) -> list[Path]:
    """What a folder holds, in natural order and without the litter of file managers."""
    found = [path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX"))]
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(12), path.name))


def is_valladolid(folder: Path) -> bool:
    """Whether `folder` holds preproctrialsNN.mat files."""
    return any(_VALLADOLID_FILE.fullmatch(path.name) for path in children(folder))


def load_valladolid(folder: Path) -> Dataset:
    """One FieldTrip file a person. The files hold no diagnosis: it follows from the number."""
    entries = []
    for path in children(folder):
        if match := _VALLADOLID_FILE.fullmatch(path.name):
            number = int(match[1])
            if number not in _VALLADOLID_PEOPLE:
                raise InputError(
                    f"{path}: the Valladolid cohort has people 1 to 23, so the group of "
                    f"{number} is unknown. List the files in a CSV of file, person, group."
                )
            group = "ad" if number in _VALLADOLID_AD else "control"
            person = f"valladolid-{number:02}"
            entries.append(
                Entry(person=person, group=group, name=path.name, source=FileSource(path))
            )
    present = {entry.person for entry in entries}
    absent = [str(n) for n in _VALLADOLID_PEOPLE if f"valladolid-{n:02}" not in present]
    notes = (f"Of the 23 published people, this copy lacks: {some(absent)}.",) if absent else ()
    return Dataset("valladolid", tuple(entries), notes, _VALLADOLID_CREDIT)


@dataclass(frozen=True)
class ChannelFiles:
    """A folder with one text file a channel, named after its site, one µV value a line."""

    folder: Path
    names: tuple[str, ...]
    sfreq: float

    def read(self) -> Recording:
        if not self.names:
            raise InputError(f"The folder {self.folder.name} is empty: it has no channel files.")
        rows = [_read_column(path) for path in self.files()]
        for name, row in zip(self.names, rows, strict=True):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"{self.folder}: {name} has {len(row)} samples but {self.names[0]} has "
                    f"{len(rows[0])}. Copy the folder again."
                )
        return Recording.from_runs(
            [np.stack(rows)], source=str(self.folder), sfreq=self.sfreq, ch_names=self._ch_names()
        )

    def files(self) -> tuple[Path, ...]:
        return tuple(self.folder / name for name in self.names)

    def options(self) -> dict[str, object]:
        return {"sfreq": self.sfreq, "channels": self._ch_names()}

    def _ch_names(self) -> list[str]:
        return [Path(name).stem for name in self.names]


def _read_column(path: Path) -> NDArray[np.float64]:
    lines = read_text(path).rstrip().splitlines()
    try:
        if lines:
            return np.array(lines, dtype=np.float64)
    except ValueError:
        pass  # another spelling of numbers, or a fault to point at
    values = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            values.append(parse_number(line.strip().rstrip(",;").strip('"')))
        except ValueError:
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} is not a number. "
                "A channel file holds one value a line and nothing else."
            ) from None
    if not values:
        raise InputError(f"{path} is empty. Copy the folder again.")
    return np.array(values, dtype=np.float64)


def _florida_conditions(folder: Path) -> list[Path]:
    groups = [p for p in children(folder) if p.name.lower() in _FLORIDA_GROUPS and p.is_dir()]
    inner = [path for group in groups for path in children(group)]
    return [path for path in inner if path.name.lower() in _FLORIDA_EYES and path.is_dir()]


def is_florida(folder: Path) -> bool:
    """Whether `folder` holds {AD,Healthy}/{Eyes_closed,Eyes_open}/PacienteN."""
    conditions = _florida_conditions(folder)
    return any(_FLORIDA_FOLDER.fullmatch(p.name) for c in conditions for p in children(c))


def _florida_person(group: str, number: int, curated: bool) -> str:
    if group != "ad" or not curated:
        return f"florida-{group}-{number:02}"
    if 37 <= number <= 44:  # folders 40 to 44 are copies, which joins two runs
        return "florida-ad-37-44"
    first = number - (number - 1) % 4
    return f"florida-ad-{first:02}-{first + 3:02}"


def load_florida(folder: Path, *, all_eyes: bool, curated: bool) -> Dataset:
    """One folder of channel files a recording."""
    entries = []
    notes = ["The files state no unit: read as µV at 128 Hz."]
    if curated:
        notes += [
            "AD folders count as one person in each run of four (1-4, 5-8, ...), and 37-44 as "
            "one. This is inferred from the signals; the publisher gives no table of people.",
            "Channels F1 and F2 are left out: they are copies of Fp1 and Fp2.",
        ]
    for condition in _florida_conditions(folder):
        group = _FLORIDA_GROUPS[condition.parent.name.lower()]
        eyes = _FLORIDA_EYES[condition.name.lower()]
        if eyes == "open" and not all_eyes:
            continue
        for path in filter(Path.is_dir, children(condition)):
            name = path.relative_to(folder).as_posix()
            match = _FLORIDA_FOLDER.fullmatch(path.name)
            if not match:
                notes.append(f"Left out {name}: it is not named PacienteN.")
                continue
            files = [file for file in children(path) if file.suffix.lower() == ".txt"]
            if curated:
                files = [f for f in files if f.stem.lower() not in _FLORIDA_COPIED_CHANNELS]
                if not any(file.stat().st_size for file in files):
                    notes.append(f"Left out {name}: it is empty.")
                    continue
                if (group, eyes, int(match[1])) == _FLORIDA_MISORDERED:
                    notes.append(f"Left out {name}: its channels are not the electrodes they name.")
                    continue
            source = ChannelFiles(path, tuple(file.name for file in files), _FLORIDA_SFREQ)
            person = _florida_person(group, int(match[1]), curated)
            entries.append(Entry(person=person, group=group, name=name, source=source, eyes=eyes))
    return Dataset("florida", tuple(entries), tuple(notes), _FLORIDA_CREDIT)
