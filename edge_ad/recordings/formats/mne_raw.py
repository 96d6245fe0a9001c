"""An `mne.io.Raw` as a `Recording`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.breaks import (
    Break,
    break_from_annotation,
    describe_breaks,
    marks_break,
    sample_at,
    split_at_breaks,
)
from edge_ad.recordings.formats.edf.header import read_header
from edge_ad.recordings.formats.edf.timeline import read_timeline
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import BLOCK_VALUES
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import listing, names_other_signal, site_of
from edge_ad.recordings.units import spread_of
from firmware_bridge.block import Block

_IMPOSSIBLE_SPREAD_UV = 2e5


def wrap_raw(
    raw: Any, options: Options, *, stored_unit: str, labels: Mapping[str, str] | None = None
) -> Recording:
    """The EEG channels of `raw`, under their own names or else their `labels`.

    `stored_unit` is the unit that the file states, which MNE has already turned into volts.
    """
    source, sfreq = options.source, options.rate(float(raw.info["sfreq"]))
    options.scales([stored_unit], spread=float)
    n_times = int(raw.n_times)
    if n_times < 1:
        raise InputError(f"{source} holds no samples. Copy or export it again.")
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    eeg = [name for name, kind in kinds.items() if kind == "eeg" and not names_other_signal(name)]
    if others := [name for name, kind in kinds.items() if kind != "eeg" and site_of(name)]:
        options.notes.append(f"Left out, as not EEG in a unit of voltage: {listing(others)}.")
    names = options.names([(labels or {}).get(name, name) for name in eeg])
    rows = np.array([raw.ch_names.index(eeg[index]) for index in names])
    bad = np.array([eeg[index] in raw.info["bads"] for index in names])
    if bad.any():
        marked = [name for name, is_bad in zip(names.values(), bad, strict=True) if is_bad]
        options.notes.append(f"Left out, as marked bad: {listing(marked)}.")
    breaks = _annotated_breaks(raw, sfreq)
    options.notes += describe_breaks(breaks, n_times, sfreq)
    breaks += _gaps_joined_by_mne(raw, sfreq)
    step = max(1, BLOCK_VALUES // len(kinds))

    def chunks(picks: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        # MNE misreads a request that spans two of a Nihon Kohden file's segments.
        joins = sorted({0, n_times, *(b.start for b in breaks if 0 < b.start < n_times)})
        for first, last in pairwise(joins):
            for start in range(first, last, step):
                stop = min(start + step, last)
                with library_reading(source, "EEG"):
                    chunk = raw.get_data(rows[list(picks)], start, stop, verbose="error") * 1e6
                    chunk = np.asarray(chunk, np.float64)
                chunk[bad[list(picks)]] = np.nan
                yield chunk

    def blocks(picks: Sequence[int]) -> Iterator[Block]:
        return split_at_breaks(chunks(picks), breaks)

    if (spread := spread_of(next(chunks(range(len(rows)))), sfreq)) > _IMPOSSIBLE_SPREAD_UV:
        raise InputError(
            f"{source} varies by {spread / 1e6:.3g} V, far too much for EEG: microvolts were "
            "probably taken for volts. Multiply the data by 1e-6, or give the original file's path."
        )
    return Recording(source, sfreq, tuple(names.values()), blocks, notes=tuple(options.notes))


def _annotated_breaks(raw: Any, sfreq: float) -> list[Break]:
    annotations = raw.annotations
    starts = (annotations.onset - raw.first_time) * sfreq
    stops = starts + np.nan_to_num(annotations.duration) * sfreq
    return [
        break_from_annotation(str(description), start, stop)
        for description, start, stop in zip(annotations.description, starts, stops, strict=True)
        if marks_break(str(description))
    ]


def _gaps_joined_by_mne(raw: Any, sfreq: float) -> list[Break]:
    """The gaps of the EDF+D file that `raw` came from, of which MNE keeps no trace."""
    paths = [Path(name) for name in raw.filenames if name]
    if len(paths) == 1 and paths[0].suffix.lower() in (".edf", ".bdf"):
        with suppress(OSError, InputError), paths[0].open("rb", buffering=0) as file:
            header = read_header(file, str(paths[0]))
            per_record = max(signal.n_samples for signal in header.signals)
            starts = [
                sample_at((gap.start / per_record * header.record_seconds - raw.first_time) * sfreq)
                for gap in read_timeline(file, header, per_record, str(paths[0])).gaps
            ]
            return [Break(start, start) for start in starts]
    return []
