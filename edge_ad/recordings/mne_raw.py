"""An `mne.io.Raw` as a `Recording`, and the formats that are read through MNE."""

import gzip
import math
import struct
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
from edge_ad.recordings.edf_header import read_header
from edge_ad.recordings.edf_timeline import read_timeline
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import BLOCK_VALUES, check_unpacked_size
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import listing, names_other_signal, site_of
from edge_ad.recordings.units import spread_of
from firmware_bridge.block import Block

_IMPOSSIBLE_SPREAD_UV = 2e5
_FIF_TAG = struct.Struct(">iiii")  # kind, type, size, position of the next tag
_FIF_FILE_ID = 100


def read_fif(path: Path, options: Options) -> Recording:
    """Open a FIF file of continuous data."""
    import mne

    packed = path.suffix.lower() == ".gz"
    with library_reading(options.source, "continuous FIF"):
        _check_fif_tags(path, options.source, packed=packed)
        # Seeking in a packed file starts over each time, so it is read once.
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", preload=packed, verbose="error")
        return wrap_raw(raw, options, stored_unit="V")


def _check_fif_tags(path: Path, source: str, *, packed: bool) -> None:
    """Follow the chain of tags, which MNE would follow for ever if it runs in a circle."""
    position, jumps = 0, set()
    longest = math.inf if packed else path.stat().st_size
    with gzip.open(path) if packed else path.open("rb") as file:
        while len(tag := file.read(_FIF_TAG.size)) == _FIF_TAG.size:
            kind, _, size, following = _FIF_TAG.unpack(tag)
            known = kind > 0 if position else kind == _FIF_FILE_ID
            if not (known and 0 <= size <= longest) or following in jumps:
                raise ValueError("its chain of tags is damaged")
            if following < 0:
                return
            if following:
                jumps.add(following)
            position = following or position + _FIF_TAG.size + size
            if packed:
                check_unpacked_size(position, source)
            file.seek(position)


def read_nihon_kohden(path: Path, options: Options) -> Recording:
    """Open a Nihon Kohden .EEG file."""
    import mne

    # Without this list MNE assumes the factory's labels, and clinics do swap left and right.
    labelled = path.with_suffix(".21E").exists()
    if not labelled and options.channels is None:
        raise InputError(
            f"The electrode names of {options.source} are in {path.stem}.21E. Put that file "
            "beside it, spelt exactly so, or give the sites with --channels."
        )
    with library_reading(options.source, "Nihon Kohden"):
        raw = mne.io.read_raw_nihon(path, verbose="error")
        # MNE types any label with a capital Z as miscellaneous, FZ, CZ and PZ among them.
        sites = {name: "eeg" for name in raw.ch_names if site_of(name)}
        raw.set_channel_types(sites, on_unit_change="ignore", verbose="error")
        inputs = {} if labelled else {name: f"input {name}" for name in raw.ch_names}
        return wrap_raw(raw, options, stored_unit="µV", labels=inputs)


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
