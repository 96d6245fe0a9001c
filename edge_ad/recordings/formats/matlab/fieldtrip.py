"""FieldTrip raw data in a .mat file. Its trials are separate runs."""

import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.assembly import Stored, assemble, spread
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.channels import Channel, choose_channels
from edge_ad.recordings.events import Annotation
from edge_ad.recordings.filters import narrowest, passband_of
from edge_ad.recordings.formats.arrays import chunks_of
from edge_ad.recordings.formats.matlab.loading import numbers_of, structs_of
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Passband, Recording
from firmware_bridge.units import microvolts_per

FIELDTRIP_FIELDS = frozenset(("trial", "label"))

_POSSIBLE_SPREAD_UV = (0.2, 5000.0)


def read_fieldtrip(data: dict[str, Any], options: Options) -> Recording:
    """Open a struct with the fields `trial` and `label`."""
    with library_reading(options.source, "FieldTrip"):
        labels = _strings(data["label"])
        trials = _trials(data["trial"], len(labels))
        runs, timed = _unbroken(trials, data.get("time", ()))
        sfreq = _sfreq(data, timed, options)
        # The header is that of the file first imported, and FieldTrip fills in µV as a guess.
        units = {} if options.unit else _units(data)
        band = narrowest(*map(_passband, _steps(data)))
        annotations = list(_annotations(data, [trial.shape[1] for trial in trials]))
    channels = [Channel(label, units.get(label, ""), passband=band) for label in labels]
    chosen = choose_channels(channels, options)
    *joins, n_times = accumulate(run.shape[1] for run in runs)
    breaks = [Break(join, join) for join in joins]
    stored = Stored(sfreq, chosen, n_times, lambda rows: chunks_of(runs, rows), breaks, annotations)
    if unit := next((channel.unit for channel in chosen.values() if channel.unit), None):
        rows = [row for row, channel in chosen.items() if channel.unit == unit]
        size = spread(stored, rows) * (microvolts_per(unit) or 1)
        if size and not _POSSIBLE_SPREAD_UV[0] < size < _POSSIBLE_SPREAD_UV[1]:
            raise InputError(
                f"By its hdr.chanunit, {options.source} varies by {size:.2g} µV, which is not EEG. "
                "Give the unit of its trials with --unit uV, mV or V.",
                option="unit",
            )
    return assemble(stored, options)


def _strings(cells: Any) -> list[str]:
    return [str(cell).strip() for cell in np.atleast_1d(cells)]


def _trials(stored: Any, n_channels: int) -> list[NDArray[Any]]:
    # Loading squeezes away a lone trial or channel. Three dimensions are trials x channels x time.
    several = isinstance(stored, list) or stored.dtype == object or stored.ndim == 3
    trials = [np.atleast_2d(trial) for trial in (stored if several else [stored]) if np.size(trial)]
    if not trials:
        raise ValueError("it has no trials")
    for trial in trials:
        if trial.ndim != 2 or len(trial) != n_channels or trial.dtype.kind not in "fiu":
            raise ValueError(f"a trial is not a real matrix of {n_channels} channels by time")
    return trials


def _unbroken(trials: list[NDArray[Any]], times: Any) -> tuple[list[NDArray[Any]], float | None]:
    """The trials, cut wherever their time axes jump, and the rate that those show."""
    several = isinstance(times, list | tuple) or times.dtype == object
    axes = [np.ravel(axis) for axis in (times if several else [times]) if np.size(axis)]
    if not axes:
        return trials, None
    axes *= len(trials) if len(axes) == 1 else 1
    if list(map(len, axes)) != [trial.shape[1] for trial in trials]:
        raise ValueError("its time axes are not as long as its trials")
    steps = [np.diff(axis.astype(np.float64)) for axis in axes]
    every = np.concatenate(steps)
    if not (usual := np.median(every)) > 0:
        raise ValueError("its time axes do not rise")

    def regular(step: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.asarray(np.abs(step - usual) < 0.5 * usual)

    runs = [
        run
        for trial, step in zip(trials, steps, strict=True)
        for run in np.split(trial, np.flatnonzero(~regular(step)) + 1, axis=1)
    ]
    return runs, float(1 / every[regular(every)].mean())


def _sfreq(data: dict[str, Any], timed: float | None, options: Options) -> float:
    """FieldTrip itself goes by the time axis, and `fsample` can be left over from before."""
    if np.size(data.get("fsample", ())):
        stated = float(np.ravel(data["fsample"])[0])
        if timed and not math.isclose(stated, timed, rel_tol=0.01):
            options.contest(stated, f"its time axis runs at {timed:g} Hz", [timed])
        return stated
    if sfreq := round(timed, 4) if timed else options.sfreq:
        return sfreq
    raise InputError(
        f"{options.source} states no sampling rate. Give it with --sfreq.", option="sfreq"
    )


def _units(data: dict[str, Any]) -> dict[str, str]:
    """The unit of each channel for which the original header gave a voltage."""
    header = data.get("hdr")
    if not (isinstance(header, dict) and {"label", "chanunit"} <= header.keys()):
        return {}
    pairs = zip(_strings(header["label"]), _strings(header["chanunit"]), strict=False)
    return {label: unit for label, unit in pairs if microvolts_per(unit)}


def _steps(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The settings of each step that made `data`, the last first."""
    step = data.get("cfg")
    while isinstance(step, dict):
        yield step
        step = step.get("previous")


def _passband(step: dict[str, Any]) -> Passband:
    def cutoffs(kind: str) -> list[float]:
        used = isinstance(step.get(f"{kind}filter"), str) and step[f"{kind}filter"] == "yes"
        return [float(value) for value in np.ravel(step.get(f"{kind}freq", ())) if used]

    band = cutoffs("bp")
    return passband_of(
        max(cutoffs("hp") + band[:1], default=None), min(cutoffs("lp") + band[1:], default=None)
    )


def _annotations(data: dict[str, Any], lengths: list[int]) -> Iterator[Annotation]:
    """The events of the file first imported, in each trial by the samples that it was cut from."""
    events = next((step["event"] for step in _steps(data) if "event" in step), None)
    spans = np.reshape(data.get("sampleinfo", ()), (-1, 2)).astype(np.int64)
    if (spans[:, 1] - spans[:, 0] + 1).tolist() != lengths:
        return
    offsets = np.cumsum([0, *lengths])

    def position(sample: float) -> float:
        trial = min(int(np.searchsorted(spans[:, 1], sample)), len(spans) - 1)
        return float(offsets[trial] + np.clip(sample - spans[trial, 0], 0, lengths[trial]))

    for event in structs_of(events, "sample"):
        for sample in numbers_of(event.get("sample")):
            stop = sample + sum(numbers_of(event.get("duration")))
            for text in (event.get("type"), event.get("value")):
                if isinstance(text, str):
                    yield Annotation(text, position(sample), position(stop))
