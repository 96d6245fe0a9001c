"""Fill the tables of all models in the README and docs/speed.md, from benchmarks of an idle PC.

(edge-ad bench --json; edge-ad bench --json --engine reference) |
    python scripts/models/compare_models.py

Given several benchmarks, it takes each model's best: other work on the machine only ever adds time.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

from model_card import SAME_AGE

from edge_ad.reports.markdown import markdown_table
from edge_ad.runtime.catalog import load_model

Record = dict[str, Any]

ROOT = Path(__file__).parents[2]
ORDER = ("default", "theta", "mobilenetv2", "lcadnet", "lcadnet-power", "spectral", "pbp", "qeeg")
ACCURACY = ["Model", "Thresholds", *(f"AUC, {name}" for name in SAME_AGE), "Size, kB", "MFLOPs"]
SPEED = ["Model", "Native, ms", "Reference, ms", "Gain", "Memory, MB", "Start-up, ms"]


def accuracy_row(record: Record) -> list[object]:
    name, flops = record["model"], record["flops"]
    manifest = load_model(name).manifest
    older, limits = [manifest.scores.get(cohort) for cohort in SAME_AGE], manifest.thresholds
    return [
        f"[{name}](models/{name}.md)",
        f"{limits.control_like:g}, {limits.ad_like:g}",
        *(f"{each['auc']:.2f}" if each else "lacks electrodes" for each in older),
        f"{record['file_bytes'] / 1000:,.0f}",
        "-" if flops is None else f"{flops / 1e6:.3g}",
    ]


def speed_row(native: Record, reference: Record) -> list[object]:
    return [
        f"`{native['model']}`",
        *(f"{record['p50_ms']:.2f}" for record in (native, reference)),
        f"{reference['p50_ms'] / native['p50_ms']:.1f}x",
        *(f"{native[key]:.0f}" for key in ("peak_memory_mb", "startup_ms")),
    ]


def fill(page: Path, table: str) -> None:
    marked = f"<!-- models -->\n{table}\n<!-- /models -->"
    text = page.read_text(encoding="utf-8")
    page.write_text(
        re.sub(r"(?s)<!-- models -->.*<!-- /models -->", lambda _: marked, text), "utf-8"
    )


if __name__ == "__main__":
    runs = [run for run in map(json.loads, sys.stdin) if run["type"] == "benchmark"]
    runs.sort(key=lambda run: -run["p50_ms"])
    best = {(run["model"], run["engine"]): run for run in runs}
    pairs = [(best[name, "native"], best[name, "reference"]) for name in ORDER]
    fill(ROOT / "README.md", markdown_table(ACCURACY, (accuracy_row(each) for each, _ in pairs)))
    fill(ROOT / "docs" / "speed.md", markdown_table(SPEED, (speed_row(*pair) for pair in pairs)))
