"""Measure the memory of `stream` and `predict` over hours of synthetic EEG. Linux only."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from _claims import Claim, report
from _files import write_edf
from _live import EDGE_AD, watch_stream

HOUR = 3600
NOISE_MB = 2.0  # how much the allocator alone moves a figure
HEAVY = {"ai_edge_litert", "keras", "mne", "numpy", "scipy", "sklearn", "tensorflow"}


def stream(options: argparse.Namespace) -> Iterator[Claim]:
    readings = watch_stream(options.model, 8 * HOUR, options.speed)
    first = max(r.resident_mb for r in readings if r.signal_seconds < HOUR)
    peak = max(r.resident_mb for r in readings)
    played = f"{len(readings):,} epochs, 8 hours played at {options.speed:g}x"
    yield Claim("`stream`, resident", played, f"{peak:.1f} MB", "under 200 MB", peak < 200)
    growth = peak - first
    detail = "highest of all against highest in the first hour"
    yield Claim("`stream`, growth", detail, f"{growth:+.1f} MB", "none", growth < NOISE_MB)


def predict(options: argparse.Namespace) -> Iterator[Claim]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "synthetic.edf")
        (mb_1, s_1), (mb_10, s_10) = (run_predict(path, n, options.model) for n in (1, 10))
    what, more, ratio = "`predict`, 10-hour EDF against 1-hour", mb_10 - mb_1, s_10 / s_1
    peaks = f"peak {mb_10:.1f} MB against {mb_1:.1f} MB"
    yield Claim(what, peaks, f"{more:+.1f} MB", "no more", more < NOISE_MB)
    times = f"{s_10:.1f} s against {s_1:.1f} s"
    yield Claim(what, times, f"{ratio:.1f}x", "at most 10x", ratio <= 10)


def run_predict(path: Path, hours: int, model: str) -> tuple[float, float]:
    """Peak resident MB and CPU seconds. A child's peak starts from that of this process."""
    write_edf(path, hours * HOUR)
    command = [*EDGE_AD, "predict", str(path), "--model", model, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        (result,) = map(json.loads, process.stdout or ())
        _, status, usage = os.wait4(process.pid, 0)
    if status or result["clean_seconds"] < 0.9 * hours * HOUR:
        sys.exit(f"predict did not score the whole file: {result}")
    return usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime


def imports(_: argparse.Namespace) -> Iterator[Claim]:
    command = [sys.executable, "-X", "importtime", *EDGE_AD[1:], "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in log.splitlines()[1:]}
    heavy = ", ".join(sorted(HEAVY & modules))
    detail = f"{len(modules)} modules imported"
    yield Claim("`edge-ad --help`, heavy imports", detail, heavy or "none", "none", not heavy)


def main() -> None:
    claims = {f.__name__: f for f in (stream, predict, imports)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=claims, default=list(claims))
    parser.add_argument("--model", default="default")
    parser.add_argument("--speed", type=float, default=300, help="of the simulated board")
    options = parser.parse_args()
    report(claim for name in options.only for claim in claims[name](options))


if __name__ == "__main__":
    main()
