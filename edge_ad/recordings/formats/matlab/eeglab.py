"""EEGLAB datasets, continuous or epoched, with their samples inside or in a .fdt file."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edge_ad.recordings.assembly import Chunks, Stored, assemble
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.channels import Channel, choose_channels
from edge_ad.recordings.events import Annotation
from edge_ad.recordings.filters import narrowest, passband_of
from edge_ad.recordings.formats.arrays import BinaryArray, chunks_of
from edge_ad.recordings.formats.companions import samples_file
from edge_ad.recordings.formats.matlab.loading import load_matlab, numbers_of, structs_of
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import check_break_count, check_channel_count
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Passband, Recording
from edge_ad.recordings.sites import names_other_signal

EEGLAB_FIELDS = frozenset(("nbchan", "pnts", "srate", "data"))

_NUMERIC_BOUNDARY = "-99"  # what EEGLAB writes where event types are numbers
_FILTER_CALL = re.compile(r"pop_(?:eegfiltnew|eegfilt|iirfilt)\( *\w+ *,([^()\n]{0,300})\)")


def read_eeglab(eeg: dict[str, Any], path: Path, options: Options) -> Recording:
    """Open the dataset `eeg` from the file `path`. EEGLAB keeps its samples in µV."""
    source = options.source
    with library_reading(source, "EEGLAB"):
        n_channels, per_trial = int(eeg["nbchan"]), int(eeg["pnts"])
        n_trials, sfreq = int(eeg.get("trials", 1)), float(eeg["srate"])
        check_channel_count(n_channels, source)
        check_break_count(n_trials, source)
        if min(per_trial, n_trials) < 1:
            raise ValueError("it holds no samples")
        chunks = _samples(path, eeg["data"], (n_channels, per_trial, n_trials), options)
        band = narrowest(*_filters(eeg.get("history")))
        channels = _channels(structs_of(eeg.get("chanlocs"), "labels"), n_channels, band)
        annotations = list(_annotations(structs_of(eeg.get("event"), "latency"), channels))
    n_times = per_trial * n_trials
    breaks = [Break(start, start) for start in range(per_trial, n_times, per_trial)]
    chosen = choose_channels(channels, options)
    return assemble(Stored(sfreq, chosen, n_times, chunks, breaks, annotations), options)


def eeglab_companions(path: Path) -> list[Path]:
    """The .fdt file of the .set file `path`, if it has one."""
    own = [each for each in map(path.with_suffix, (".fdt", ".FDT")) if each.is_file()]
    if own or not any(path.parent.glob("*.[fF][dD][tT]")):
        return own[:1]
    with library_reading(str(path), "EEGLAB"):
        variables = load_matlab(path, str(path))
        named = variables.get("EEG", variables)["data"]
    return [samples_file(path, named, ".fdt", [])] if isinstance(named, str) else []


def _samples(path: Path, data: Any, shape: tuple[int, int, int], options: Options) -> Chunks:
    n_channels, per_trial, n_trials = shape
    if not isinstance(data, str):
        squeezed = tuple(size for size in shape if size > 1)
        if np.shape(data) != squeezed or np.asarray(data).dtype.kind not in "fiu":
            raise ValueError(f"its data is not {n_channels} channels by {per_trial} samples")
        whole = [np.reshape(data, (n_channels, -1), order="F")]
        return lambda rows: chunks_of(whole, rows)
    if not data.lower().endswith(".fdt"):
        raise ValueError("its samples are in the old .dat layout")
    file = samples_file(path, data, ".fdt", options.notes)
    # A shorter file may as well have fewer channels, which would shuffle them all.
    if file.stat().st_size != 4 * n_channels * per_trial * n_trials:
        raise ValueError(f"{file.name} is cut short or belongs to another recording")
    return BinaryArray(file, options.source, "<f4", n_channels, per_trial * n_trials).chunks


def _channels(locations: Sequence[dict[str, Any]], count: int, band: Passband) -> list[Channel]:
    if not locations:
        return [Channel(f"EEG {row:03}", passband=band) for row in range(count)]
    if len(locations) != count:
        raise ValueError(f"it has {len(locations)} labels for {count} channels")
    return [
        Channel(
            str(location["labels"]),
            reference=(location["ref"] or None) if isinstance(location.get("ref"), str) else None,
            passband=band,
            is_eeg=not names_other_signal(str(location.get("type"))),
        )
        for location in locations
    ]


def _annotations(
    events: Sequence[dict[str, Any]], channels: Sequence[Channel]
) -> Iterator[Annotation]:
    for event in events:
        latency, duration = (numbers_of(event.get(key)) for key in ("latency", "duration"))
        if len(latency) != 1:
            continue
        start = latency[0] - 1  # MATLAB counts from one
        numbers = [int(number) for number in numbers_of(event.get("channel"))]
        labels = tuple(channels[n - 1].label for n in numbers if 0 < n <= len(channels))
        kind = str(event.get("type")).removesuffix(".0")
        # From BrainVision, EEGLAB imports a marker's own type as `code`.
        texts = ["boundary" if kind == _NUMERIC_BOUNDARY else kind, event.get("code")]
        for text in filter(lambda text: isinstance(text, str), texts):
            yield Annotation(str(text), start, start + sum(duration), labels)


def _filters(history: Any) -> Iterator[Passband]:
    """The filters among the commands that made the dataset, but for notches."""
    for call in _FILTER_CALL.findall(history if isinstance(history, str) else ""):
        values = [value.strip(" '") for value in call.split(",")]
        named = dict(zip(values[::2], values[1::2], strict=False))
        if "'" not in call or not values[0][:1].isalpha():
            named = dict(zip(("locutoff", "hicutoff", "order", "revfilt"), values, strict=False))
        if named.get("revfilt") not in ("1", "true") and "channels" not in named:
            edges = (named.get(key, "") for key in ("locutoff", "hicutoff"))
            yield passband_of(*(float(e) if re.fullmatch(r"\d*\.?\d+", e) else 0 for e in edges))
