"""FieldTrip raw data in a .mat file. Its trials are separate runs."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.formats.matlab import load_matlab
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import BLOCK_VALUES
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import listing, names_other_signal
from edge_ad.recordings.units import spread_of
from firmware_bridge.block import Block
from firmware_bridge.units import microvolts_per

_POSSIBLE_SPREAD_UV = (0.2, 5000.0)


def read_fieldtrip(path: Path, options: Options) -> Recording:
    """Open a file that holds one struct with the fields `trial` and `label`."""
    with library_reading(options.source, "FieldTrip"):
        data = _only_struct(load_matlab(path, options.source), options.source)
        labels = _strings(data["label"])
        trials, timed = _unbroken(_trials(data["trial"], len(labels)), data.get("time", ()))
        sfreq = options.rate(_sfreq(data, timed, options))
        # The header is that of the file first imported, and FieldTrip fills in µV as a guess.
        units = {} if options.unit else _units(data)
    eeg = [row for row, label in enumerate(labels) if not names_other_signal(label)]
    names = options.names([labels[row] for row in eeg])
    rows = np.array([eeg[index] for index in names])
    step = max(1, BLOCK_VALUES // len(labels))

    def spread(picks: Sequence[int], scale: NDArray[np.float64] | float = 1.0) -> float:
        spreads = [spread_of(_floats(trial[picks, :step], scale), sfreq) for trial in trials[:20]]
        return float(np.median(spreads))

    unitless = [row for row in rows if labels[row] not in units]
    scales = options.scales([units.get(labels[row], "") for row in rows], lambda: spread(unitless))
    size = spread(list(rows), scales[:, np.newaxis]) if units else 0
    if size and not _POSSIBLE_SPREAD_UV[0] < size < _POSSIBLE_SPREAD_UV[1]:
        raise InputError(
            f"By its hdr.chanunit, {options.source} varies by {size:.2g} µV, which is not EEG. "
            "Give the unit of its trials with --unit uV, mV or V."
        )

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
        if timed and not np.isclose(stated, timed, rtol=0.01):
            raise InputError(
                f"{options.source} states {stated:g} Hz, but its time axis runs at {timed:g} Hz. "
                "Correct fsample or time, which is in seconds."
            )
        return stated
    if sfreq := round(timed, 4) if timed else options.sfreq:
        return sfreq
    raise InputError(f"{options.source} states no sampling rate. Give it with --sfreq.")


def _units(data: dict[str, Any]) -> dict[str, str]:
    """The unit of each channel for which the original header gave a voltage."""
    header = data.get("hdr")
    if not (isinstance(header, dict) and {"label", "chanunit"} <= header.keys()):
        return {}
    pairs = zip(_strings(header["label"]), _strings(header["chanunit"]), strict=False)
    return {label: unit for label, unit in pairs if microvolts_per(unit)}
