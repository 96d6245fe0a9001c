"""How far `p_ad` moves under lost electrodes, an amplifier's filters and interference lines.

python scripts/models/robustness.py MODEL[,MODEL...] DATASET...
"""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt, sosfiltfilt

from edge_ad.datasets.load import Entry, load_dataset
from edge_ad.frontend.labels import match_sites
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import SITES_16
from edge_ad.reports.markdown import print_table
from edge_ad.runtime.catalog import load_model
from edge_ad.runtime.model import Model
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import Screening

Signal = NDArray[np.float64]
Change = Callable[[Signal, float], Signal]

SECONDS = 60
PEOPLE_A_GROUP = 8
LOSSES = ("Fp1 Fp2", "T3 T4", "T5 T6", "O1 O2", "O1", "C4 P3")
LINES_HZ = (3.1, 4.6, 5.7, 7.3, 9.4, 11.2, 16.7, 25.0)


class Trial(NamedTuple):
    """Changes of one kind, and how far they may move `p_ad`."""

    name: str
    limit: float
    changes: list[Change]


def lose(sites: str) -> Change:
    return lambda samples, _sfreq: samples * ~np.isin(SITES_16, sites.split())[:, None]


def pass_through(kind: str, hz: float, order: int, *, both_ways: bool = False) -> Change:
    def change(samples: Signal, sfreq: float) -> Signal:
        sections = butter(order, hz, kind, fs=sfreq, output="sos")
        apply = sosfiltfilt if both_ways else sosfilt
        return np.asarray(apply(sections, samples - samples[:, :1]))

    return change


def add_line(hz: float, microvolts: float) -> Change:
    """Each electrode picks up from none to all of this amplitude."""
    field = np.random.default_rng(round(10 * hz)).uniform(0, microvolts, (len(SITES_16), 1))
    return lambda x, sfreq: x + field * np.sin(2 * np.pi * hz / sfreq * np.arange(x.shape[1]))


TRIALS = [
    Trial("one or two flat electrodes", 0.1, [lose(sites) for sites in LOSSES]),
    Trial("high-pass, 1.6 Hz", 0.05, [pass_through("high", 1.6, order) for order in (1, 2)]),
    Trial("low-pass, 15 Hz", 0.05, [pass_through("low", 15, order) for order in (1, 2, 4)]),
    Trial(
        "the same, both ways", 0.05, [pass_through("low", 15, n, both_ways=True) for n in (2, 4)]
    ),
    *(Trial(f"line, {uv} µV", 0.1, [add_line(hz, uv) for hz in LINES_HZ]) for uv in (3, 10, 40)),
]


def starts(entries: tuple[Entry, ...]) -> Iterator[tuple[Signal, float]]:
    for group in ("ad", "control"):
        for entry in [entry for entry in entries if entry.group == group][:PEOPLE_A_GROUP]:
            recording = entry.read()
            blocks = recording.blocks(match_sites(recording.ch_names, SITES_16))
            samples = np.hstack([block.samples for block in blocks])
            yield samples[:, : round(SECONDS * recording.sfreq)], recording.sfreq


def screen(model: Model, samples: Signal, sfreq: float) -> Result:
    recording = Recording.from_runs([samples], source="", sfreq=sfreq, ch_names=SITES_16)
    return Screening(model, recording).run()


def rows(name: str, signals: list[tuple[Signal, float]]) -> Iterator[list[object]]:
    model = load_model(name)
    before = [screen(model, *signal) for signal in signals]
    for trial in TRIALS:
        moves, reversals, named = [], 0, 0
        for (samples, sfreq), whole in zip(signals, before, strict=True):
            for change in trial.changes:
                result = screen(model, change(samples, sfreq), sfreq)
                # Losing every epoch counts as the largest possible move.
                lost = result.p_ad is None or whole.p_ad is None
                moves.append(1.0 if lost else abs((result.p_ad or 0) - (whole.p_ad or 0)))
                reversals += {result.verdict, whole.verdict} == {"ad-like", "control-like"}
                named += any("interference line" in note for note in result.notes)
        small = f"{sum(move < trial.limit for move in moves)} of {len(moves)}"
        yield [name, trial.name, trial.limit, small, f"{max(moves):.2f}", reversals, named]


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    found = [signal for path in sys.argv[2:] for signal in starts(load_dataset(path).entries)]
    header = ["Model", "Change", "Limit", "Within it", "Largest move", "Reversed", "Line named"]
    print_table(header, (row for name in sys.argv[1].split(",") for row in rows(name, found)))
