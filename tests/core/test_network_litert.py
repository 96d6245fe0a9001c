"""The core's networks against LiteRT, which runs most operators in XNNPACK."""

from math import prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from native_networks import SHIPPED, noise, run_compiled, shipped_graphs

pytest.importorskip("ai_edge_litert")

from ai_edge_litert.interpreter import Interpreter
from tflite_graphs import GraphBuilder, beginnings

from edge_ad.core import Unsupported
from edge_ad.core.networks.compiler import compile_graph

SAME, VALID = 0, 1
SCALE = (0.05, 3)

seeds = st.integers(0, 2**32).map(np.random.default_rng)


def litert(graph, inputs):
    interpreter = Interpreter(model_content=graph, num_threads=1)
    interpreter.allocate_tensors()
    interpreter.set_tensor(interpreter.get_input_details()[0]["index"], inputs)
    interpreter.invoke()
    return interpreter.get_tensor(interpreter.get_output_details()[0]["index"])


def compare(builder, rng, steps=0):
    graph = bytes(builder)
    inputs = any_values(rng, builder.input.shape)
    ours, theirs = run_compiled(compile_graph(graph), inputs), litert(graph, inputs)
    assert ours.shape == theirs.shape
    np.testing.assert_allclose(ours.astype(int), theirs, rtol=0, atol=steps)


def any_values(rng, shape):
    return rng.integers(-128, 128, shape, np.int8)


def any_scale(rng, around=0.04):
    zero = rng.choice([-128, -128, 127, *rng.integers(-128, 128, 4)])
    return float(np.float32(around * 2 ** rng.uniform(-2, 2))), int(zero)


def any_activation(rng):
    return {"fusedActivationFunction": int(rng.integers(4))}


def any_tensor(rng, n_axes=None):
    sizes = rng.integers(1, 10, n_axes or rng.integers(1, 4)).tolist()
    return GraphBuilder((int(rng.integers(1, 4)), *sizes), any_scale(rng))


def any_image(rng, smallest=1, n_channels=None):
    n_channels = n_channels or int(rng.choice([1, 2, 3, 8, 13, 16, 24, 48, 70]))
    shape = (int(rng.integers(1, 3)), *rng.integers(smallest, 14, 2).tolist(), n_channels)
    return GraphBuilder(shape, any_scale(rng))


def any_window(rng, x, dilates):
    """Its size, the output's shape without channels, and its options."""
    padding, strides = int(rng.integers(2)), rng.choice([1, 1, 2, 3], 2)
    size = np.array([3, 3]) if rng.random() < 0.4 else rng.integers(1, 6, 2)
    dilations = rng.choice([1, 1, 2], 2) if dilates else np.ones(2, int)
    if padding == VALID:
        size = np.minimum(size, (np.array(x.shape[1:3]) - 1) // dilations + 1)
    span = (size - 1) * dilations + 1 if padding == VALID else 1
    counts = (np.array(x.shape[1:3]) - span) // strides + 1
    options = {"padding": padding, "strideH": strides[0], "strideW": strides[1]}
    if dilates:
        options |= {"dilationHFactor": dilations[0], "dilationWFactor": dilations[1]}
    return size.tolist(), (x.shape[0], *counts.tolist()), options | any_activation(rng)


def add_weighted(builder, rng, name, x, shapes, options):
    """With scales that keep most outputs within their range."""
    (kernel_shape, shape), axis = shapes, 3 * (name == "DEPTHWISE_CONV_2D")
    n_channels, scale = shape[-1], any_scale(rng)
    typical = 1e4 * (prod(kernel_shape) / n_channels) ** 0.5
    steps = 2 ** rng.uniform(-1, 1, rng.choice([1, n_channels])) * 50 / typical
    steps = (steps * scale[0] / x.scale[0]).astype(np.float32)
    kernel = builder.constant(any_values(rng, kernel_shape).clip(-127), (steps, 0), axis)
    biases = rng.normal(0, typical / 2, n_channels).astype(np.int32)
    bias = builder.constant(biases, (steps * np.float32(x.scale[0]), 0))
    if name == "FULLY_CONNECTED" and rng.random() < 0.3:
        bias = None
    return builder.add(name, [x, kernel, bias], shape, scale, **options)


def add_convolution(builder, rng, x):
    size, shape, options = any_window(rng, x, dilates=True)
    n_channels = int(rng.integers(1, 50))
    shapes = (n_channels, *size, x.shape[3]), (*shape, n_channels)
    return add_weighted(builder, rng, "CONV_2D", x, shapes, options)


def add_depthwise(builder, rng, x):
    size, shape, options = any_window(rng, x, dilates=True)
    options["depthMultiplier"] = multiplier = int(rng.choice([1, 1, 1, 2, 5]))
    shapes = (1, *size, x.shape[3] * multiplier), (*shape, x.shape[3] * multiplier)
    return add_weighted(builder, rng, "DEPTHWISE_CONV_2D", x, shapes, options)


def add_pool(builder, rng, x, name="MAX_POOL_2D"):
    (height, width), shape, options = any_window(rng, x, dilates=False)
    shape = (*shape, x.shape[3])
    return builder.add(name, [x], shape, filterHeight=height, filterWidth=width, **options)


def add_average_pool(builder, rng, x):
    return add_pool(builder, rng, x, "AVERAGE_POOL_2D")


def add_transpose(builder, rng, x):
    axes = [0, *rng.permutation(range(1, len(x.shape)))]
    return builder.add("TRANSPOSE", [x, builder.constant(axes)], [x.shape[i] for i in axes])


def add_slice(builder, rng, x):
    bounds, shape = [(0, x.shape[0], 1)], [x.shape[0]]
    for size in x.shape[1:]:
        first, last = sorted(rng.integers(size, size=2).tolist())
        forwards, backwards = (first, last + 1, 1), (last - size, first - size - 1, -1)
        bounds.append([forwards, backwards, (first - size, size, 2)][rng.integers(3)])
        shape.append(len(range(size)[slice(*bounds[-1])]))
    return builder.add("STRIDED_SLICE", [x, *map(builder.constant, np.transpose(bounds))], shape)


def add_padding(builder, rng, x):
    margins = rng.integers(3, size=(len(x.shape), 2))
    margins[0] = 0
    return builder.add("PAD", [x, builder.constant(margins)], (x.shape + margins.sum(1)).tolist())


def add_concatenation(builder, rng, x):
    axis = int(rng.integers(1, len(x.shape)))
    other = builder.add("RELU", [x], x.shape)
    shape = [size * (3 if i == axis else 1) for i, size in enumerate(x.shape)]
    axis -= int(rng.integers(2)) * len(shape)
    return builder.add("CONCATENATION", [x, other, x], shape, axis=axis)


MOVES = [add_transpose, add_slice, add_padding, add_concatenation]
WINDOWS = [add_convolution, add_depthwise, add_pool, add_average_pool]


@pytest.mark.parametrize("add", WINDOWS + MOVES)
@given(rng=seeds)
def test_an_operator_on_an_image(add, rng):
    builder = any_image(rng)
    add(builder, rng, builder.input)
    compare(builder, rng)


@pytest.mark.parametrize("add", WINDOWS)
@given(rng=seeds)
def test_a_window_reads_data_wherever_earlier_operators_moved_it(add, rng):
    builder = any_image(rng, n_channels=int(rng.integers(1, 10)))
    x = builder.input
    for move in rng.choice(MOVES, rng.integers(1, 3)):
        x = move(builder, rng, x)
    add(builder, rng, x)
    compare(builder, rng)


@pytest.mark.parametrize("add", [add_convolution, add_depthwise])
@given(rng=seeds)
def test_a_pool_within_the_step_of_a_convolution(add, rng):
    builder = any_image(rng, smallest=9, n_channels=int(rng.choice([1, 1, 2, 8])))
    x = add(builder, rng, builder.input)
    height, width = np.minimum(rng.integers(1, 4, 2), x.shape[1:3]).tolist()
    shape = (x.shape[0], x.shape[1] // height, x.shape[2] // width, x.shape[3])
    sizes = {"filterHeight": height, "filterWidth": width, "strideH": height, "strideW": width}
    builder.add("MAX_POOL_2D", [x], shape, padding=VALID, **sizes, **any_activation(rng))
    compare(builder, rng)


@given(rng=seeds)
def test_fully_connected(rng):
    builder = any_tensor(rng)
    x, n_channels, keeps_axes = builder.input, int(rng.integers(1, 70)), bool(rng.integers(2))
    rows = x.shape[:-1] if keeps_axes else x.shape[:1]
    shapes = (n_channels, prod(x.shape) // prod(rows)), (*rows, n_channels)
    options = {"keepNumDims": keeps_axes, **any_activation(rng)}
    add_weighted(builder, rng, "FULLY_CONNECTED", x, shapes, options)
    compare(builder, rng)


@pytest.mark.parametrize("name", ["ADD", "SUB", "MUL"])
@given(rng=seeds)
def test_arithmetic_with_constants_and_broadcasting(name, rng):
    builder = any_tensor(rng)
    x = builder.input
    shape = [size if rng.random() < 0.6 else 1 for size in x.shape[1:]]
    if rng.integers(2):
        other = builder.constant(any_values(rng, shape[rng.integers(3) :]), any_scale(rng))
    else:  # the end of each axis, backwards
        bounds = [[0, *[-1] * len(shape)], [x.shape[0], *(-1 - size for size in shape)]]
        bounds = map(builder.constant, [*bounds, [1, *[-1] * len(shape)]])
        other = builder.add("STRIDED_SLICE", [x, *bounds], (x.shape[0], *shape))
    scale = any_scale(rng, 0.2 if name == "MUL" else 0.06)
    builder.add(name, [x, other][:: rng.choice([1, -1])], x.shape, scale, **any_activation(rng))
    compare(builder, rng)


@pytest.mark.parametrize("name", ["QUANTIZE", "RELU", "RELU6"])
@given(rng=seeds)
def test_a_change_of_scale(name, rng):
    builder = any_tensor(rng)
    builder.add(name, [builder.input], builder.input.shape, any_scale(rng, builder.input.scale[0]))
    compare(builder, rng, steps=1)


@given(rng=seeds)
def test_mean(rng):
    builder = any_tensor(rng)
    x, keeps_axes = builder.input, bool(rng.integers(2))
    axes = rng.permutation(range(1, len(x.shape)))[: rng.integers(1, 4)]
    shape = np.zeros(x.shape).mean(tuple(axes), keepdims=keeps_axes).shape
    listed = builder.constant(axes - len(x.shape) * rng.integers(2))
    builder.add("MEAN", [x, listed], shape, any_scale(rng, x.scale[0]), keepDims=keeps_axes)
    compare(builder, rng)


@given(rng=seeds)
def test_softmax(rng):
    builder = any_tensor(rng)
    x = builder.input
    builder.add("SOFTMAX", [x], x.shape, (1 / 256, -128), beta=rng.choice([0.5, 1, 1, 2]))
    compare(builder, rng, steps=1)  # LiteRT rounds ties up, and has its own exponentials


def test_a_slice_with_masks_and_a_dropped_axis():
    builder = GraphBuilder((2, 5, 6, 7), SCALE)
    bounds = map(builder.constant, ([1, -2, 3, 2], [1, 0, 5, 3], [1, 1, 1, 2]))
    masks = {"beginMask": 0b0101, "endMask": 0b1001, "shrinkAxisMask": 0b0010}
    builder.add("STRIDED_SLICE", [builder.input, *bounds], (2, 5, 3), **masks)
    compare(builder, np.random.default_rng(0))


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_graph_gives_litert_s_answers(name):
    for graph in shipped_graphs(name):
        compiled = compile_graph(graph)
        inputs = noise(compiled, 4 * compiled.input_shape[0])
        theirs = np.concatenate([litert(graph, batch) for batch in np.split(inputs, 4)])
        assert len(np.unique(theirs)) > 2
        # They are equal on x86. On aarch64 LiteRT puts a few answers one step away.
        assert np.abs(run_compiled(compiled, inputs).astype(int) - theirs).max() <= 1


@pytest.mark.parametrize("name", ["mobilenetv2", "lcadnet", "lcadnet-power"])
def test_every_tensor_in_a_shipped_network_equals_litert_s(name):
    for graph in beginnings(shipped_graphs(name)[0]):
        compiled = compile_graph(graph)
        inputs = noise(compiled)
        np.testing.assert_array_equal(run_compiled(compiled, inputs), litert(graph, inputs))


@pytest.mark.parametrize(
    ("name", "constants", "shape", "options"),
    [
        ("RESHAPE", [[4, 4]], (4, 4), {}),
        ("TRANSPOSE", [[1, 0, 2]], (2, 2, 4), {}),
        ("MEAN", [[0, 1]], (2, 2), {}),
        ("STRIDED_SLICE", [[-1, 0, 0], [-3, 2, 4], [-1, 1, 1]], (2, 2, 4), {}),
        ("PAD", [[[1, -1], [0, 0], [0, 0]]], (2, 2, 4), {}),
        ("CONCATENATION", [], (2, 2, 4), {"axis": 0}),
    ],
)
def test_a_graph_that_mixes_examples_is_refused(name, constants, shape, options):
    builder = GraphBuilder((2, 2, 4), SCALE)
    builder.add(name, [builder.input, *map(builder.constant, constants)], shape, **options)
    with pytest.raises(Unsupported, match="mixes the examples"):
        compile_graph(bytes(builder))


@pytest.mark.parametrize(
    ("name", "shape", "scale", "reason"),
    [
        ("TANH", (1, 4), SCALE, "lacks TANH"),
        ("RESHAPE", (1, 4), (0.1, 3), "RESHAPE changes the scale"),
        ("RELU", (1, 5), SCALE, "does not give the shape"),
        ("RELU", (1, 4), (0.0, 3), "scale is out of range"),
        ("RELU", (1, 4), (0.1, 128), "scale is out of range"),
        ("RELU", (1, 4), (1e-6, 0), "too far apart"),
        ("RESHAPE", (1, 2**25), SCALE, "too much memory"),
        ("SOFTMAX", (1, 4), SCALE, "not in 256ths"),
    ],
)
def test_a_refusal_gives_its_reason(name, shape, scale, reason):
    builder = GraphBuilder((1, 4), SCALE)
    builder.add(name, [builder.input], shape, scale)
    with pytest.raises(Unsupported, match=reason):
        compile_graph(bytes(builder))


def test_a_graph_in_float32_is_refused():
    builder = GraphBuilder((1, 4), SCALE)
    builder.add("RELU", [builder.input], (1, 4))
    builder.main.tensors[0].type = 0
    with pytest.raises(Unsupported, match="not plain int8"):
        compile_graph(bytes(builder))
