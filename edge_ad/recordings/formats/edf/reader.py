"""EDF, EDF+, BDF and BDF+, read a few records at a time.

MNE joins records across gaps, resamples slow signals and takes unknown units for volts, and
edfio maps or loads the whole file, so neither is used here.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.assembly import Stored, assemble
from edge_ad.recordings.breaks import Break, break_marked_by
from edge_ad.recordings.channels import Channel, choose_channels, usual_wiring
from edge_ad.recordings.filters import passband_in
from edge_ad.recordings.formats.edf.header import EdfHeader, EdfSignal, read_header
from edge_ad.recordings.formats.edf.timeline import read_timeline
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.limits import BLOCK_VALUES, check_sfreq
from edge_ad.recordings.options import Options
from edge_ad.recordings.rails import ADS1299_RAILS_UV, converter_rail
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import SITES_19, derivations_of, site_listing
from firmware_bridge.units import microvolts_per

_SLOWEST_EEG_SFREQ = 90.0
_RESAMPLER_REACH = 10  # output samples to either side, in scipy.signal.resample_poly


def read_edf(path: Path, options: Options) -> Recording:
    """Open an EDF or BDF file."""
    source = options.source
    with path.open("rb", buffering=0) as file:
        header = read_header(file, source)
        signals = [s for s in header.signals if s.n_samples and not s.holds_annotations]
        chosen = choose_channels(_channels(signals, options), options)
        chosen, per_record = _at_one_rate(chosen, signals, header.record_seconds, options)
        timeline = read_timeline(file, header, per_record, source)
    n_records, breaks = timeline.n_records, timeline.gaps
    if options.unit is None and any(not c.unit and signals[i].gain == 1 for i, c in chosen.items()):
        raise InputError(
            f"{source} holds uncalibrated counts and states no unit. "
            "Give it with --unit uV, mV or V.",
            option="unit",
        )
    if any(signals[row].n_samples != per_record for row in chosen):
        # The resampler carries a step into the samples on both sides of it.
        reach, marked = _RESAMPLER_REACH, filter(None, map(break_marked_by, timeline.annotations))
        breaks = [Break(start - reach, stop + reach) for start, stop, _ in (*breaks, *marked)]
    if header.last_record_cut or header.stated_records != n_records:
        options.notes.append(
            "The file was cut short or not closed properly; its "
            f"{n_records * header.record_seconds:g} s of whole records were read."
        )

    def chunks(rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        return _chunks(path, header, n_records, [signals[row] for row in rows], per_record)

    sfreq = round(per_record / header.record_seconds, 9)
    n_times = n_records * per_record
    stored = Stored(sfreq, chosen, n_times, chunks, breaks, timeline.annotations, header.recorded)
    rails = _rails(chosen, signals, options) if header.sample_bytes == 3 else None
    return replace(assemble(stored, options), rails=rails, board=header.board)


def _channels(signals: Sequence[EdfSignal], options: Options) -> list[Channel]:
    # The OpenBCI GUI numbers its inputs, and gives them the converter's range.
    n_inputs = sum(
        signal.label == f"EEG {number}" and converter_rail(signal.physical[1]) in ADS1299_RAILS_UV
        for number, signal in enumerate(signals, 1)
    )
    labels = [signal.label for signal in signals]
    labels[:n_inputs] = usual_wiring(n_inputs, options) or labels[:n_inputs]
    return [
        Channel(label, signal.unit, passband=passband_in(signal.prefiltering))
        for label, signal in zip(labels, signals, strict=True)
    ]


def _at_one_rate(
    chosen: dict[int, Channel], signals: Sequence[EdfSignal], seconds: float, options: Options
) -> tuple[dict[int, Channel], int]:
    """The channels to keep, and the samples per record of `seconds` to bring them to."""
    count = {row: signals[row].n_samples for row in chosen}
    found = derivations_of([channel.name for channel in chosen.values()])
    sites = {row: each.site for row, each in zip(chosen, found, strict=True) if each}
    # The 10-20 sites settle the rate and the unit, so that no added signal can spoil them.
    main = [row for row, site in sites.items() if site in SITES_19] or list(sites)
    counts = {count[row] for row in main} or {max(count.values())}
    check_sfreq(max(counts) / seconds, options.source)
    fast = [each for each in counts if each / seconds >= _SLOWEST_EEG_SFREQ]
    per_record = min(fast, default=max(counts))
    has_unit = all(chosen[row].unit for row in main) and any(c.unit for c in chosen.values())
    kept = [
        row
        for row, channel in chosen.items()
        if (count[row] >= per_record if row in sites else count[row] == per_record)
        and (channel.unit or not has_unit)
    ] or [row for row in chosen if count[row] == per_record]
    for rows, what in (
        ([r for r in sites or chosen if count[r] < per_record], "Left out, as sampled too slowly"),
        (
            [r for r in kept if count[r] > per_record],
            f"Resampled down to {per_record / seconds:g} Hz",
        ),
        (
            [r for r in kept if math.isnan(signals[r].gain)],
            "Unusable, as the header gives no range",
        ),
    ):
        if rows:
            options.notes.append(f"{what}: {site_listing([chosen[row].name for row in rows])}.")
    return {row: chosen[row] for row in kept}, per_record


def _rails(
    chosen: dict[int, Channel], signals: Sequence[EdfSignal], options: Options
) -> tuple[tuple[float, float], ...] | None:
    """The physical ranges, if each is a known converter's rather than the data's own extremes."""
    scales = {row: microvolts_per(options.unit or c.unit) or 1 for row, c in chosen.items()}
    ranges = tuple(
        (min(signals[row].physical) * scale, max(signals[row].physical) * scale)
        for row, scale in scales.items()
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
            with np.errstate(all="ignore"):
                for row, signal in zip(chunk, signals, strict=True):
                    counts = _counts(stored, header, signal)
                    if signal.n_samples != per_record:
                        counts = _resample(counts.ravel(), per_record, signal.n_samples)
                    row.reshape(counts.shape)[:] = counts
                    row *= signal.gain
                    row += signal.physical[0] - signal.digital[0] * signal.gain
            yield chunk[:, (start - first) * per_record : (stop - first) * per_record]


def _counts(stored: bytearray, header: EdfHeader, signal: EdfSignal) -> NDArray[np.number]:
    """One signal's integers, (n_records, n_samples), from records that start at `stored[1]`."""
    shape = (len(stored) - 1) // header.record_bytes, signal.n_samples
    strides = header.record_bytes, header.sample_bytes
    if header.sample_bytes == 2:
        return np.ndarray(shape, "<i2", stored, 1 + signal.span.start, strides)
    # A 24-bit value is the top of the 32-bit value that starts one byte earlier.
    wide: NDArray[np.int32] = np.ndarray(shape, "<i4", stored, signal.span.start, strides)
    return wide >> 8


def _resample(values: NDArray[np.number], up: int, down: int) -> NDArray[np.float64]:
    from scipy.signal import resample_poly

    offset = values.mean()
    return np.asarray(resample_poly(values - offset, up, down, padtype="edge") + offset)
