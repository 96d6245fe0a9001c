"""From what a reader found in a file to its `Recording`, in one way for every format."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.breaks import Break, clock_of, split_at_breaks
from edge_ad.recordings.channels import Channel
from edge_ad.recordings.events import Annotation, Event, Kind
from edge_ad.recordings.limits import check_break_count
from edge_ad.recordings.mains import SEGMENT_SECONDS, misplaced_mains
from edge_ad.recordings.marks import Marks
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import derivation_of, printable
from edge_ad.recordings.units import infer_unit, is_eeg_sized, spread_of
from firmware_bridge.block import Block
from firmware_bridge.units import microvolts_per

Chunks = Callable[[Sequence[int]], Iterator[NDArray[np.float64]]]

_SAMPLED_SECONDS = 24
_SAMPLED_CHANNELS = 8
_RATES_WITH_MAINS = (90, 5000)  # below, the line is filtered out; above, no usual rate fits


class Stored(NamedTuple):
    """A file as its reader sees it. Positions count the samples that it stores.

    Attributes
    ----------
    sfreq : float
        The rate that it states, in Hz.
    channels : mapping of int to Channel
        From `choose_channels`.
    chunks : callable
        Takes keys of `channels` and yields all their samples in new arrays, (n_channels, n_times),
        each channel in its own unit.
    """

    sfreq: float
    channels: Mapping[int, Channel]
    n_times: int
    chunks: Chunks
    breaks: Sequence[Break] = ()
    annotations: Sequence[Annotation] = ()
    recorded: str | None = None


def assemble(stored: Stored, options: Options) -> Recording:
    """Weigh `stored` against the options and the sidecars."""
    if stored.n_times < 1:
        raise InputError(f"{options.source} holds no samples. Copy or export it again.")
    sfreq, rows = options.rate(stored.sfreq), list(stored.channels)
    annotations = [*stored.annotations, *_listed(options, stored.sfreq)]
    check_break_count(len(annotations), options.source)
    marks = Marks(annotations, options, stored.n_times, sfreq)
    breaks = [*stored.breaks, *marks.breaks]
    scales = _scales(stored, options)

    def blocks(picks: Sequence[int]) -> Iterator[Block]:
        def scaled(chunk: NDArray[np.float64]) -> NDArray[np.float64]:
            with np.errstate(all="ignore"):
                return np.multiply(chunk, scales[list(picks), np.newaxis], out=chunk)

        chunks = stored.chunks([rows[i] for i in picks])
        return split_at_breaks(chunks if (scales == 1).all() else map(scaled, chunks), breaks)

    clock = clock_of(breaks, stored.n_times)
    seconds, channels = clock(stored.n_times) / sfreq, list(stored.channels.values())
    if options.scope.start >= seconds > 0:
        raise InputError(
            f"--start is {options.scope.start:g} s, but {options.source} is only {seconds:g} s "
            "long. Count the seconds from its first sample."
        )

    def seconds_at(position: float) -> float:
        return clock(position) / sfreq

    events = [Event(Kind.BAD, 0, seconds, channel=i) for i, each in enumerate(channels) if each.bad]
    events += marks.events(channels, seconds_at)
    recording = Recording(
        options.source,
        sfreq,
        tuple(channel.name for channel in channels),
        blocks,
        events=tuple(dict.fromkeys(events)),
        passbands=tuple(channel.passband for channel in channels),
        seconds=seconds,
        scope=options.scope,
        marks=marks.account(seconds_at),
        recorded=stored.recorded,
    )
    _check_rate(recording, stored.sfreq, options)
    return replace(recording, notes=tuple(dict.fromkeys(options.notes + options.sidecars.notes)))


def _listed(options: Options, sfreq: float) -> Iterator[Annotation]:
    """The annotations of events.tsv, less the losses that it copies from the file itself."""
    for each in options.sidecars.annotations:
        if not any(text.startswith("BAD_gap") for text in (each.text, *each.also)):
            yield each._replace(start=each.start * sfreq, stop=each.stop * sfreq)


def _scales(stored: Stored, options: Options) -> NDArray[np.float64]:
    """Microvolts per stored value of each channel."""
    channels, given = stored.channels, microvolts_per(options.unit or "")
    scales = {row: microvolts_per(channel.unit) for row, channel in channels.items()}
    main = [row for row in channels if derivation_of(channels[row].name)] or list(channels)
    if given is None and None in scales.values():
        unitless = [row for row in channels if scales[row] is None]
        inferred = infer_unit(spread(stored, [r for r in unitless if r in main] or unitless))
        if inferred is None:
            raise InputError(
                f"{options.source} states no unit, and its amplitude does not settle it. "
                "Give it with --unit uV, mV or V.",
                option="unit",
            )
        options.notes.append(
            f"The file states no unit; {inferred} was inferred from the amplitude. "
            "If that is wrong, give --unit."
        )
        given = microvolts_per(inferred)
    elif given is not None:
        agrees = any(scale in (None, given) for scale in scales.values())
        for stated in sorted({scales[row] or given for row in main} - {given}):
            rows = [row for row in main if scales[row] == stated]
            size = spread(stored, rows)
            if is_eeg_sized(size * given) or not (agrees or is_eeg_sized(size * stated)):
                options.notes.append(f"The unit {options.unit} is used, as asked, over the file's.")
                scales |= {row: given for row, scale in scales.items() if scale == stated}
            elif not agrees:
                raise InputError(
                    f"{options.source} states its unit as ",
                    Quote(printable(channels[rows[0]].unit)),
                    f" and varies by {size * stated:.3g} µV, as EEG does; by --unit "
                    f"{options.unit} it would vary by {size * given:.3g} µV. Leave out --unit.",
                    option="unit",
                )
    return np.array([scale or given for scale in scales.values()], np.float64)


def spread(stored: Stored, rows: Sequence[int]) -> float:
    """`spread_of` the stored values of `rows`, from where they first vary."""
    spreads, n_times = [], 0
    for chunk in stored.chunks(rows):
        if value := spread_of(chunk, stored.sfreq):
            spreads.append(value)
            n_times += chunk.shape[1]
        if n_times > _SAMPLED_SECONDS * stored.sfreq:
            break
    return float(np.median(spreads)) if spreads else 0.0


def _check_rate(recording: Recording, stated: float, options: Options) -> None:
    """Hold the `stated` rate against the mains, and --sfreq against both."""
    if not options.rate_settled and _RATES_WITH_MAINS[0] <= stated <= _RATES_WITH_MAINS[1]:
        segments = list(islice(_segments(recording, stated), _SAMPLED_SECONDS // SEGMENT_SECONDS))
        line = len(segments) > 2 and misplaced_mains(np.array(segments), stated, options.sfreq)
        if line:
            rates = " or ".join(f"{rate:g}" for rate in line.rates)
            evidence = (
                f"its steady hum then lies at {line.hertz:.1f} Hz, and would be the mains' "
                f"50 or 60 Hz at {rates} samples a second"
            )
            options.contest(stated, evidence, line.rates)
    if recording.sfreq != stated and not options.rate_settled:
        raise InputError(
            f"{options.source} states {stated:g} Hz, but --sfreq says {recording.sfreq:g}, and "
            "nothing in the file speaks against its own rate. Leave out --sfreq.",
            option="sfreq",
        )


def _segments(recording: Recording, sfreq: float) -> Iterator[NDArray[np.float64]]:
    """Unbroken pieces of a few of the channels, from the first minutes at most."""
    names, n_times = recording.ch_names, round(SEGMENT_SECONDS * sfreq)
    picks = [i for i, name in enumerate(names) if derivation_of(name)] or list(range(len(names)))
    picks = picks[:: math.ceil(len(picks) / _SAMPLED_CHANNELS)]
    held, n_seen = np.empty((len(picks), 0)), 0
    for samples, missing in recording.blocks(picks):
        held = np.hstack([held, samples]) if missing == 0 else samples
        while held.shape[1] >= n_times:
            yield held[:, :n_times]
            held = held[:, n_times:]
        if (n_seen := n_seen + samples.shape[1]) > 5 * _SAMPLED_SECONDS * sfreq:
            return
