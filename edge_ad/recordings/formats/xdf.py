"""XDF, the files of the Lab Streaming Layer, read whole through pyxdf."""

import gzip
import logging
import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError, Quote, require
from edge_ad.recordings.assembly import Stored, assemble
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.channels import Channel, choose_channels, usual_wiring
from edge_ad.recordings.dates import from_unix, parse_date
from edge_ad.recordings.events import Annotation
from edge_ad.recordings.filters import passband_of
from edge_ad.recordings.formats.arrays import chunks_of
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import check_channel_count, check_sfreq, check_unpacked_size
from edge_ad.recordings.options import RATE_TOLERANCE, Options
from edge_ad.recordings.recording import Passband, Recording
from edge_ad.recordings.sites import derivation_of, listing, names_other_signal
from edge_ad.recordings.text import NUMBER, parse_number
from edge_ad.recordings.timing import bursty_period, clock_gaps, steady_period
from firmware_bridge.protocols import unicorn
from firmware_bridge.units import microvolts_per_live

_UNITS = {1e-3: "nV", 1.0: "µV", 1e3: "mV", 1e6: "V"}
_SLOWEST_EEG_SFREQ = 50
_SHORTEST_TIMED_SECONDS = 10
_NEAR_SECONDS = 10  # a stream with no marker this near to the EEG is on another clock
_USUAL_RATES = (100, 125, 128, 200, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_OTHER_TYPES = re.compile("acc|gyro|ppg|audio|video|gaze|eye|mocap|motion|nirs|imped|aux", re.I)
_UNICORN_COLUMNS = 17  # the EEG, then motion, the battery, a counter and a flag


def read_xdf(path: Path, options: Options) -> Recording:
    """Open the stream of EEG. Those of text or of codes are taken as markers."""
    source = options.source
    with library_reading(source, "XDF"):
        streams, started = _load(path, options)
        eeg = _eeg_stream(streams, options)
        samples, stamps = eeg["time_series"].T, eeg["time_stamps"]
        check_channel_count(len(samples), source)
        sfreq = _stated_rate(eeg) or _rate_of_irregular(eeg, options)
        check_sfreq(sfreq, source)
        channels = _channels(eeg["info"], len(samples), options)
        breaks = _gaps(stamps, sfreq, options)
        annotations = list(_markers(streams, np.maximum.accumulate(stamps), sfreq))
    chosen = choose_channels(channels, options)
    chunks = partial(chunks_of, [samples])
    recorded = parse_date(started) or from_unix(float(stamps[0]))
    stored = Stored(sfreq, chosen, len(stamps), chunks, breaks, annotations, recorded)
    return assemble(stored, options)


def _load(path: Path, options: Options) -> tuple[list[dict[str, Any]], str]:
    """The streams, and the time in the file's header."""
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
        streams, header = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
        return list(streams), _text((header or {}).get("info"), "datetime")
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


def _stated_rate(stream: dict[str, Any]) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _seen_rate(stream: dict[str, Any]) -> float:
    stamps = stream["time_stamps"]
    seconds = float(stamps[-1] - stamps[0]) if len(stamps) else 0
    return (len(stamps) - 1) / seconds if seconds > 0 else 0


def _rate_of_irregular(stream: dict[str, Any], options: Options) -> float:
    """The rate of a stream that states none. `_gaps` holds it against the stamps."""
    if options.sfreq:
        return options.sfreq
    intervals = np.diff(stream["time_stamps"])
    advances = np.ones(len(intervals))
    seen = 1 / (steady_period(intervals, advances) or bursty_period(intervals, advances))
    usual = min(_USUAL_RATES, key=lambda rate: abs(rate - seen))
    sfreq = float(usual if abs(seen / usual - 1) < 0.005 else round(seen, 2))
    options.notes.append(f"The stream states no rate; its time stamps show {sfreq:g} Hz.")
    return sfreq


def _is_signal(stream: dict[str, Any]) -> bool:
    is_text = _text(stream["info"], "channel_format") == "string"
    seen = _seen_rate(stream) if len(stream["time_stamps"]) > _SLOWEST_EEG_SFREQ else 0
    is_fast = max(_stated_rate(stream), seen) >= _SLOWEST_EEG_SFREQ
    return is_fast and not is_text and len(stream["time_stamps"]) > 1


def _eeg_stream(streams: Sequence[dict[str, Any]], options: Options) -> dict[str, Any]:
    """The one that the user names. Or else the only one of the type EEG, with sites, or at all."""
    signals = dict(enumerate(filter(_is_signal, streams), 1))
    names, types = (
        {number: _text(each["info"], key) for number, each in signals.items()}
        for key in ("name", "type")
    )
    if not signals:
        raise InputError(
            f"{options.source} has no streams of EEG: none holds numbers at "
            f"{_SLOWEST_EEG_SFREQ} Hz or more. Choose another file."
        )
    if (wanted := options.stream) is not None:
        found = [n for n in signals if names[n].casefold() == str(wanted).casefold()]
        found = found or [n for n in signals if str(n) == str(wanted)]
        problem = f"{len(found) or 'no'} streams of the name or number that --stream gives"
    else:
        typed = [n for n in signals if types[n].upper() in ("EEG", "EXG")]
        untyped = [
            n for n in signals if not (_OTHER_TYPES.match(types[n]) or names_other_signal(types[n]))
        ]
        with_sites = [
            n
            for n in typed or signals
            if any(derivation_of(_text(each, "label")) for each in _described(signals[n]["info"]))
        ]
        found = with_sites or typed or untyped
        problem = f"{len(found) or 'no'} streams of EEG"
        if len(found) == 1 and len(typed or untyped) > 1:
            options.notes.append(
                f"Stream {found[0]} of {len(signals)} is read, as the only one that names its "
                "electrodes. Choose another with --stream."
            )
    if len(found) != 1:
        raise InputError(
            f"{options.source} has {problem}. Choose one with --stream and its number or name: ",
            Quote(listing([f"{n} {names[n]} ({types[n]})" for n in signals])),
            ".",
            option="stream",
        )
    return signals[found[0]]


def _channels(info: Any, n_channels: int, options: Options) -> list[Channel]:
    described = _described(info) or [None] * n_channels
    if len(described) != n_channels:
        raise ValueError(f"it describes {len(described)} of {n_channels} channels")
    labels = [_text(each, "label") for each in described]
    if not any(labels) and _text(info, "name").lower().startswith(("obci", "openbci")):
        labels = list(usual_wiring(n_channels, options) or labels)
    if not any(labels) and _text(info, "name").startswith("UN-") and n_channels == _UNICORN_COLUMNS:
        return _unicorn_channels(options)
    band, channels = _passband(_child(info, "desc", "filtering")), []
    for number, (label, each) in enumerate(zip(labels, described, strict=True), 1):
        unit = _UNITS.get(microvolts_per_live(_text(each, "unit")) or 0, _text(each, "unit"))
        is_eeg = not names_other_signal(_text(each, "type"))
        channels.append(Channel(label or f"input {number}", unit, None, band, is_eeg=is_eeg))
    return channels


def _unicorn_channels(options: Options) -> list[Channel]:
    """UnicornLSL labels nothing. --channels may name its eight electrodes, or every column."""
    if options.channels is None:
        sites = ", ".join(unicorn.SITES)
        options.notes.append(f"The file names no electrodes, so a Unicorn's are assumed: {sites}.")
        return [Channel(site) for site in unicorn.SITES]
    is_whole = len(options.channels) == _UNICORN_COLUMNS
    return [Channel(f"input {i + 1}") for i in range(_UNICORN_COLUMNS if is_whole else 8)]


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
    streams: Sequence[dict[str, Any]], stamps: NDArray[np.float64], sfreq: float
) -> Iterator[Annotation]:
    for stream in streams:
        is_text = _text(stream["info"], "channel_format") == "string"
        if not is_text and (_is_signal(stream) or _stated_rate(stream)):
            continue
        times = stream["time_stamps"]
        outside = times - np.clip(times, stamps[0], stamps[-1])
        positions = np.searchsorted(stamps, times) + outside * sfreq
        if not (np.abs(outside) < _NEAR_SECONDS).any():
            positions[:] = math.nan
        for position, values in zip(positions.tolist(), stream["time_series"], strict=True):
            texts = values if is_text else [f"{value:g}" for value in values[:1]]
            yield from (Annotation(text, position, position) for text in texts)
