"""Fill the README's table of all models, from their bundles and a benchmark on an idle machine.

edge-ad bench --json | python scripts/models/compare_models.py

Given several benchmarks, it takes each model's best: other work on the machine only ever adds time.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

from model_card import SAME_AGE, verdicts

from edge_ad.reports.markdown import markdown_table
from edge_ad.runtime.catalog import load_model

README = Path(__file__).parents[2] / "README.md"
ORDER = ("default", "theta", "mobilenetv2", "lcadnet", "lcadnet-power", "spectral", "pbp", "qeeg")


def row(record: dict[str, Any]) -> list[object]:
    name, flops = record["model"], record["flops"]
    manifest = load_model(name).manifest
    older, limits = [manifest.scores.get(cohort) for cohort in SAME_AGE], manifest.thresholds
    return [
        f"[{name}](models/{name}.md)",
        f"{limits.control_like:g}, {limits.ad_like:g}",
        *(verdicts(older, group) for group in ("ad", "control")),
        ", ".join(f"{each['auc']:.2f}" if each else "-" for each in older),
        f"{record['file_bytes'] / 1000:,.0f}",
        "-" if flops is None else f"{flops / 1e6:.3g}",
        f"{record['p50_ms']:.2f}",
    ]


if __name__ == "__main__":
    runs = [run for run in map(json.loads, sys.stdin) if run["type"] == "benchmark"]
    found = {run["model"]: run for run in sorted(runs, key=lambda run: -run["p50_ms"])}
    header = ["Model", "Thresholds", "AD", "Healthy", "AUC", "kB", "MFLOPs", "ms an epoch"]
    table = markdown_table(header, (row(found[name]) for name in ORDER))
    cpu = found["default"]["machine"]["cpu"]
    text = f"""<!-- models -->
Every model on the patients and the healthy people of their age, as ad-like / inconclusive /
control-like. The AUCs are of ds004504 and of valladolid, which lacks electrodes that `qeeg` needs.
The thresholds differ, so compare the models by AUC. `mobilenetv2`, `lcadnet` and `lcadnet-power`
are distilled from the theta ratio, so their agreement with the default is no independent evidence.
Latency is from bytes to vote, on one core of: {cpu}.

{table}
<!-- /models -->"""
    page = README.read_text(encoding="utf-8")
    README.write_text(
        re.sub(r"(?s)<!-- models -->.*<!-- /models -->", lambda _: text, page), "utf-8"
    )
