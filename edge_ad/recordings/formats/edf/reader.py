"""EDF, EDF+, BDF and BDF+, read a few records at a time.

MNE joins records across gaps, resamples slow signals and takes unknown units for volts, and
edfio maps or loads the whole file, so neither is used here.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.breaks import Break, describe_breaks, split_at_breaks
from edge_ad.recordings.formats.edf.header import EdfHeader, EdfSignal, read_header
from edge_ad.recordings.formats.edf.timeline import read_timeline
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.limits import BLOCK_VALUES, check_sfreq
from edge_ad.recordings.options import Options
from edge_ad.recordings.rails import converter_rail
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import (
    SITES_19,
    derivation_of,
    derivations_of,
    listing,
    names_other_signal,
)
from edge_ad.recordings.units import spread_of
from firmware_bridge.block import Block
from firmware_bridge.units import microvolts_per

_SLOWEST_EEG_SFREQ = 90.0
_RESAMPLER_REACH = 10  # output samples to either side, in scipy.signal.resample_poly


def read_edf(path: Path, options: Options) -> Recording:
    """Open an EDF or BDF file."""
    source = options.source
    with path.open("rb", buffering=0) as file:
        header = read_header(file, source)
        names, signals, per_record = _choose_signals(header, options)
        sfreq = options.rate(round(per_record / header.record_seconds, 9))
        timeline = read_timeline(file, header, per_record, source)
    n_records = timeline.n_records

    def unitless_spread() -> float:
        unitless = [signal for signal in signals if not signal.unit]
        if any(signal.gain == 1 for signal in unitless):
            return math.nan  # uncalibrated counts say nothing about their unit
        chunks = _chunks(path, header, n_records, unitless, per_record)
        spreads = (spread_of(chunk, sfreq) for chunk in chunks)
        return next((spread for spread in spreads if spread), 0.0)

    scales = options.scales([signal.unit for signal in signals], unitless_spread)
    breaks = timeline.gaps + timeline.marked + timeline.padding
    if any(signal.n_samples != per_record for signal in signals):
        # The resampler carries a step into the samples on both sides of it.
        reach = _RESAMPLER_REACH
        breaks = [Break(start - reach, stop + reach) for start, stop, _ in breaks]
    options.notes += describe_breaks(timeline.marked, n_records * per_record, sfreq)
    if header.last_record_cut or header.stated_records != n_records:
        options.notes.append(
            "The file was cut short or not closed properly; its "
            f"{n_records * header.record_seconds:g} s of whole records were read."
        )

    def blocks(picks: Sequence[int]) -> Iterator[Block]:
        chunks = _chunks(path, header, n_records, [signals[i] for i in picks], per_record)
        scale = scales[list(picks), np.newaxis]
        return split_at_breaks((np.multiply(chunk, scale, out=chunk) for chunk in chunks), breaks)

    rails = _rails(signals, scales) if header.sample_bytes == 3 else None
    return Recording(source, sfreq, names, blocks, rails, tuple(options.notes))


def _choose_signals(
    header: EdfHeader, options: Options
) -> tuple[tuple[str, ...], list[EdfSignal], int]:
    """The names and signals of the EEG, and the samples per record to bring them to."""
    stored = [s for s in header.signals if s.n_samples and not s.holds_annotations]
    voltages = [s for s in stored if not s.unit or microvolts_per(s.unit)]
    foreign = [s for s in stored if s.unit and not microvolts_per(s.unit)]
    if odd := [f"{s.label} in {s.unit}" for s in foreign if derivation_of(s.label)]:
        if not any(derivation_of(signal.label) for signal in voltages):
            raise InputError(
                f"{options.source} has EEG in a unit that is not a voltage ({listing(odd, 3)}). "
                "Export it in µV."
            )
        options.notes.append(f"Left out, as not in a unit of voltage: {listing(odd)}.")
    eeg = [signal for signal in voltages if not names_other_signal(signal.label)]
    named = [(name, eeg[i]) for i, name in options.names([s.label for s in eeg]).items()]
    sites = [found and found.site for found in derivations_of([name for name, _ in named])]
    # The 10-20 sites settle the rate and the unit, so that no added signal can spoil them.
    pairs = [(signal, site) for (_, signal), site in zip(named, sites, strict=True) if site]
    main = [signal for signal, site in pairs if site in SITES_19] or [s for s, _ in pairs]
    counts = {signal.n_samples for signal in main} or {max(s.n_samples for _, s in named)}
    check_sfreq(max(counts) / header.record_seconds, options.source)
    fast = [count for count in counts if count / header.record_seconds >= _SLOWEST_EEG_SFREQ]
    per_record = min(fast, default=max(counts))
    has_unit = all(signal.unit for signal in main) and any(s.unit for _, s in named)
    kept = [
        (name, signal)
        for (name, signal), site in zip(named, sites, strict=True)
        if (signal.n_samples >= per_record if site else signal.n_samples == per_record)
        and (signal.unit or not has_unit)
    ] or [(name, signal) for name, signal in named if signal.n_samples == per_record]
    sfreq = per_record / header.record_seconds
    slow = [
        name
        for (name, signal), site in zip(named, sites, strict=True)
        if (site or not main) and signal.n_samples < per_record
    ]
    for labels, what in (
        (slow, "Left out, as sampled too slowly"),
        ([n for n, s in kept if s.n_samples > per_record], f"Resampled down to {sfreq:g} Hz"),
        ([n for n, s in kept if math.isnan(s.gain)], "Unusable, as the header gives no range"),
    ):
        if labels:
            options.notes.append(f"{what}: {listing(labels)}.")
    return tuple(name for name, _ in kept), [signal for _, signal in kept], per_record


def _rails(
    signals: Sequence[EdfSignal], scales: NDArray[np.float64]
) -> tuple[tuple[float, float], ...] | None:
    """The physical ranges, if each is a known converter's rather than the data's own extremes."""
    ranges = tuple(
        (min(signal.physical) * scale, max(signal.physical) * scale)
        for signal, scale in zip(signals, scales.tolist(), strict=True)
    )
    known = all(converter_rail(-low) and converter_rail(high) for low, high in ranges)
    return ranges if known else None


def _chunks(
    path: Path, header: EdfHeader, n_records: int, signals: Sequence[EdfSignal], per_record: int
) -> Iterator[NDArray[np.float64]]:
    """Physical values, (n_signals, n_times), at `per_record` samples a record."""
    step = max(1, BLOCK_VALUES * header.sample_bytes // header.record_bytes)
    resampling = any(signal.n_samples != per_record for signal in signals)
    margin = math.ceil(_RESAMPLER_REACH / per_record) if resampling else 0
    with file_access(str(path)), path.open("rb") as file:
        for start in range(0, n_records, step):
            stop = min(start + step, n_records)
            first, last = max(start - margin, 0), min(stop + margin, n_records)
            size = (last - first) * header.record_bytes
            file.seek(header.header_bytes + first * header.record_bytes)
            stored = bytearray(1 + size)  # see _counts for the spare byte
            if file.readinto(memoryview(stored)[1:]) < size:
                raise InputError(f"{path} became shorter while it was being read. Try again.")
            chunk = np.empty((len(signals), (last - first) * per_record))
            for row, signal in zip(chunk, signals, strict=True):
                values = (_counts(stored, header, signal) - signal.digital[0]).ravel()
                if signal.n_samples != per_record:
                    values = _resample(values, per_record, signal.n_samples)
                with np.errstate(all="ignore"):
                    np.multiply(values, signal.gain, out=row)
                    row += signal.physical[0]
            yield chunk[:, (start - first) * per_record : (stop - first) * per_record]


def _counts(stored: bytearray, header: EdfHeader, signal: EdfSignal) -> NDArray[np.float64]:
    """One signal's integers, (n_records, n_samples), from records that start at `stored[1]`."""
    shape = (len(stored) - 1) // header.record_bytes, signal.n_samples
    strides = header.record_bytes, header.sample_bytes
    if header.sample_bytes == 2:
        return np.ndarray(shape, "<i2", stored, 1 + signal.span.start, strides).astype(np.float64)
    # A 24-bit value is the top of the 32-bit value that starts one byte earlier.
    wide: NDArray[np.int32] = np.ndarray(shape, "<i4", stored, signal.span.start, strides)
    return (wide >> 8).astype(np.float64)


def _resample(values: NDArray[np.float64], up: int, down: int) -> NDArray[np.float64]:
    from scipy.signal import resample_poly

    with np.errstate(all="ignore"):
        offset = values.mean()
        return np.asarray(resample_poly(values - offset, up, down, padtype="edge") + offset)
