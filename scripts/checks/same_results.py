"""Check that two installations give the same verdicts, and `p_ad` within 0.01.

Run it with --save in one and with --against in the other. Every shipped model screens synthetic
EEG from healthy-looking to slowed, so that not all the probabilities sit at 0 or 1.
"""

import argparse
import json
import platform
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge_ad.benchmark.machine import describe_machine
from edge_ad.recordings.recording import Recording
from edge_ad.reports.markdown import print_table
from edge_ad.runtime.catalog import load_model, shipped
from edge_ad.runtime.screening import Screening
from firmware_bridge.simulator.synthetic import synthetic_eeg

TOLERANCE = 0.01
SFREQ = 250
EPOCHS = 16  # enough for the single int8 steps by which two runtimes differ to average out

Outcome = tuple[str, float | None]


def screen_with_every_model(n_epochs: int) -> Iterator[tuple[str, Outcome]]:
    for name in shipped():
        model = load_model(name)
        seconds = n_epochs * model.manifest.frontend.epoch_seconds
        healthy = synthetic_eeg(seconds, SFREQ, sites=model.sites)
        slowed = synthetic_eeg(seconds, SFREQ, sites=model.sites, slowed=True, seed=1)
        for share in (0, 0.6, 1):
            mixed = np.sqrt(1 - share) * healthy + np.sqrt(share) * slowed
            recording = Recording.from_runs([mixed], source="", sfreq=SFREQ, ch_names=model.sites)
            result = Screening(model, recording, min_seconds=0).run()
            yield f"{name}, synthetic, {share:.0%} slowed", (result.verdict, result.p_ad)


def run_demo() -> Iterator[tuple[str, Outcome]]:
    output = subprocess.check_output([sys.executable, "-P", "-m", "edge_ad", "demo", "--json"])
    results = [line for line in map(json.loads, output.splitlines()) if line["type"] == "result"]
    if not results:
        sys.exit("The demo gave no result.")
    for number, result in enumerate(results, 1):
        yield f"demo, recording {number}", (result["verdict"], result["p_ad"])


def compare(here: dict[str, Outcome], there: dict[str, Outcome]) -> None:
    if here.keys() != there.keys():
        sys.exit(f"Only one side ran: {sorted(here.keys() ^ there.keys())}")
    rows, failed = [], []
    for case, (verdict, p_ad) in here.items():
        expected_verdict, expected = there[case]
        if p_ad is None or expected is None:
            sys.exit(f"No epoch was usable, so nothing was compared: {case}")
        rows.append([case, verdict, expected_verdict, f"{p_ad:.4f}", f"{p_ad - expected:+.4f}"])
        if verdict != expected_verdict or not abs(p_ad - expected) <= TOLERANCE:
            failed.append(case)
    print_table(["Case", "Verdict", "Reference", "p_ad", "Difference"], rows)
    if failed:
        sys.exit(f"Results differ: {'; '.join(failed)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    mode = parser.add_mutually_exclusive_group(required=True)
    mode.add_argument("--save", type=Path, help="write this installation's results")
    mode.add_argument("--against", type=Path, help="compare with results written by --save")
    parser.add_argument("--epochs", type=int, default=EPOCHS, help="the length of each case")
    parser.add_argument("--demo", action="store_true", help="run `edge-ad demo` too")
    parser.add_argument("--expect", help="a vector path or runtime that must be the one in use")
    options = parser.parse_args()

    machine = describe_machine()
    print(platform.machine(), machine.vector_path, machine.runtime, f"NumPy {np.__version__}")
    if options.expect not in (None, machine.vector_path, machine.runtime.split()[0]):
        sys.exit(f"Expected to run on {options.expect}.")
    if not shipped():
        sys.exit("No shipped model is installed.")
    outcomes = dict(screen_with_every_model(options.epochs))
    if options.demo:
        outcomes.update(run_demo())
    if options.save:
        options.save.write_text(json.dumps(outcomes))
    else:
        compare(outcomes, json.loads(options.against.read_text()))


if __name__ == "__main__":
    main()
