import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter
from signals import edge_ad, eeg, recording, write_cohort, write_edf

from edge_ad import load_model
from edge_ad.datasets.load import load_dataset
from edge_ad.runtime.screening import Screening
from edge_ad.training import examples, quantizing
from edge_ad.training.arrays import load_arrays, save_arrays
from edge_ad.training.recipe_files import load_recipe
from edge_ad.training.run import read_run
from edge_ad.training.trainer import train

pytestmark = pytest.mark.train
NETWORK = "member0-round0.npz"
TEACHER = """
[teacher]
feature = { name = "ratio", band = [4, 8], of = [2, 13] }
"""
SIDECARS = {
    "channels.tsv": "name\ttype\tunits\tstatus\nO1\tEEG\tuV\tbad\n",
    "events.tsv": "onset\tduration\ttrial_type\n0\t20\teyes closed\n20\t10\teyes open\n",
}


@pytest.fixture(scope="module")
def run(cohort, quick, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "quick"
    assert edge_ad("train", cohort, "--model", quick, "--out", folder).exit_code == 0
    return folder


def verdicts(path):
    sources = (recording(eeg(slowed=slowed, seed=99)) for slowed in (False, True))
    return [Screening(load_model(path), source).run().verdict for source in sources]


def same_arrays(first, second):
    first, second = load_arrays(first), load_arrays(second)
    return {name: np.array_equal(array, second[name]) for name, array in first.items()}


def test_quantize_gives_a_bundle_that_is_integer_throughout(run, tmp_path):
    outcome = edge_ad("quantize", run, "--out", tmp_path / "x.edgead")
    assert "mean probability difference" in outcome.stdout
    assert verdicts(tmp_path / "x.edgead") == ["control-like", "ad-like"]
    graph = load_model(tmp_path / "x.edgead").bundle.files["member0-round0.tflite"]
    tensors = Interpreter(model_content=graph).get_tensor_details()
    assert {tensor["dtype"] for tensor in tensors} == {np.int8, np.int32}


def test_the_inputs_int8_range_is_that_of_the_scaled_training_examples(run):
    stored = load_arrays(run / NETWORK)
    centre, spread = stored["scaling"]
    scaled = np.clip((stored["representative"] - centre) / spread, -5, 5)
    graph = quantizing.quantize(run).files["member0-round0.tflite"]
    step, zero = Interpreter(model_content=graph).get_input_details()[0]["quantization"]
    ends = step * (np.array([-128, 127]) - zero)
    assert ends == pytest.approx([scaled.min(), scaled.max()], abs=step)


def test_a_run_of_format_1_still_quantizes(tmp_path):
    fixture = Path(__file__).parents[1] / "fixtures" / "synthetic-run-format-1"
    assert edge_ad("quantize", fixture, "--out", tmp_path / "x.edgead").exit_code == 0
    assert verdicts(tmp_path / "x.edgead") == ["control-like", "ad-like"]


def test_an_interrupted_run_resumes_to_the_very_same_weights(run, cohort, quick, tmp_path):
    job, steps = (load_dataset(cohort), load_recipe(str(quick)), tmp_path / "run"), []

    def interrupt(task, done, total):
        if task == "Training" and done == 30:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(*job, progress=interrupt)
    assert "unfinished" in edge_ad("quantize", job[2], "--out", tmp_path / "x.edgead").stderr
    train(*job, progress=lambda task, done, _: steps.append(done) if task == "Training" else None)
    assert steps[0] == 21
    assert all(same_arrays(run / NETWORK, job[2] / NETWORK).values())


def test_another_seed_gives_another_network_from_cached_features(
    run, cohort, quick, tmp_path, monkeypatch
):
    monkeypatch.setattr(examples, "open_frontend", None)
    edge_ad("train", cohort, "--model", quick, "--out", tmp_path, "--seed", 1)
    assert not same_arrays(run / NETWORK, tmp_path / NETWORK)["weight0"]


@pytest.mark.parametrize("teacher", ["", TEACHER])
def test_validation_people_reach_neither_weights_nor_scaling_nor_int8_ranges(
    cohort, quick, tmp_path, teacher
):
    (recipe := tmp_path / "recipe.toml").write_text(quick.read_text() + teacher)
    edge_ad("train", cohort, "--model", recipe, "--out", run := tmp_path / "first")
    changed = shutil.copytree(cohort.parent, tmp_path / "changed")
    for seed, person in enumerate(read_run(run).held_out[0], 50):
        write_edf(changed / f"{person.split('-')[1]}.edf", eeg(40, 128, seed=seed), 128)
    edge_ad("train", changed, "--model", recipe, "--out", tmp_path / "run")
    same = same_arrays(run / NETWORK, tmp_path / "run" / NETWORK)
    assert {name for name in same if not same[name]} == {"history", "held_out"}


def test_a_folder_of_anything_else_is_left_alone(run, cohort, quick):
    before = (run / "run.json").read_bytes()
    assert (
        "another recipe"
        in edge_ad("train", cohort, "--model", quick, "--out", run, "--seed", 5).stderr
    )
    assert "not a run" in edge_ad("train", cohort, "--model", quick, "--out", cohort.parent).stderr
    assert (run / "run.json").read_bytes() == before


@pytest.fixture
def named_as_in_bids(cohort, tmp_path):
    folder = shutil.copytree(cohort.parent, tmp_path / "cohort")
    for path in list(folder.glob("*.edf")):
        path.rename(folder / f"sub-{path.stem}_eeg.edf")
    table = folder / cohort.name
    table.write_text(re.sub(r"(\d+)\.edf", r"sub-\1_eeg.edf", table.read_text()))
    return table


def as_format_3(folder):
    index = json.loads((folder / "run.json").read_text()) | {"format_version": 3}
    del index["inputs"]
    (folder / "run.json").write_text(json.dumps(index))


@pytest.mark.parametrize("sidecar", SIDECARS)
@pytest.mark.parametrize(("version", "held_out"), [(4, False), (4, True), (3, True)])
def test_a_run_is_not_resumed_once_a_sidecar_changes_its_examples(
    named_as_in_bids, quick, tmp_path, sidecar, version, held_out
):
    command = ("train", named_as_in_bids, "--model", quick, "--out", folder := tmp_path / "run")
    edge_ad(*command)
    if version == 3:
        as_format_3(folder)
    run, before = read_run(folder), (folder / "run.json").read_bytes()
    person = next(p for p in run.training.people if (p in run.held_out[0]) == held_out)
    path = named_as_in_bids.with_name(f"sub-{person.split('-')[1]}_{sidecar}")
    path.write_text(SIDECARS[sidecar])
    outcome = edge_ad(*command)
    assert (outcome.exit_code, "sidecar files have changed" in outcome.stderr) == (2, True)
    assert (folder / "run.json").read_bytes() == before
    path.unlink()
    assert edge_ad(*command).exit_code == 0


def test_one_group_is_not_enough(quick, tmp_path):
    table = write_cohort(tmp_path, ["control"] * 3, seconds=5)
    outcome = edge_ad("train", table, "--model", quick, "--out", tmp_path / "run")
    assert (outcome.exit_code, "3 control, 0 ad" in outcome.stderr) == (2, True)


def test_a_newer_run_asks_for_an_upgrade(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 99}))
    assert "Upgrade" in edge_ad("quantize", tmp_path, "--out", tmp_path / "x.edgead").stderr


def test_broken_parity_fails_unless_forced(run, tmp_path):
    spoiled, out = shutil.copytree(run, tmp_path / "run"), tmp_path / "x.edgead"
    arrays = load_arrays(spoiled / NETWORK)
    arrays["representative"] = arrays["scaling"][0] + 0 * arrays["representative"] + 1e-3
    save_arrays(spoiled / NETWORK, arrays)
    refused = edge_ad("quantize", spoiled, "--out", out)
    assert (refused.exit_code, out.exists()) == (2, False)
    assert "probabilities differ" in refused.stderr
    assert "Forced" in edge_ad("quantize", spoiled, "--out", out, "--force").stdout
    assert out.exists()


def test_a_gap_in_auc_alone_breaks_parity():
    parity = {"probability_difference": 0.02, "auc_float": 0.9, "auc_int8": 0.89}
    assert not quantizing.parity_faults(parity)
    assert quantizing.parity_faults(parity | {"auc_int8": 0.885})
    assert quantizing.parity_faults(parity | {"auc_int8": 0.915})  # a gain is a change too


def test_a_failed_conversion_leaves_no_file(run, tmp_path, monkeypatch):
    import tensorflow as tf

    def fail(_):
        raise RuntimeError("unsupported operation")

    monkeypatch.setattr(tf.lite.TFLiteConverter, "from_concrete_functions", lambda *_: Failing())

    class Failing:
        target_spec = tf.lite.TargetSpec()
        convert = fail

    outcome = edge_ad("quantize", run, "--out", tmp_path / "x.edgead")
    assert (outcome.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert "unsupported operation" in outcome.stderr


def test_lcadnet_keeps_its_parity_with_a_millivolt_blink_among_the_calibration_data(
    cohort, tmp_path
):
    recipe = tmp_path / "short.toml"
    recipe.write_text(
        """base = "lcadnet"
        [[members]]
        feature = { name = "raw" }
        learner = { name = "lcadnet" }
        fit = { passes = 1, pass_examples = 960, augment = ["shift", "flip", "reverse"] }"""
    )
    outcome = edge_ad("train", cohort, "--model", recipe, "--out", tmp_path / "run")
    assert "151,302 parameters" in outcome.stdout
    arrays = load_arrays(tmp_path / "run" / NETWORK)
    arrays["representative"][0, :2] += 1000 / 10 * np.exp(-(np.linspace(-25, 25, 1280) ** 2))
    save_arrays(tmp_path / "run" / NETWORK, arrays)
    assert edge_ad("quantize", tmp_path / "run", "--out", tmp_path / "x.edgead").exit_code == 0


def test_an_ensemble_with_a_network_for_each_site(cohort, quick, tmp_path):
    recipe, text = tmp_path / "both.toml", quick.read_text()
    second = text[text.index("[[members]]") :].replace('"shared"', '"per-site"')
    complexogram = '{ name = "complexogram", bands = [[2, 10], [4, 12]], window = 256, hop = 128 }'
    recipe.write_text(
        text + second.replace('{ name = "spectral", low = 2, high = 24 }', complexogram)
    )
    edge_ad(
        "train", cohort, "--model", recipe, "--out", tmp_path / "run", "--channels", "o1,O2,P7,Fp1"
    )
    edge_ad("quantize", tmp_path / "run", "--out", tmp_path / "x.edgead")
    members = load_model(tmp_path / "x.edgead").manifest.members
    assert [[network.site for network in member.networks] for member in members] == [
        [None],
        ["O1", "O2", "T5", "Fp1"],
    ]
    assert verdicts(tmp_path / "x.edgead") == ["control-like", "ad-like"]


def test_mobilenetv2_takes_the_paper_complexogram_at_the_papers_size():
    network = load_recipe("mobilenetv2-paper").members[0].learner.build((29, 225, 1), 2)
    assert round(network.count_params() / 1e6, 2) == 2.26
    assert network(np.zeros((1, 29, 225, 1), "f4")).shape == (1, 2)
