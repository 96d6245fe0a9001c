"""Checks the edge-ad that is installed for this interpreter, which must be a device install.

Run it with `python -I`, so that nothing is imported from the checkout.
"""

import importlib.util
import json
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import edge_ad
from edge_ad import core
from edge_ad.recordings.live.recorder import Recorder
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.sites import SITES_19
from edge_ad.runtime.catalog import shipped
from edge_ad.runtime.norms import read_norms
from edge_ad.training.run import network_path, read_run, slots
from firmware_bridge.block import Block
from firmware_bridge.simulator.synthetic import synthetic_eeg

CHECKOUT = Path(__file__).resolve().parents[2]
FIXTURES = CHECKOUT / "tests" / "fixtures"
SITE = Path(edge_ad.__file__).resolve().parents[1]
HOMES = {
    "edge_ad": "edge_ad",
    "firmware_bridge": "firmware_bridge",
    "models": "edge_ad/_models",
    "calibration": "edge_ad/_calibration",
}


def expect(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED to confirm that {claim}")
    print(f"ok: {claim}", flush=True)


def run(folder: Path, *arguments: str, status: int = 0) -> str:
    """The output of the installed command."""
    command = [str(Path(sys.executable).with_name("edge-ad")), *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    if done.returncode != status:
        sys.exit(f"FAILED: edge-ad {' '.join(arguments)} gave {done.returncode}\n{done.stderr}")
    return done.stdout


def records(output: str, kind: str) -> list[dict[str, Any]]:
    return [line for line in map(json.loads, output.splitlines()) if line["type"] == kind]


def record(path: Path, *, slowed: bool) -> Path:
    recorder = Recorder(path, sfreq=250, ch_names=SITES_19, rail=None, overwrite=False)
    recorder.write(Block(synthetic_eeg(40, 250, sites=SITES_19, slowed=slowed)))
    recorder.close()
    return path


def stored(pattern: str) -> list[Path]:
    return sorted(FIXTURES.glob(pattern)) or sys.exit(f"FAILED: no fixture matches {pattern}")


def check_contents() -> None:
    expect(SITE != CHECKOUT, "the package is not the checkout")
    expect(importlib.util.find_spec("tensorflow") is None, "TensorFlow is absent")
    expect(core.PATH, f"the C core is there (path: {core.PATH})")
    wanted = [
        Path(home) / file.relative_to(CHECKOUT / folder)
        for folder, home in HOMES.items()
        for file in (CHECKOUT / folder).rglob("[!.]*")
        if file.is_file()
        and file.suffix != ".so"
        and not {"__pycache__", "binding"} & {*file.parts}
    ]
    missing = "".join(f"\n  {file}" for file in wanted if not (SITE / file).is_file())
    expect(wanted and not missing, f"all {len(wanted)} modules and data files are there{missing}")


def check_commands(folder: Path) -> None:
    expect(version("edge-ad") in run(folder, "--version"), "--version gives the version")
    verdicts = [each["verdict"] for each in records(run(folder, "demo", "--json"), "result")]
    expect(verdicts == ["control-like", "ad-like"], "demo tells its two synthetic signals apart")

    path = record(folder / "synthetic.bdf", slowed=True)
    output = run(folder, "predict", path.name, "--json", "--report", "report.html")
    (result,) = records(output, "result")
    expect(result["verdict"] == "ad-like", "predict calls slowed synthetic EEG ad-like")
    page = (folder / "report.html").read_text()
    expect(path.name in page and "<img" in page, "--report writes a page with its figures")
    for name in shipped():
        expect(edge_ad.load_model(name).predict(path).epochs_used, f"the model {name} runs")

    # A port that is not there keeps the check away from any board on this computer.
    checks = records(run(folder, "doctor", "--port", "./none", "--json", status=3), "check")
    failed = [each["check"] for each in checks if each["status"] == "failed"]
    expect(failed == ["ports"], "doctor finds nothing wrong with the install")


def check_exports(folder: Path) -> None:
    for target in ("c", "firmware", "web", "tflite"):
        run(folder, "export", "--to", target, "--board", "cyton", "--out", target)
        expect((folder / target / "README.md").is_file(), f"it exports --to {target}")
    if shutil.which("make") and shutil.which("cc"):
        done = subprocess.run(["make", "-s", "check", "CFLAGS=-O0"], cwd=folder / "c")
        expect(not done.returncode, "the C export builds, and gives its golden results")
    if shutil.which("node"):
        with (folder / "web/golden/synthetic-slowed.csv").open() as rows:
            output = subprocess.check_output(["node", folder / "web/screen.mjs"], stdin=rows)
        (result,) = records(output.decode(), "result")
        expect(result["verdict"] == "ad-like", "the web export calls slowed synthetic EEG ad-like")


def check_stored_formats(folder: Path) -> None:
    """Open the fixture of each version of each format."""
    signals = [record(folder / f"{slowed}.bdf", slowed=slowed) for slowed in (False, True)]
    for path in stored("*.edgead"):
        verdicts = [edge_ad.load_model(path).predict(each).verdict for each in signals]
        expect(verdicts == ["control-like", "ad-like"], f"{path.name} tells its groups apart")
    # Quantizing them takes TensorFlow, so the tests do that.
    for path in stored("*-run-format-*"):
        found = read_run(path)
        scalings = [np.load(network_path(path, slot))["scaling"] for slot in slots(found)]
        expect(found.outcome and scalings, f"{path.name} opens, with {len(scalings)} network(s)")
    for path in stored("*-norms-format-*"):
        expect(read_norms(path).controls.people == 30, f"{path.name} opens")
    for path in stored("*-recording-format-*"):
        missing = {block.missing for block in read_recording(path).blocks([0, 1])}
        expect({2, None} <= missing, f"{path.name} opens, with its gaps")
    for path in stored("*-history-format-*"):
        store = shutil.copytree(path, folder / path.name)  # opening it may migrate it
        visits = records(run(folder, "history", "--store", str(store), "--json"), "visit")
        kept = sorted(Path(visit["recording"]) for visit in visits)
        expect(kept and kept == sorted(store.glob("*/recording.*")), f"{path.name} opens whole")


if __name__ == "__main__":
    check_contents()
    with tempfile.TemporaryDirectory() as scratch:
        check_commands(Path(scratch))
        check_exports(Path(scratch))
        check_stored_formats(Path(scratch))
