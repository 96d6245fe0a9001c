"""How far `p_ad` moves when one or two of 16 electrodes go flat.

python scripts/lost_electrodes.py DATA/eegmat/*.edf
"""

import sys

import numpy as np
from _markdown import print_table
from numpy.typing import NDArray

from edge_ad.frontend.montage import match_sites
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.catalog import load_model
from edge_ad.runtime.model import Model
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import Screening

SECONDS = 40
PAIRS = ("Fp1 Fp2", "F7 F8", "F3 F4", "T3 T4", "C3 C4", "T5 T6", "P3 P4", "O1 O2")
LOSSES = (*PAIRS, "O1", "T6", "Fp1 T4", "C4 P3")


def start_of(path: str) -> tuple[NDArray[np.float64], float]:
    recording = read_recording(path)
    blocks = recording.blocks(match_sites(recording.ch_names, SITES_16))
    samples = np.hstack([block.samples for block in blocks])
    return samples[:, : round(SECONDS * recording.sfreq)], recording.sfreq


def screen(model: Model, samples: NDArray[np.float64], sfreq: float, lost: str = "") -> Result:
    kept = samples * ~np.isin(SITES_16, lost.split())[:, None]
    recording = Recording.from_runs([kept], source="", sfreq=sfreq, ch_names=SITES_16)
    return Screening(model, recording).run()


def row(name: str, signals: list[tuple[NDArray[np.float64], float]]) -> list[object]:
    model, moves, reversals = load_model(name), [], 0
    for signal in signals:
        whole = screen(model, *signal)
        for lost in LOSSES:
            result = screen(model, *signal, lost)
            assert result.p_ad is not None and whole.p_ad is not None
            moves.append((abs(result.p_ad - whole.p_ad), lost))
            reversals += {result.verdict, whole.verdict} == {"ad-like", "control-like"}
    small, (worst, lost) = sum(move < 0.1 for move, _ in moves), max(moves)
    return [name, f"{small} of {len(moves)}", f"{worst:.2f} ({lost})", reversals]


if __name__ == "__main__":
    recordings = [start_of(path) for path in sys.argv[1:]]
    names = ("default", "spectral", "lcadnet", "mobilenetv2")
    header = ["Model", "Moved by under 0.1", "Largest move", "Verdicts reversed"]
    print_table(header, (row(name, recordings) for name in names))
