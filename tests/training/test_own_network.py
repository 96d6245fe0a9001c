"""A user's Keras network in, Keras networks out, and what quantization did to each layer."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from signals import edge_ad, records

import edge_ad as package
from edge_ad.errors import InputError
from edge_ad.training import quantizing
from edge_ad.training.arrays import load_arrays
from edge_ad.training.backend import keras
from edge_ad.training.conversion import to_int8
from edge_ad.training.layer_errors import compare_layers
from edge_ad.training.learners.own import build_own, read_architecture
from edge_ad.training.recipe_files import load_recipe
from edge_ad.training.run import read_run

pytestmark = pytest.mark.train
SHAPE = (23, 1)  # of the quick recipe's spectrum


def saved(path, *middle, shape=SHAPE, last=None):
    k = keras()
    last = last or k.layers.Dense(2, "softmax", name="classes")
    k.Sequential([k.Input(shape), *middle, k.layers.Flatten(), last]).save(path)
    return path


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    layers = keras().layers
    middle = layers.Conv1D(4, 3, name="wide"), layers.BatchNormalization(), layers.ReLU()
    path = tmp_path_factory.mktemp("own") / "Mine.keras"
    return saved(path, *middle, layers.Dropout(0.1), last=layers.Dense(2, name="logits"))


@pytest.fixture(scope="module")
def run(cohort, quick, own, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "own"
    outcome = edge_ad("train", cohort, "--model", quick, "--network", own, "--out", folder)
    assert outcome.exit_code == 0, outcome.output
    return folder


def test_it_is_trained_quantized_by_layer_and_inspected(run, tmp_path):
    bundle, page = tmp_path / "own.edgead", tmp_path / "layers.html"
    outcome = edge_ad("quantize", run, "--out", bundle, "--report", page)
    assert "The worst is layer" in outcome.stdout
    assert page.read_text().count('class="worst"') == 1
    (record,) = records(edge_ad("inspect", bundle, "--json"))
    (graph,) = record["graphs"]
    assert (record["name"], graph["engine"], graph["input_shape"]) == (
        "Mine",
        "native",
        [16, 23, 1],
    )
    weighted = [(each["name"], each["flops"]) for each in graph["layers"] if each["flops"]]
    assert weighted[:2] == [("wide", 21 * 4 * 7), ("logits", 2 * (2 * 84 + 1))]
    assert graph["peak_activation_bytes"] == 2 * 84
    assert {name.rpartition(".")[2] for name in zipfile.ZipFile(bundle).namelist()} == {
        *("json", "npy", "tflite")
    }


def test_a_failed_parity_check_points_to_the_page(run, tmp_path, monkeypatch):
    monkeypatch.setattr(quantizing, "MAX_PROBABILITY_DIFFERENCE", 0)
    arguments = "quantize", run, "--out", tmp_path / "a.edgead"
    assert "Add --report" in edge_ad(*arguments).stderr
    assert "a.html shows which layer" in edge_ad(*arguments, "--report", tmp_path / "a.html").stderr
    assert "parity check failed" in (tmp_path / "a.html").read_text()
    assert not (tmp_path / "a.edgead").exists()


def test_the_layer_whose_range_is_stretched_is_the_worst():
    k, rng = keras(), np.random.default_rng(0)
    names = "fine", "stretched", "after"
    network = k.Sequential([k.Input((8,)), *(k.layers.Dense(8, "relu", name=n) for n in names)])
    for name, bias in zip(names, (0, 60, 0), strict=True):
        network.get_layer(name).set_weights([np.eye(8), np.full(8, bias)])
    examples = rng.uniform(0, 1, (200, 8)).astype(np.float32)
    rows = compare_layers(network, to_int8(network, examples), examples, 2 * examples)
    assert max(rows, key=lambda row: row.added).layer.name == "stretched"
    # Rounding to steps of 61/255 errs uniformly over one step, as the signal spreads over 1.
    assert rows[2].error == pytest.approx(61 / 255, rel=0.1)
    assert (rows[0].clipped, rows[0].clipped_held_out) == (0, pytest.approx(0.5, abs=0.05))


def test_keras_files_load_alone_and_give_the_run_s_outputs_on_the_tensors(
    run, cohort, quick, tmp_path
):
    assert (
        edge_ad("export", "--model", run, "--to", "keras", "--out", tmp_path / "k").exit_code == 0
    )
    inputs, labels, people = package.model_inputs(cohort, quick)
    held_out = np.isin(people, read_run(run).held_out[0])
    stored = load_arrays(run / "validation-round0.npz")
    np.testing.assert_array_equal(inputs[held_out, ..., 0], stored["features0"][stored["good"]])
    assert dict(zip(people[held_out], labels[held_out], strict=True)) == dict(
        zip(stored["person"], stored["label"], strict=True)
    )
    np.save(tmp_path / "x.npy", inputs[held_out])
    program = (
        "import sys; sys.modules['edge_ad'] = None\nimport keras, numpy as np\n"
        "np.save('y.npy', keras.saving.load_model('k/member0-round0.keras')(np.load('x.npy')))"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)
    expected = load_arrays(run / "member0-round0.npz")["held_out"][stored["good"]]
    np.testing.assert_allclose(np.load(tmp_path / "y.npy"), expected, atol=1e-4)


def test_it_is_evaluated_in_other_processes_without_its_file(cohort, quick, own):
    rows = package.evaluate(cohort, quick, network=own, folds=2, jobs=2)
    right = [(row["p_ad"] > 0.5) == (row["group"] == "ad") for row in rows if row["group"] != "ftd"]
    assert (len(rows), sum(right)) == (16, 12)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path, _: saved(path, shape=(20, 1)), "Begin it with keras.Input((23, 1))"),
        (lambda path, each: saved(path, last=each.Dense(1, "sigmoid")), "need the shape (2,)"),
        (lambda path, each: saved(path, each.Lambda(lambda x: x + 1)), "code of its own (Lambda)"),
        (lambda path, each: saved(path, each.LSTM(2)), "uses LSTM"),
        (lambda path, each: saved(path, each.Dense(2, "elu")), "uses ELU"),
        (lambda path, _: path.write_text("weights"), "not a Keras 3 model"),
        (lambda *_: None, "Cannot read the network"),
    ],
)
def test_a_network_that_cannot_serve_is_refused_before_any_data_is_read(
    quick, tmp_path, make, cause
):
    make(tmp_path / "a.keras", keras().layers)
    outcome = edge_ad("train", "absent.csv", "--model", quick, "--network", tmp_path / "a.keras")
    assert (outcome.exit_code, cause in outcome.stderr) == (2, True), outcome.stderr


@pytest.mark.parametrize(
    "node",
    [
        {"module": "os", "class_name": "function", "config": "getcwd"},
        {"module": "keras.utils", "class_name": "function", "config": "get_file"},
        {"module": "mine", "class_name": "Dense", "config": {}},
    ],
)
def test_an_architecture_in_a_run_or_bundle_is_checked_again(own, node):
    config = json.loads(read_architecture(own))
    config["config"]["layers"][1]["config"]["activation"] = node
    with pytest.raises(InputError, match="code of its own"):
        build_own("a.keras", json.dumps(config), SHAPE, 2)


@pytest.mark.parametrize("command", ["train", "evaluate", "predict"])
def test_a_network_given_as_the_model_points_to_its_option(own, command):
    assert "--network" in edge_ad(command, "a.csv", "--model", own).stderr


def test_it_is_a_key_of_a_recipe(own):
    (path := own.with_name("r.toml")).write_text('base = "spectral"\nnetwork = "Mine.keras"\n')
    assert load_recipe(str(path)).members == load_recipe("spectral", None, own).members


def test_the_papers_networks(tmp_path):
    assert package.paper_network("lcadnet").count_params() == 151_302
    network = package.paper_network("mobilenetv2")
    assert (network.input_shape, network.output_shape) == ((None, 29, 57, 1), (None, 2))
    network.save(tmp_path / "a.keras")
    rebuilt = build_own("a", read_architecture(tmp_path / "a.keras"), (29, 57, 1), 2)
    assert rebuilt.count_params() == network.count_params()
