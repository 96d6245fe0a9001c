"""Synthetic EEG, and what edge-ad makes of it, against which an export can be checked."""

import io
import json
import math

import numpy as np
from numpy.typing import NDArray

from edge_ad.export.subject import Files, Subject
from edge_ad.recordings.sites import ALL_SITES
from edge_ad.runtime.screening import Screening
from firmware_bridge.simulator.synthetic import synthetic_eeg

NAMES = ("synthetic-healthy", "synthetic-slowed")
_FEWEST_EPOCHS = 3
_EPOCH_KEYS = ("index", "start", "p_ad", "rejected", "channels_left_out")
_RESULT_KEYS = ("verdict", "p_ad", "interval", "epochs_used", "epochs_rejected")


def golden_seconds(subject: Subject) -> float:
    """Enough for a verdict, even if an epoch is rejected."""
    manifest = subject.model.manifest
    epoch = manifest.frontend.epoch_seconds
    needed = math.ceil(min(manifest.thresholds.min_seconds, 60) / epoch)
    return epoch * max(_FEWEST_EPOCHS, needed + 1)


def golden_files(subject: Subject) -> Files:
    """For each of NAMES, the rows of samples and the JSON lines."""
    files: Files = {}
    for name in NAMES:
        samples = synthetic_frames(subject, golden_seconds(subject) + 0.5, slowed=name == NAMES[1])
        screening = Screening(subject.model, subject.recording(samples))
        lines = [_line("epoch", epoch, _EPOCH_KEYS) for epoch in screening.epochs()]
        lines.append(_line("result", screening.result(), _RESULT_KEYS))
        rows = io.BytesIO()
        header = ",".join(subject.inputs.labels)
        np.savetxt(rows, samples.T, "%.2f", ",", header=header, comments="", encoding="utf-8")
        files |= {f"golden/{name}.csv": rows.getvalue(), f"golden/{name}.jsonl": b"".join(lines)}
    return files


def synthetic_frames(subject: Subject, seconds: float, *, slowed: bool) -> NDArray[np.float64]:
    """Shape (n_channels, n_times), to a hundredth of a µV. Channels that are not read hold 0."""
    wiring = subject.wired.montage.wiring
    sites = sorted({node for trace in wiring.traces for node in trace if node in ALL_SITES})
    eeg = synthetic_eeg(seconds, subject.inputs.sfreq, sites=sites, slowed=slowed)
    potentials = dict(zip(sites, eeg, strict=True))
    samples = np.zeros((len(subject.inputs.labels), eeg.shape[1]))
    for pick, (site, reference) in zip(wiring.picks, wiring.traces, strict=True):
        samples[pick] = potentials.get(site, 0) - potentials.get(reference, 0)
    return samples.round(2)


def _line(kind: str, outcome: object, keys: tuple[str, ...]) -> bytes:
    record = {"type": kind} | {key: getattr(outcome, key) for key in keys}
    return f"{json.dumps(record)}\n".encode()
