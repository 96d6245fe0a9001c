"""Both engines give the same answers, and each stage falls back where the core cannot run it."""

import json
import pickle
import subprocess
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from bridge.rig import simulated
from core.spoiling import WIRINGS, spoiled
from signals import VECTOR_PATHS, edge_ad, eeg, recording, records, write_edf
from tflite_graphs import GraphBuilder

from edge_ad import InputError, load_model
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.bundle import checksums_of, write_bundle
from edge_ad.runtime.catalog import shipped
from edge_ad.runtime.classifiers.interpreter import Int8Ensemble
from edge_ad.runtime.screening import Screening
from firmware_bridge.protocols.cyton import USUAL_WIRING

pytestmark = pytest.mark.skipif(not VECTOR_PATHS, reason="no compiler, so no core")

ENGINES = ("native", "reference")
# What release 0.2.0 gave for each recording, by `predict --score-all --stop 40`.
RELEASED = json.loads((Path(__file__).parents[1] / "fixtures" / "p_ad-0.2.0.json").read_text())
model_named = cache(load_model)


def assert_alike(name, source):
    native, reference = (Screening(model_named(name, engine=each), source) for each in ENGINES)
    n_votes = n_other_votes = 0
    for ours, theirs in zip(native.epochs(), reference.epochs(), strict=True):
        assert (ours.start, ours.rejected) == (theirs.start, theirs.rejected)
        assert ours.channels_left_out == theirs.channels_left_out
        # A feature that is rounded the other way moves a network by a step or two.
        assert ours.p_ad == pytest.approx(theirs.p_ad, abs=0.02)
        n_votes += len(theirs.votes)
        n_other_votes += len(ours.votes.items() ^ theirs.votes.items()) / 2
        assert native.evidence.obstacle() == reference.evidence.obstacle()
    assert n_other_votes <= 0.01 * n_votes
    ours, theirs = asdict(native.result()), asdict(reference.result())
    assert (ours.pop("engine"), theirs.pop("engine")) == ENGINES
    for key in ("p_ad", "interval", "channel_p_ad"):
        assert ours.pop(key) == pytest.approx(theirs.pop(key), abs=0.005)
    measures = [{k: m["value"] for k, m in each.pop("measures").items()} for each in (ours, theirs)]
    assert measures[0] == pytest.approx(measures[1], rel=1e-3)
    assert ours | {"time": None} == theirs | {"time": None}


@pytest.mark.parametrize("name", shipped())
@pytest.mark.parametrize(("seed", "sfreq"), [(1, 250), (12, 173.61)])
def test_each_model_on_spoiled_eeg(name, seed, sfreq):
    assert_alike(name, spoiled(seed, "cap", sfreq, seconds=25))


@pytest.mark.parametrize("wiring", WIRINGS)
def test_the_default_on_any_wiring(wiring):
    for seed in range(10, 14):
        assert_alike("default", spoiled(seed, wiring, 125))


@pytest.mark.parametrize("scale", [0, 0.03, 3, 100])
@pytest.mark.parametrize("seconds", [1, 30])
def test_the_reasons_for_no_verdict(scale, seconds):
    noise = np.random.default_rng(0).normal(0, 5, (16, 250 * seconds))
    assert_alike("default", recording(scale * noise))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", RELEASED)
def test_real_eeg_gets_the_p_ad_of_release_0_2(name, engine, data):
    model = model_named(name, engine=engine)
    for file, (verdict, p_ad) in RELEASED[name].items():
        result = model.predict(data / file, score_all=True, stop=40)
        assert (result.verdict, result.p_ad) == (verdict, pytest.approx(p_ad, abs=0.01)), file


@pytest.mark.parametrize("engine", [None, *ENGINES])
def test_a_result_names_its_engine(engine, tmp_path):
    path, flag = write_edf(tmp_path / "rest.edf", eeg(6)), ["--engine", engine] * bool(engine)
    (result,) = records(edge_ad("predict", path, "--also", "theta", "--json", *flag))
    assert {result["engine"], result["second_opinions"][0]["engine"]} == {engine or "native"}
    model = pickle.loads(pickle.dumps(load_model(engine=engine)))
    assert model.predict(path).engine == (engine or "native")


def test_the_engine_outlasts_other_options(tmp_path):
    path = write_edf(tmp_path / "rest.edf", eeg(6))
    (result,) = records(edge_ad("predict", path, "--ica", "--engine", "reference", "--json"))
    assert result["engine"] == "reference"


@pytest.mark.parametrize("engine", ENGINES)
def test_a_stream_and_its_second_opinion_use_the_engine(engine):
    options = "--model", "lcadnet-power", "--also", "lcadnet", "--engine", engine, "--json"
    with simulated("cyton-daisy", samples=eeg(12, sites=USUAL_WIRING), speed=40) as port:
        result = records(edge_ad("stream", "--port", port, "--duration", 10, *options))[-1]
    assert [
        (each["engine"], each["epochs_used"]) for each in (result, *result["second_opinions"])
    ] == [(engine, 2)] * 2


def test_an_engine_that_is_not_there_is_refused_with_the_way_out(monkeypatch):
    with pytest.raises(InputError, match='"native" or "reference", not \'fast\''):
        load_model(engine="fast")
    monkeypatch.setattr("edge_ad.core.PATH", None)
    with pytest.raises(InputError, match="without a C compiler"):
        load_model(engine="native")
    assert load_model().engine.name == "reference"


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    """The default model, but with an operator that the core lacks."""
    graph = GraphBuilder((16, 2, 1), (0.03, 0))
    flat = graph.add("RESHAPE", [graph.input, graph.constant([16, 2])], (16, 2))
    graph.add("LOGISTIC", [flat], (16, 2), (1 / 256, -128))
    bundle, path = load_model().bundle, tmp_path_factory.mktemp("foreign") / "foreign.edgead"
    files = {**bundle.files, "member0-round0.tflite": bytes(graph)}
    assert checksums_of(files) != bundle.manifest.checksums
    write_bundle(bundle._replace(files=files), path)
    return path


def test_a_graph_that_the_core_lacks_runs_in_litert(foreign):
    options = {"sfreq": 250, "channels": SITES_16, "unit": "uV"}
    native, reference = (load_model(foreign, engine=e).predict(eeg(10), **options) for e in ENGINES)
    assert (native.engine, native.p_ad) == ("native", pytest.approx(reference.p_ad, abs=1e-3))
    assert native.p_ad != load_model().predict(eeg(10), **options).p_ad


@pytest.mark.parametrize(
    ("path", "has_dot_products", "in_litert"),
    [
        ("avx2", True, set()),
        ("neon", False, set()),
        ("neon", True, {"qeeg"}),
        ("portable", False, {"qeeg", "lcadnet", "lcadnet-power", "mobilenetv2"}),
    ],
)
def test_litert_takes_the_graphs_that_it_runs_in_fewer_instructions(
    path, has_dot_products, in_litert, monkeypatch
):
    monkeypatch.setattr("edge_ad.core.PATH", path)
    monkeypatch.setattr("edge_ad.runtime.engines._has_dot_products", lambda: has_dot_products)
    monkeypatch.setattr("edge_ad.core.plan.PlanWriter.load", lambda *_: None)  # on any CPU
    ensembles = {name: load_model(name).members[0].classifiers.get(None) for name in shipped()}
    assert {name for name, each in ensembles.items() if isinstance(each, Int8Ensemble)} == in_litert


def without(modules, *arguments):
    hide = f"import sys; sys.modules.update(dict.fromkeys({modules}))"
    command = [sys.executable, "-c", f"{hide}; from edge_ad.cli import main; main()"]
    return subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)


def test_the_core_needs_neither_litert_nor_scipy(foreign, tmp_path):
    path, hidden = write_edf(tmp_path / "rest.edf", eeg(6)), ["ai_edge_litert", "scipy"]
    others = [f"--also={name}" for name in ("mobilenetv2", "lcadnet", "lcadnet-power")]
    result = json.loads(without(hidden, "predict", path, "--json", *others).stdout)
    assert all(each["p_ad"] for each in (result, *result["second_opinions"]))
    for options, cause in [(["--model", foreign], "LOGISTIC"), (["--engine=reference"], "")]:
        refused = without(hidden, "predict", path, *options)
        assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
        assert cause in refused.stderr
        assert "No TFLite runtime" in refused.stderr
        assert "damaged" not in refused.stderr


def test_without_the_core_the_reference_runs_and_says_so(tmp_path):
    path = write_edf(tmp_path / "rest.edf", eeg(6))
    outcome = without(["edge_ad.core._core"], "predict", path, "--model", "mobilenetv2")
    assert outcome.returncode == 0
    assert "reference engine (slow: install a C compiler" in outcome.stderr
