"""EEGLAB .set files, continuous or epoched, with their samples inside or in a .fdt file."""

from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.breaks import (
    Break,
    break_from_annotation,
    describe_breaks,
    marks_break,
    split_at_breaks,
)
from edge_ad.recordings.formats.matlab import load_matlab
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import BLOCK_VALUES, check_break_count, check_channel_count
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import names_other_signal
from firmware_bridge.block import Block

_NUMERIC_BOUNDARY = "-99"  # what EEGLAB writes where event types are numbers


def read_eeglab(path: Path, options: Options) -> Recording:
    """Open a .set file. EEGLAB keeps its samples in µV."""
    source = options.source
    with library_reading(source, "EEGLAB"):
        variables = load_matlab(path, source)
        eeg = variables.get("EEG", variables)
        if not (isinstance(eeg, dict) and {"nbchan", "pnts", "srate", "data"} <= eeg.keys()):
            raise ValueError("it does not hold one EEG dataset")
        n_channels, per_trial = int(eeg["nbchan"]), int(eeg["pnts"])
        n_trials = int(eeg.get("trials", 1))
        check_channel_count(n_channels, source)
        check_break_count(n_trials, source)
        if min(per_trial, n_trials) < 1:
            raise ValueError("it holds no samples")
        sfreq, n_times = options.rate(float(eeg["srate"])), per_trial * n_trials
        stored = _stored_samples(path, eeg["data"], n_channels, per_trial, n_trials)
        # A shorter file may as well have fewer channels, which would shuffle them all.
        if isinstance(stored, Path) and stored.stat().st_size != 4 * n_channels * n_times:
            raise ValueError(f"{stored.name} is cut short or belongs to another recording")
        labels = _eeg_labels(_structs(eeg.get("chanlocs")), n_channels)
        breaks = _event_breaks(_structs(eeg.get("event")))
    breaks += [Break(start, start) for start in range(per_trial, n_times, per_trial)]
    options.scales(["µV"], spread=float)
    options.notes += describe_breaks(breaks, n_times, sfreq)
    names = options.names(list(labels.values()))
    rows = np.array(list(labels))[list(names)]
    step = max(1, BLOCK_VALUES // n_channels)

    def chunks(picks: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        for start in range(0, n_times, step):
            count = min(step, n_times - start)
            with library_reading(source, "EEGLAB"):
                if isinstance(stored, Path):
                    flat = np.fromfile(
                        stored, "<f4", count * n_channels, "", 4 * start * n_channels
                    )
                    chunk = flat.reshape(count, n_channels).T
                else:
                    chunk = stored[:, start : start + count]
                samples = chunk[rows[list(picks)]].astype(np.float64, order="C")
            yield samples

    def blocks(picks: Sequence[int]) -> Iterator[Block]:
        return split_at_breaks(chunks(picks), breaks)

    return Recording(source, sfreq, tuple(names.values()), blocks, notes=tuple(options.notes))


def _stored_samples(
    path: Path, data: Any, n_channels: int, per_trial: int, n_trials: int
) -> Path | NDArray[Any]:
    """The .fdt file, or the samples themselves as (n_channels, n_times)."""
    if not isinstance(data, str):
        shape = tuple(size for size in (n_channels, per_trial, n_trials) if size > 1)
        if np.shape(data) != shape or np.asarray(data).dtype.kind not in "fiu":
            raise ValueError(f"its data is not {n_channels} channels by {per_trial} samples")
        return np.reshape(data, (n_channels, -1), order="F")
    named = path.parent / PureWindowsPath(data).name
    if named.suffix.lower() != ".fdt":
        raise ValueError("its samples are in the old .dat layout")
    # After a pair of files is renamed, the name inside may be that of someone else's samples.
    for candidate in (path.with_suffix(".fdt"), path.with_suffix(".FDT"), named):
        if candidate.is_file():
            return candidate
    raise InputError(f"The samples of {path} belong in {path.stem}.fdt. Put that file beside it.")


def _structs(value: Any) -> list[dict[str, Any]]:
    items = [value] if isinstance(value, dict) or value is None else list(np.ravel(value))
    return [item for item in items if isinstance(item, dict)]


def _eeg_labels(locations: Sequence[dict[str, Any]], n_channels: int) -> dict[int, str]:
    """Labels by row, for the rows that may be EEG."""
    if not locations:
        return {row: f"EEG {row:03}" for row in range(n_channels)}
    if len(locations) != n_channels:
        raise ValueError(f"it has {len(locations)} labels for {n_channels} channels")
    return {
        row: str(location["labels"])
        for row, location in enumerate(locations)
        if not any(names_other_signal(str(location.get(key))) for key in ("labels", "type"))
    }


def _event_breaks(events: Sequence[dict[str, Any]]) -> list[Break]:
    breaks = []
    for event in events:
        kind = str(event.get("type")).removesuffix(".0").replace(_NUMERIC_BOUNDARY, "boundary")
        if marks_break(kind) and np.isfinite(event["latency"]).any():
            start = float(event["latency"]) - 1  # MATLAB counts from one
            duration = float(np.nansum(event.get("duration", 0)))
            breaks.append(break_from_annotation(kind, start, start + duration))
    return breaks
