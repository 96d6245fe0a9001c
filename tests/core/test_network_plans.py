"""The core's networks without LiteRT: steps against NumPy, and damaged graphs and plans."""

import struct
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from native_networks import SHIPPED, noise, run_compiled, run_plan, shipped_graphs

from edge_ad.core import Unsupported, _core
from edge_ad.core.networks.arena import Arena
from edge_ad.core.networks.compiler import compile_graph
from edge_ad.core.networks.steps import Filters, Steps

N_INPUTS = 300
seeds = st.integers(0, 2**32).map(np.random.default_rng)


def compiled_graph(name):
    return compile_graph(shipped_graphs(name)[0])


def start(rng):
    """Steps with an input, the arena as the first step finds it, and the input's first place."""
    steps = Steps(Arena(128))
    first = steps.arena.take(1, N_INPUTS).places.item(0)
    values = np.concatenate([np.zeros(first, int), rng.integers(-128, 128, N_INPUTS)])
    return steps, values, first


def any_filters(rng, n_inputs):
    n_channels = rng.integers(1, 120)
    return Filters(
        rng.integers(-128, 128, (n_inputs, n_channels), np.int8),
        rng.integers(-5000, 5000, n_channels, np.int32),
        (rng.uniform(0.002, 0.02, n_channels) * rng.choice([1, 1, 1000])).astype(np.float32),
        (int(rng.choice([0, -128, -20])), int(rng.choice([127, 50]))),
    )


def check(steps, view, values, filters, sums):
    inputs = values[None, -N_INPUTS:].astype(np.int8)
    (found,) = run_plan(steps.plan(N_INPUTS, view, (0, 0)), inputs, view.places.shape)
    scaled = (sums + filters.biases).astype(np.float32) * filters.scales
    np.testing.assert_array_equal(found, np.rint(scaled).clip(*filters.limits))


@given(rng=seeds)
def test_a_convolution_is_the_greatest_rescaled_sum(rng):
    steps, values, first = start(rng)
    starts = rng.integers(first, first + 100, rng.integers(1, 20), np.int32)
    shifts = rng.integers(100, size=rng.choice([1, 1, 5]), dtype=np.int32)
    runs = rng.integers(5, size=(rng.integers(1, 5), 1)) * 20
    taps = (runs + np.arange(rng.choice([1, 3, 3, 4, 8, 8, 9, 16]))).ravel().astype(np.int32)
    filters = any_filters(rng, len(taps))
    view = steps.convolve(starts, shifts, taps, filters)
    sums = values[starts[:, None, None] + shifts[:, None] + taps] @ filters.weights
    check(steps, view, values, filters, sums.max(1))


@given(rng=seeds)
def test_a_depthwise_convolution_keeps_its_channels_apart(rng):
    steps, values, first = start(rng)
    shape = rng.integers(1, 9), rng.choice([1, 2, 9, 9, 9, 12])
    taps = rng.integers(first, first + 150, shape, np.int32) * (rng.random(shape) < 0.8)
    filters = any_filters(rng, shape[1])
    view = steps.depthwise(taps, filters)
    products = values[taps[..., None] + np.arange(len(filters.biases))] * filters.weights
    check(steps, view, values, filters, products.sum(1))


@pytest.mark.parametrize("name", SHIPPED)
def test_an_answer_depends_on_neither_the_path_nor_the_other_examples(name):
    compiled = compiled_graph(name)
    inputs = noise(compiled, 3)
    answers = run_compiled(compiled, inputs)
    assert len(np.unique(answers)) > 2
    np.testing.assert_array_equal(run_compiled(compiled, inputs[2:]), answers[2:])
    assert np.abs((answers.astype(int) + 128).sum(1) - 256).max() <= 1


def test_a_compiled_graph_describes_itself():
    compiled = compiled_graph("lcadnet")
    assert (compiled.input_shape, compiled.output_shape) == ((1, 16, 1280, 1), (1, 2))
    assert compiled.input_scale == (pytest.approx(10 / 255, rel=0.01), -1)
    assert compiled.output_scale == (1 / 256, -128)
    convolutions = 14 * 1260 * 20 * 9 + 5 * 58 * 10 * 180
    assert compiled.multiply_adds == convolutions + 2900 * 50 + 50 * 80 + 80 * 2


def test_only_large_graphs_of_long_sums_suit_dot_products():
    suited = [name for name in SHIPPED if compiled_graph(name).suits_dot_products]
    assert suited == ["qeeg"]


@pytest.mark.parametrize(
    ("name", "kilobytes"),
    [("default", 0.2), ("lcadnet-power", 3), ("mobilenetv2", 18), ("lcadnet", 64)],
)
def test_the_arena_is_small(name, kilobytes):
    (n_values,) = struct.unpack_from("<i", compiled_graph(name).plan)
    assert 2 * n_values <= 1000 * kilobytes


def test_compiling_imports_no_runtime():
    code = "import sys, edge_ad.core.networks.compiler; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    runtimes = {"ai_edge_litert", "tflite_runtime", "tensorflow", "flatbuffers"}
    assert not runtimes & set(done.stdout.split())


def damaged(content, rng):
    """With one small number replaced, since those are the counts, sizes and offsets."""
    words = np.frombuffer(content, "<i4", len(content) // 4).copy()
    index = rng.choice(np.flatnonzero((words != 0) & (np.abs(words) < 2**20)))
    word = int(words[index])
    words[index] = rng.choice([0, -1, word + 1, word - 1, word + 8, word * 2, 2**23, 2**31 - 1])
    return words.tobytes()


@pytest.mark.parametrize(
    ("name", "n_trials"),
    [("default", 400), ("lcadnet-power", 400), ("mobilenetv2", 100), ("lcadnet", 50)],
)
def test_a_damaged_graph_is_refused_or_gives_a_plan_that_runs(name, n_trials):
    graph, rng, n_refused = shipped_graphs(name)[0], np.random.default_rng(0), 0
    for _ in range(n_trials):
        try:
            compiled = compile_graph(damaged(graph, rng))
        except Unsupported:
            n_refused += 1
        else:
            run_compiled(compiled, noise(compiled, 1))
    assert 0 < n_refused < n_trials


def test_a_graph_that_is_cut_short_is_refused():
    graph = shipped_graphs("default")[0]
    for length in range(0, len(graph) - 16, 7):
        with pytest.raises(Unsupported):
            compile_graph(graph[:length])


@pytest.mark.parametrize("path", _core.paths())
@pytest.mark.parametrize("name", ["default", "lcadnet-power", "mobilenetv2"])
def test_a_damaged_plan_is_refused_or_runs(name, path):
    compiled, rng, n_refused = compiled_graph(name), np.random.default_rng(0), 0
    inputs, outputs = noise(compiled, 1), np.empty(2, np.int8)
    for _ in range(300):
        try:
            network = _core.open_network(damaged(compiled.plan, rng), path)
            _core.run_network(network, inputs, outputs)
        except ValueError:
            n_refused += 1
    assert 0 < n_refused < 300


def test_a_plan_that_is_cut_short_is_refused():
    plan = compiled_graph("lcadnet-power").plan
    for length in range(0, len(plan), 13):
        with pytest.raises(ValueError, match="refuses the plan"):
            _core.open_network(plan[:length], "portable")


@pytest.mark.parametrize("beyond", ["starts", "shifts", "taps"])
def test_a_convolution_that_reads_past_the_arena_is_refused(beyond):
    rng = np.random.default_rng(0)
    steps, _, _ = start(rng)
    tables = {name: np.array([0, 4], np.int32) for name in ("starts", "shifts", "taps")}
    tables[beyond][1] = 10_000
    view = steps.convolve(**tables, filters=any_filters(rng, 2))
    with pytest.raises(ValueError, match="refuses the plan"):
        _core.open_network(steps.plan(N_INPUTS, view, (0, 0)), "portable")


def test_a_network_that_would_run_for_minutes_is_refused(monkeypatch):
    rng = np.random.default_rng(0)
    places = np.zeros(20_000, np.int32)
    arguments = places, places, places[:1], any_filters(rng, 1)
    with pytest.raises(Unsupported, match="too many operations"):
        start(rng)[0].convolve(*arguments)
    monkeypatch.setattr("edge_ad.core.networks.steps._MOST_WORK", 2**60)
    steps, _, _ = start(rng)
    view = steps.convolve(*arguments)
    with pytest.raises(ValueError, match="refuses the plan"):
        _core.open_network(steps.plan(N_INPUTS, view, (0, 0)), "portable")
