"""Opening a recording of any supported format."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edge_ad.errors import InputError
from edge_ad.recordings.recording import Recording


def read_recording(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Open a file of EEG."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist.")
    if path.suffix.lower() == ".mat":
        from scipy.io import loadmat

        data = loadmat(path, simplify_cells=True)["data"]
        trials = data["trial"] if data["trial"].dtype == object else [data["trial"]]
        return Recording.from_runs(
            list(trials), source=str(path), sfreq=float(data["fsample"]), ch_names=data["label"]
        )
    import mne

    return recording_from_raw(mne.io.read_raw(path, verbose="error"))


def recording_from_raw(raw: Any) -> Recording:
    """The EEG channels of an `mne.io.Raw`."""
    names = [n for n, t in zip(raw.ch_names, raw.get_channel_types(), strict=True) if t == "eeg"]
    samples = raw.get_data(names) * 1e6
    samples[[name in raw.info["bads"] for name in names]] = np.nan
    runs, start = [], 0
    for note in raw.annotations:
        if note["description"].lower().startswith(("bad", "edge", "boundary")):
            onset = round((note["onset"] - raw.first_time) * raw.info["sfreq"])
            runs.append(samples[:, start:onset])
            start = max(start, onset + round(note["duration"] * raw.info["sfreq"]))
    runs = [run for run in [*runs, samples[:, start:]] if run.size]
    source = str(raw.filenames[0] or "Raw")
    return Recording.from_runs(runs, source=source, sfreq=raw.info["sfreq"], ch_names=names)
