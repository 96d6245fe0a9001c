"""Screen every recording in a folder with release 0.2.0 and with both engines, and compare.

It fails if an engine's `p_ad` is more than 0.01 from the release's, and lists every verdict that
differs. The reference engine takes many minutes over the complexograms of whole cohorts.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from _live import EDGE_AD
from _released import ROOT, V0_2, environment_of, unpack_release

from edge_ad.reports.markdown import print_table
from edge_ad.runtime.catalog import shipped

TOLERANCE = 0.01
ENGINES = ("native", "reference")

Results = dict[str, dict[str, Any]]


def screen(source: Path, data: Path, model: str, *options: str) -> Results:
    """What `predict` says of each recording, with the edge-ad in `source`."""
    # A labels file or an archive is read only if it is named, and open eyes only on request.
    paths = [data, *data.glob("*/*.zip"), *data.glob("*/labels-*.csv")]
    command = [*EDGE_AD, "predict", *map(str, paths), "--model", model, "--score-all", "--json"]
    done = subprocess.run(
        [*command, *options], capture_output=True, cwd=source, env=environment_of(source)
    )
    lines = [json.loads(line) for line in done.stdout.splitlines() if line.startswith(b"{")]
    if not lines:
        sys.exit(f"{source} screened nothing: {done.stderr.decode()}")
    return {line["source"]: line for line in lines}


def differences(old: Results, new: Results) -> Iterator[tuple[str, float, list[str]]]:
    """For each recording that was scored, how far `p_ad` moved and what else changed."""
    for source in old.keys() | new.keys():
        before, after = old.get(source, {}), new.get(source, {})
        keys = ("type", "verdict", "epochs_used", "epochs_rejected", "channels_left_out")
        changed = [
            f"{key} {before.get(key)} to {after.get(key)}"
            for key in keys
            if before.get(key) != after.get(key)
        ]
        if before.get("p_ad") is not None and after.get("p_ad") is not None:
            moved = abs(after["p_ad"] - before["p_ad"])
            said = [f"p_ad {before['p_ad']:.5f} to {after['p_ad']:.5f}"]
            yield source, moved, changed + said * (bool(changed) or moved > TOLERANCE)
        elif changed:
            yield source, float("inf"), changed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder of recordings and cohorts")
    parser.add_argument("--models", nargs="+", default=list(shipped()))
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES)
    options = parser.parse_args()
    data, rows, worst = options.data.resolve(), [], 0.0
    with tempfile.TemporaryDirectory() as folder:
        released = unpack_release(V0_2, Path(folder))
        for model in options.models:
            old = screen(released, data, model)
            for engine in options.engines:
                found = sorted(differences(old, screen(ROOT, data, model, "--engine", engine)))
                for source, _, changes in found:
                    if changes:
                        print(f"{model}, {engine}, {source}: {'; '.join(changes)}", flush=True)
                most = max(moved for _, moved, _ in found)
                verdicts = sum(any(c.startswith("verdict") for c in each[2]) for each in found)
                rows.append([model, engine, str(len(found)), f"{most:.5f}", str(verdicts)])
                worst = max(worst, most)
    print_table(["Model", "Engine", "Recordings", "Largest change of p_ad", "Other verdicts"], rows)
    if worst > TOLERANCE:
        sys.exit(f"A p_ad moved by more than {TOLERANCE}.")


if __name__ == "__main__":
    main()
