"""MNE's `Raw` and `Epochs` as a `Recording`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.assembly import Stored, assemble, spread
from edge_ad.recordings.breaks import Break, break_marked_by, sample_at
from edge_ad.recordings.channels import Channel, choose_channels
from edge_ad.recordings.dates import plausible
from edge_ad.recordings.events import Annotation
from edge_ad.recordings.filters import passband_of
from edge_ad.recordings.formats.edf.header import read_header
from edge_ad.recordings.formats.edf.timeline import read_timeline
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import BLOCK_VALUES
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from firmware_bridge.units import microvolts_per

_IMPOSSIBLE_SPREAD_UV = 2e5


def wrap_raw(
    raw: Any,
    options: Options,
    *,
    stored_unit: str,
    labels: Mapping[str, str] | None = None,
    breaks: Sequence[Break] = (),
) -> Recording:
    """The EEG channels of `raw`, under their own names or else their `labels`.

    `stored_unit` is the unit that the file states, which MNE has already turned into volts.
    """
    sfreq, n_times, labels = float(raw.info["sfreq"]), int(raw.n_times), labels or {}
    marks, per_volt = raw.annotations, 1e6 / (microvolts_per(stored_unit) or 1)
    starts = (marks.onset - raw.first_time) * sfreq
    stops = starts + np.nan_to_num(marks.duration) * sfreq
    annotations = [
        Annotation(str(text), start, stop, tuple(labels.get(name, name) for name in names))
        for text, start, stop, names in zip(
            marks.description, starts.tolist(), stops.tolist(), marks.ch_names, strict=True
        )
    ]
    joins = {found.start for found in map(break_marked_by, annotations) if found}
    step = max(1, BLOCK_VALUES // len(raw.ch_names))

    def chunks(rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        # MNE misreads a request that spans two of a Nihon Kohden file's segments.
        for first, last in pairwise(sorted({0, n_times, *(j for j in joins if 0 < j < n_times)})):
            for start in range(first, last, step):
                with library_reading(options.source, "EEG"):
                    chunk = raw.get_data(
                        list(rows), start, min(start + step, last), verbose="error"
                    )
                    chunk = np.asarray(chunk * per_volt, np.float64)
                yield chunk

    chosen = _choose(raw, options, stored_unit, labels)
    gaps = [*breaks, *_gaps_joined_by_mne(raw, sfreq)]
    # MNE calls the time on the wall UTC, whatever its zone.
    recorded = plausible(raw.info["meas_date"] and raw.info["meas_date"].replace(tzinfo=None))
    return _assemble(Stored(sfreq, chosen, n_times, chunks, gaps, annotations, recorded), options)


def wrap_epochs(epochs: Any, options: Options) -> Recording:
    """The EEG channels of `epochs`, each under the name of its event."""
    if not epochs.preload:
        epochs = epochs.copy().drop_bad(verbose="error")
    sfreq, length = float(epochs.info["sfreq"]), len(epochs.times)
    # Events count samples at the rate before any decimation.
    onsets = epochs.events[:, 0] * sfreq / np.ravel(getattr(epochs, "_raw_sfreq", sfreq))[0]
    kept: list[int] = []
    for index, onset in enumerate(onsets):
        if not kept or not 0 < onset - onsets[kept[-1]] < length - 1.5 or _numbered(onsets):
            kept.append(index)
    if len(kept) < len(onsets):
        options.notes.append(f"Left out {len(onsets) - len(kept)} epoch(s) that overlap another.")

    def chunks(rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        for index in kept:
            with library_reading(options.source, "EEG"):
                epoch = epochs.get_data(list(rows), item=index, verbose="error")[0]
            yield np.array(epoch, np.float64)

    names = {code: name for name, code in epochs.event_id.items()}
    is_named = len(names) > 1 or not next(iter(names.values()), "").isdecimal()  # MNE's default
    starts = range(0, len(kept) * length, length)
    annotations = [
        Annotation(names.get(epochs.events[index, 2], "") * is_named, start, start + length)
        for index, start in zip(kept, starts, strict=True)
    ]
    # Epochs that follow on without a gap are one signal, unless each was levelled on its own.
    levelled = epochs.baseline is not None or getattr(epochs, "detrend", None) is not None
    follows = np.isclose(np.diff(onsets[kept], prepend=np.inf), length) & (not levelled)
    breaks = [Break(start, start) for start, on in zip(starts, follows, strict=True) if not on]
    chosen = _choose(epochs, options, "V", {})
    return _assemble(
        Stored(sfreq, chosen, len(kept) * length, chunks, breaks, annotations), options
    )


def _numbered(onsets: NDArray[np.float64]) -> bool:
    """Whether events only count the epochs, as those of an `EpochsArray` do."""
    return bool(onsets[-1] - onsets[0] < 2 * len(onsets))


def _choose(
    data: Any, options: Options, unit: str, labels: Mapping[str, str]
) -> dict[int, Channel]:
    info = data.info
    # Where a file states no low-pass, MNE puts half the rate.
    lowpass = info["lowpass"] if (info["lowpass"] or 0) < 0.499 * info["sfreq"] else None
    band = passband_of(info["highpass"], lowpass)
    channels = [
        Channel(labels.get(name, name), unit, None, band, name in info["bads"], kind == "eeg")
        for name, kind in zip(data.ch_names, data.get_channel_types(), strict=True)
    ]
    positions = [tuple(each["loc"][:3]) for each in info["chs"]]
    return choose_channels(channels, options, positions)


def _assemble(stored: Stored, options: Options) -> Recording:
    scale = microvolts_per(next(iter(stored.channels.values())).unit) or 1
    size = 0 if options.unit else spread(stored, list(stored.channels)) * scale
    if size > _IMPOSSIBLE_SPREAD_UV:
        in_volts = bool(options.name) and scale == 1e6
        way_out = "Export it as EDF" if options.name else "Multiply the data by 1e-6"
        raise InputError(
            f"{options.source} varies by {size / 1e6:.3g} V, far too much for EEG: microvolts were "
            f"probably taken for volts. {'If so, give --unit uV' if in_volts else way_out}.",
            option="unit" if in_volts else None,
        )
    return assemble(stored, options)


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
