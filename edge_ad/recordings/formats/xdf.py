"""XDF, the files of the Lab Streaming Layer, read whole through pyxdf."""

import gzip
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError, require
from edge_ad.recordings.assembly import Stored, assemble
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.channels import Channel, choose_channels, usual_wiring
from edge_ad.recordings.events import Annotation
from edge_ad.recordings.filters import passband_of
from edge_ad.recordings.formats.arrays import chunks_of
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import check_channel_count, check_sfreq, check_unpacked_size
from edge_ad.recordings.options import RATE_TOLERANCE, Options
from edge_ad.recordings.recording import Passband, Recording
from edge_ad.recordings.sites import derivation_of, names_other_signal
from edge_ad.recordings.text import NUMBER, parse_number
from edge_ad.recordings.timing import bursty_period, clock_gaps, steady_period
from firmware_bridge.units import microvolts_per_live

_UNITS = {1e-3: "nV", 1.0: "µV", 1e3: "mV", 1e6: "V"}
_SLOWEST_EEG_SFREQ = 50
_SHORTEST_TIMED_SECONDS = 10


def read_xdf(path: Path, options: Options) -> Recording:
    """Open a file with one stream of EEG. Its streams of text are taken as markers."""
    source = options.source
    with library_reading(source, "XDF"):
        streams = _load(path, options)
        eeg = _eeg_stream(streams, source)
        samples, stamps = eeg["time_series"].T, eeg["time_stamps"]
        check_channel_count(len(samples), source)
        sfreq = float(_text(eeg["info"], "nominal_srate"))
        check_sfreq(sfreq, source)
        channels = _channels(eeg["info"], len(samples), options)
        breaks = _gaps(stamps, sfreq, options)
        annotations = list(_markers(streams, np.maximum.accumulate(stamps)))
    chosen = choose_channels(channels, options)
    stored = Stored(
        sfreq, chosen, len(stamps), lambda rows: chunks_of([samples], rows), breaks, annotations
    )
    return assemble(stored, options)


def _load(path: Path, options: Options) -> list[dict[str, Any]]:
    pyxdf = require("pyxdf", extra="formats")
    packed = path.suffix.lower() in (".xdfz", ".gz")
    with gzip.open(path) if packed else path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise ValueError("it does not start with an XDF header")
        while packed and file.read(2**20):
            check_unpacked_size(file.tell(), options.source)
    check_unpacked_size(path.stat().st_size, options.source)

    def note_damage(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            options.notes.append("Part of the file is damaged or cut off, and was passed over.")
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(note_damage)
    try:
        # Smoothing the stamps would hide the short losses.
        return list(pyxdf.load_xdf(str(path), dejitter_timestamps=False)[0])
    finally:
        logger.removeFilter(note_damage)


def _child(node: Any, *tags: str) -> Any:
    """The first element down `tags` in pyxdf's nested lists, or None."""
    for tag in tags:
        node = (node.get(tag) or [None])[0] if isinstance(node, dict) else None
    return node


def _text(node: Any, *tags: str) -> str:
    return found.strip() if isinstance(found := _child(node, *tags), str) else ""


def _described(info: Any) -> list[Any]:
    channels = _child(info, "desc", "channels")
    return list(channels.get("channel", ())) if isinstance(channels, dict) else []


def _eeg_stream(streams: Sequence[dict[str, Any]], source: str) -> dict[str, Any]:
    regular = [
        stream
        for stream in streams
        if _text(stream["info"], "channel_format") != "string"
        and float(_text(stream["info"], "nominal_srate")) >= _SLOWEST_EEG_SFREQ
        and len(stream["time_stamps"]) > 1
    ]
    typed = [each for each in regular if _text(each["info"], "type").upper() in ("EEG", "EXG")]
    with_sites = [
        stream
        for stream in typed or regular
        if any(derivation_of(_text(each, "label")) for each in _described(stream["info"]))
    ]
    found = with_sites or typed
    if len(found) != 1:
        raise InputError(
            f"{source} has {len(found) or 'no'} streams of EEG at a stated rate, and exactly one "
            "is needed. Export the person's stream as EDF."
        )
    return found[0]


def _channels(info: Any, n_channels: int, options: Options) -> list[Channel]:
    described = _described(info) or [None] * n_channels
    if len(described) != n_channels:
        raise ValueError(f"it describes {len(described)} of {n_channels} channels")
    labels = [_text(each, "label") for each in described]
    if not any(labels) and _text(info, "name").lower().startswith(("obci", "openbci")):
        labels = list(usual_wiring(n_channels, options) or labels)
    band, channels = _passband(_child(info, "desc", "filtering")), []
    for number, (label, each) in enumerate(zip(labels, described, strict=True), 1):
        unit = _UNITS.get(microvolts_per_live(_text(each, "unit")) or 0, _text(each, "unit"))
        is_eeg = not names_other_signal(_text(each, "type"))
        channels.append(Channel(label or f"input {number}", unit, None, band, is_eeg=is_eeg))
    return channels


def _passband(filtering: Any) -> Passband:
    """XDF gives both ends of a filter's slope; the one that borders on the passband counts."""
    edges = _text(filtering, "highpass", "upper"), _text(filtering, "lowpass", "lower")
    return passband_of(*(parse_number(edge) if NUMBER.fullmatch(edge) else None for edge in edges))


def _gaps(stamps: NDArray[np.float64], sfreq: float, options: Options) -> list[Break]:
    intervals, advances = np.diff(stamps), np.ones(len(stamps) - 1)
    steady = steady_period(intervals, advances)
    period = steady or bursty_period(intervals, advances)
    if period * len(stamps) > _SHORTEST_TIMED_SECONDS and abs(period * sfreq - 1) > RATE_TOLERANCE:
        options.contest(
            sfreq, f"its time stamps show {1 / period:.4g} samples a second", [1 / period]
        )
    rate = 1 / period if period > 0 else sfreq
    return [
        Break(row, row, round(excess * rate) if excess > 0 else None)
        for row, excess in clock_gaps(intervals, advances, rate, steady=steady is not None)
    ]


def _markers(
    streams: Sequence[dict[str, Any]], stamps: NDArray[np.float64]
) -> Iterator[Annotation]:
    for stream in streams:
        if _text(stream["info"], "channel_format") == "string":
            positions = np.searchsorted(stamps, stream["time_stamps"]).tolist()
            for position, texts in zip(positions, stream["time_series"], strict=True):
                yield from (Annotation(text, position, position) for text in texts)
