"""FieldTrip raw data in a .mat file. Its trials are separate runs."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import BLOCK_VALUES
from edge_ad.recordings.matlab import load_matlab
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import listing, names_other_signal
from edge_ad.recordings.units import microvolts_per, spread_of
from firmware_bridge.block import Block


def read_fieldtrip(path: Path, options: Options) -> Recording:
    """Open a file that holds one struct with the fields `trial` and `label`."""
    with library_reading(options.source, "FieldTrip"):
        data = _only_struct(load_matlab(path, options.source), options.source)
        labels = _strings(data["label"])
        trials = _trials(data["trial"], len(labels))
        sfreq = options.rate(_sfreq(data, options))
        units = _units(data)
    eeg = [row for row, label in enumerate(labels) if not names_other_signal(label)]
    names = options.names([labels[row] for row in eeg])
    rows = np.array([eeg[index] for index in names])
    step = max(1, BLOCK_VALUES // len(labels))

    def unitless_spread() -> float:
        unitless = [row for row in rows if labels[row] not in units]
        spreads = [spread_of(_floats(trial[unitless, :step]), sfreq) for trial in trials[:20]]
        return float(np.median(spreads))

    scales = options.scales([units.get(labels[row], "") for row in rows], unitless_spread)

    def blocks(picks: Sequence[int]) -> Iterator[Block]:
        for index, trial in enumerate(trials):
            for start in range(0, trial.shape[1], step):
                stored = trial[rows[list(picks)], start : start + step]
                samples = _floats(stored, scales[list(picks), np.newaxis])
                yield Block(samples, None if index and not start else 0)

    return Recording(
        options.source, sfreq, tuple(names.values()), blocks, notes=tuple(options.notes)
    )


def _floats(stored: NDArray[Any], scale: NDArray[np.float64] | float = 1.0) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        return stored.astype(np.float64, order="C") * scale


def _only_struct(variables: dict[str, Any], source: str) -> dict[str, Any]:
    found = {
        name: value
        for name, value in {**variables, "its top level": variables}.items()
        if isinstance(value, dict) and {"trial", "label"} <= value.keys()
    }
    if len(found) > 1:
        raise InputError(
            f"{source} holds several recordings ({listing(list(found))}). Save each on its own."
        )
    if not found:
        raise InputError(
            f"{source} holds no FieldTrip struct with the fields trial and label; it has "
            f"{listing(list(variables)) or 'no variables'}. Export the signal as EDF or CSV."
        )
    return next(iter(found.values()))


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


def _sfreq(data: dict[str, Any], options: Options) -> float:
    """FieldTrip itself goes by the time axis, and `fsample` can be left over from before."""
    times = data.get("time", np.empty(0))
    first = times[0] if isinstance(times, list) or times.dtype == object else times
    first = np.ravel(first).astype(np.float64)
    timed = (len(first) - 1) / (first[-1] - first[0]) if len(first) > 1 else None
    if np.size(data.get("fsample", ())):
        stated = float(np.ravel(data["fsample"])[0])
        if timed and not np.isclose(stated, timed, rtol=0.01):
            raise InputError(
                f"{options.source} states {stated:g} Hz, but its time axis runs at {timed:g} Hz. "
                "Correct fsample or time, which is in seconds."
            )
        return stated
    if sfreq := round(float(timed), 4) if timed else options.sfreq:
        return sfreq
    raise InputError(f"{options.source} states no sampling rate. Give it with --sfreq.")


def _units(data: dict[str, Any]) -> dict[str, str]:
    """The unit of each channel for which the original header gave a voltage."""
    header = data.get("hdr")
    if not (isinstance(header, dict) and {"label", "chanunit"} <= header.keys()):
        return {}
    pairs = zip(_strings(header["label"]), _strings(header["chanunit"]), strict=False)
    return {label: unit for label, unit in pairs if microvolts_per(unit)}
