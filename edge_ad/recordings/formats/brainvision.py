"""BrainVision and V-Amp, with binary or text samples.

MNE follows a stale file name to another person's samples, drops each channel's reference and
filters and each marker's channel, and reads only some text layouts, so it is not used here.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.assembly import Chunks, Stored, assemble
from edge_ad.recordings.channels import Channel, choose_channels
from edge_ad.recordings.dates import parse_date
from edge_ad.recordings.events import Annotation
from edge_ad.recordings.filters import hertz, narrowest, passband_in, passband_of
from edge_ad.recordings.formats.arrays import BinaryArray, chunks_of
from edge_ad.recordings.formats.companions import companion, samples_file
from edge_ad.recordings.formats.ini import number_in, read_sections, settings_in
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import BLOCK_VALUES, check_channel_count, check_unpacked_size
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Passband, Recording
from edge_ad.recordings.text import NUMBER

_READABLE_ONLY_AS = {
    "averaged": "no",
    "datatype": "timedomain",
    "usebigendianorder": "no",
    "dataoffset": "0",
    "trailersize": "0",
    "segmentheadersize": "0",
}
_DTYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}
_FILTER_TITLE = re.compile(r"#.*low cutoff \[(s|hz)\]\s+high cutoff \[(s|hz)\]", re.IGNORECASE)
_EARLY_COLUMNS = re.compile(r".*?\s[0-9]+\s+[0-9][0-9.,eE+-]*(?: \S+)?\s+(\S+)\s+(\S+)\s+\S")


def read_brainvision(path: Path, options: Options) -> Recording:
    """Open a .vhdr or .ahdr header with its data and marker files."""
    source, sections = options.source, read_sections(path)
    settings = _settings(sections)
    for key, usual in _READABLE_ONLY_AS.items():
        if settings.get(key, usual).lower() != usual:
            raise InputError(
                f"{source} sets {key} to ",
                Quote(repr(settings[key][:40])),
                ", which cannot be read. Export it in the BrainVision core format or as EDF.",
            )
    with library_reading(source, "BrainVision"):
        n_channels = int(number_in(settings, "numberofchannels"))
        check_channel_count(n_channels, source)
        sfreq = 1e6 / number_in(settings, "samplinginterval")
        channels, resolutions = _channels(sections, n_channels)
        data, markers = _companions(path, settings, options.notes)
        # A V-Amp stores one more channel than it lists.
        n_stored = n_channels + (path.suffix.lower() == ".ahdr")
        n_times, values = _samples(data, settings, n_stored, source)
        if markers is None:
            options.notes.append("There is no marker file, so any pauses could not be found.")
        entries = settings_in(read_sections(markers)["marker infos"]).values() if markers else ()
        annotations = list(_markers(entries, channels))

    def chunks(rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        for chunk in values(rows):
            with np.errstate(all="ignore"):
                chunk *= resolutions[list(rows), np.newaxis]
            yield chunk

    chosen = choose_channels(channels, options)
    stored = Stored(sfreq, chosen, n_times, chunks, (), annotations, _recorded(entries))
    return assemble(stored, options)


def brainvision_companions(path: Path) -> list[Path]:
    """The data file and any marker file of the header `path`."""
    return list(filter(None, _companions(path, _settings(read_sections(path)), [])))


def _settings(sections: dict[str, list[str]]) -> dict[str, str]:
    return settings_in(
        sections["common infos"] + sections["binary infos"] + sections["ascii infos"]
    )


def _companions(path: Path, settings: dict[str, str], notes: list[str]) -> tuple[Path, Path | None]:
    marker_suffix = ".amrk" if path.suffix.lower() == ".ahdr" else ".vmrk"
    return (
        samples_file(path, settings.get("datafile", ""), ".eeg", notes),
        companion(path, settings.get("markerfile", ""), marker_suffix, notes),
    )


def _fields(entry: str, count: int) -> list[str]:
    return [each.strip().replace(r"\1", ",") for each in (entry + "," * count).split(",")[:count]]


def _channels(
    sections: dict[str, list[str]], n_channels: int
) -> tuple[list[Channel], NDArray[np.float64]]:
    entries, bands = settings_in(sections["channel infos"]), _filters(sections["comment"])
    channels, resolutions = [], np.empty(n_channels)
    for index in range(n_channels):
        if f"ch{index + 1}" not in entries:
            raise ValueError(f"its header does not describe channel {index + 1}")
        label, reference, resolution, unit = _fields(entries[f"ch{index + 1}"], 4)
        resolutions[index] = float(resolution or 1)
        band = narrowest(*(band for number, band in bands if number in (None, index + 1)))
        channels.append(Channel(label, unit or "µV", reference, band))
    return channels, resolutions


def _filters(comment: Sequence[str]) -> list[tuple[int | None, Passband]]:
    """The filters in the tables of the amplifier and the software, each with its channel."""
    found: list[tuple[int | None, Passband]] = []
    title = None
    for line in comment:
        if line.startswith("#"):
            title = _FILTER_TITLE.match(line)
        elif title and (number := re.match(r"[0-9]{1,4}\s", line)):
            named = "name" in title[0].lower() and _EARLY_COLUMNS.match(line[:200], number.end())
            cells = named.groups() if named else line.split()[1:3]
            cutoffs = [
                hertz(float(cell.replace(",", ".")), unit.lower()) if NUMBER.fullmatch(cell) else 0
                for cell, unit in zip((*cells, "", ""), title.groups(), strict=False)
            ]
            found.append((int(number[0]), passband_of(*cutoffs)))
        else:
            title = None
            if re.search("pass|cutoff", line, re.IGNORECASE):
                found.append((None, passband_in(line)))
    return found


def _markers(entries: Iterable[str], channels: Sequence[Channel]) -> Iterator[Annotation]:
    for entry in entries:
        kind, text, position, size, number = _fields(entry, 5)
        start, length = int(position) - 1, int(size) if size.isdecimal() else 0
        only = number.isdecimal() and 0 < int(number) <= len(channels)
        labels = (channels[int(number) - 1].label,) if only else ()
        yield Annotation(f"{kind}/{text}", start, start + length, labels)


def _recorded(entries: Iterable[str]) -> str | None:
    """The first segment's marker ends in its date and time, to the microsecond."""
    stamps = (_fields(entry, 6)[5][:14] for entry in entries)
    return parse_date(next(filter(None, stamps), ""), "%Y%m%d%H%M%S")


def _samples(
    path: Path, settings: dict[str, str], n_channels: int, source: str
) -> tuple[int, Chunks]:
    """The number of samples in the data file, and its stored values."""
    orientation = settings.get("dataorientation", "MULTIPLEXED").upper()
    if orientation not in ("MULTIPLEXED", "VECTORIZED"):
        raise ValueError("its header gives no known data orientation")
    by_channel = orientation == "VECTORIZED"
    if settings.get("dataformat", "BINARY").upper() == "ASCII":
        return _text_samples(path, settings, n_channels, source, by_channel=by_channel)
    if (dtype := _DTYPES.get(settings.get("binaryformat", "").upper())) is None:
        raise ValueError("its header gives no known binary format")
    n_times, rest = divmod(path.stat().st_size, n_channels * np.dtype(dtype).itemsize)
    if by_channel and (rest or n_times != int(settings.get("datapoints", n_times))):
        raise InputError(
            f"The data file of {source} is not as long as its header states, "
            "so the channels cannot be told apart. Copy the data file again."
        )
    return n_times, BinaryArray(path, source, dtype, n_channels, n_times, by_channel).chunks


def _text_samples(
    path: Path, settings: dict[str, str], n_channels: int, source: str, *, by_channel: bool
) -> tuple[int, Chunks]:
    comma = b"." if settings.get("decimalsymbol", ".") == "," else b" "
    n_above, n_left = (int(settings.get(key, 0)) for key in ("skiplines", "skipcolumns"))

    def lines(longest: int) -> Iterator[NDArray[np.float64]]:
        with path.open("rb") as file:
            for line in islice(iter(lambda: file.readline(longest), b""), n_above, None):
                line = line.removeprefix(b"\xef\xbb\xbf").replace(b",", comma).replace(b";", b" ")
                if line.strip(b" \t\r\n\x1a"):
                    yield np.array(line.split()[n_left:], np.float64)

    if by_channel:
        check_unpacked_size(16 * path.stat().st_size, source)  # a line is split whole
        stored = list(lines(-1))
        if len(stored) != n_channels or len(set(map(len, stored))) > 1:
            raise ValueError(f"its data file does not have {n_channels} lines of one length")
        whole = [np.array(stored)]
        return len(stored[0]), lambda rows: chunks_of(whole, rows)

    def chunks(rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        moments = lines(64 * (n_channels + n_left) + 1024)
        while True:
            with library_reading(source, "BrainVision"):
                batch = list(islice(moments, max(1, BLOCK_VALUES // 8 // n_channels)))
                if any(len(moment) != n_channels for moment in batch):
                    raise ValueError(f"a line of its data file does not have {n_channels} values")
            if not batch:
                return
            yield np.array(batch).T[list(rows)]

    return sum(chunk.shape[1] for chunk in chunks([0])), chunks
