"""`export --to tflite`: a program that has only the description reaches our result."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from export.exporting import assert_as_predict, export, lines, real_eeg, rows, run, spoiled
from signals import eeg

from edge_ad.recordings.sites import SITES_16

pytest.importorskip("ai_edge_litert")
WITHOUT_US = (
    "import runpy, sys; sys.modules.update(dict.fromkeys(['edge_ad', 'firmware_bridge', 'scipy']));"
    "runpy.run_path('screen.py', run_name='__main__')"
)
FIXTURES = Path(__file__).parents[1] / "fixtures"


def follow(folder, text, status=0):
    return run(folder, sys.executable, "-c", WITHOUT_US, text=text, status=status)


@pytest.mark.parametrize(
    ("model", "sites"),
    [
        ("default", SITES_16),
        ("default", ("Fp1", "T5", "O1", "O2")),
        ("mobilenetv2", SITES_16[-8:]),
        ("lcadnet", SITES_16[1:]),
        ("spectral", SITES_16),
    ],
)
def test_real_eeg_gets_the_result_of_predict(data, tmp_path, model, sites):
    export(tmp_path, "tflite", "--model", model, "--channels", ",".join(sites), "--sfreq", 128)
    signals = list(real_eeg(data, sites, 128))
    for samples in (*signals, spoiled(signals[0], 128)):
        assert_as_predict(lines(follow(tmp_path, rows(samples))), model, samples, 128, sites)


@pytest.mark.parametrize("version", [1, 4])
def test_a_stored_bundle_gives_its_golden_result(tmp_path, version):
    model = FIXTURES / f"synthetic-format-{version}.edgead"
    export(tmp_path, "tflite", "--model", model, "--board", "cyton-daisy")
    golden = tmp_path / "golden/synthetic-slowed"
    got = lines(follow(tmp_path, golden.with_suffix(".csv").read_bytes()))[-1]
    wanted = json.loads(golden.with_suffix(".jsonl").read_text().splitlines()[-1])
    assert (got["verdict"], got["p_ad"]) == ("ad-like", pytest.approx(wanted["p_ad"], abs=0.01))


def test_noise_gets_no_verdict_and_other_channels_an_error(tmp_path):
    export(tmp_path, "tflite", "--channels", ",".join(SITES_16), "--sfreq", 250)
    noise = np.random.default_rng(0).normal(0, 15, (16, 6000)).round(3)
    wanted = assert_as_predict(
        lines(follow(tmp_path, rows(noise))), "default", noise, 250, SITES_16
    )
    assert "unlike" in wanted.reasons[0]
    assert b"Each row needs" in follow(tmp_path, rows(eeg(5)[:4]), status=2).stderr


@pytest.mark.parametrize("model", ["default", "mobilenetv2", "lcadnet", "spectral"])
def test_each_step_s_words_and_values_name_each_other(tmp_path, model):
    export(tmp_path, "tflite", "--model", model, "--board", "cyton-daisy")
    for step in json.loads((tmp_path / "pipeline.json").read_text())["steps"]:
        values = {*step, *step.get("networks", [{}])[0]} - {"step", "does", "scaling"}
        assert set(re.findall(r"`(\w+)`", step["does"])) == values
