"""What needs TensorFlow: the FLOP counter against its profiler, LCADNet and the baselines."""

import numpy as np
import pytest

from edge_ad.benchmark.measure import benchmark_baseline
from edge_ad.benchmark.papers import MOBILENETV2_FLOPS, PUBLISHED, lcadnet_flops
from edge_ad.errors import InputError
from edge_ad.runtime.classifiers.interpreter import Int8Network
from edge_ad.runtime.layers import count_flops
from edge_ad.training import backend
from edge_ad.training.conversion import to_int8

pytestmark = pytest.mark.train


@pytest.fixture(scope="module")
def keras():
    return backend.keras()


@pytest.fixture(scope="module")
def lcadnet(keras):
    from edge_ad.training.learners import lcadnet

    return lcadnet


@pytest.fixture(scope="module")
def baselines(keras):
    from edge_ad.papers import baselines

    return baselines


def with_random_weights(model):
    """Biases too: one that is zero would be dropped in conversion, and hide a misplaced one."""
    rng = np.random.default_rng(0)
    model.set_weights(
        [rng.normal(0, (w.size / w.shape[-1] + 20) ** -0.5, w.shape) for w in model.get_weights()]
    )
    return model


def noise(model, n):
    return np.random.default_rng(1).standard_normal((n, *model.input_shape[1:]), np.float32)


def profiled_flops(model):
    tf = backend.tensorflow()
    forward = tf.function(lambda x: model(x, training=False), autograph=False)
    graph = forward.get_concrete_function(tf.TensorSpec((1, *model.input_shape[1:]))).graph
    profiler = tf.compat.v1.profiler
    options = profiler.ProfileOptionBuilder.float_operation() | {"output": "none"}
    return profiler.profile(graph, options=options).total_float_ops


def test_lcadnet_is_table_3(lcadnet):
    layers = lcadnet.build_lcadnet((16, 1280, 1), 2).layers[1:]
    assert [(layer.output.shape[1:], layer.count_params()) for layer in layers] == [
        ((14, 1278, 20), 200),
        ((7, 60, 20), 0),
        ((5, 58, 10), 1810),
        ((2900,), 0),
        ((50,), 145_050),
        ((80,), 4080),
        ((2,), 162),
    ]


@pytest.mark.parametrize("shape", [(7, 1280, 1), (16, 64, 1)])
def test_lcadnet_refuses_an_input_that_its_layers_would_use_up(lcadnet, shape):
    with pytest.raises(InputError, match="at least 8 electrodes and 65 samples"):
        lcadnet.build_lcadnet(shape, 2)


@pytest.mark.parametrize("shape", [(16, 1280, 1), (8, 65, 1), (9, 66, 1), (19, 640, 1)])
def test_folding_keeps_the_function(lcadnet, shape):
    model = with_random_weights(lcadnet.build_lcadnet(shape, 3))
    x = 10 * noise(model, 4)
    assert np.ptp(model(x), axis=0).max() > 1e-3
    np.testing.assert_allclose(lcadnet.fold_lcadnet(model)(x), model(x), atol=2e-6)


def test_folding_keeps_the_int8_outputs(lcadnet):
    model = with_random_weights(lcadnet.build_lcadnet((16, 1280, 1), 2))
    x = noise(model, 16) * np.linspace(1, 40, 16, dtype=np.float32)[:, None, None, None]
    stock, folded = (
        256 * np.concatenate(list(map(Int8Network(to_int8(m, x)), x[:, None])))
        for m in (model, lcadnet.fold_lcadnet(model))
    )
    assert np.ptp(stock[:, 0]) > 20
    assert np.abs(folded - stock).max() <= 2


def test_lcadnets_count_equals_the_profilers_and_is_near_the_papers(lcadnet):
    model = with_random_weights(lcadnet.build_lcadnet((16, 1280, 1), 2))
    counted = count_flops(to_int8(model, noise(model, 1)))
    assert counted == profiled_flops(model) == lcadnet_flops(16, 1280, 2)
    assert counted / 1e9 == pytest.approx(PUBLISHED["lcadnet"].gflops, abs=0.001)


def test_every_other_rule_equals_the_profilers(keras, baselines):
    layers, image = keras.layers, keras.Input((20, 30, 4))
    x = layers.Conv2D(8, (3, 5), strides=2, padding="same", activation="relu")(image)
    x = layers.Add()([x, layers.DepthwiseConv2D(3, padding="same")(x)])
    x = layers.AveragePooling2D((2, 3))(layers.Multiply()([x, layers.Activation("sigmoid")(x)]))
    x = layers.Dense(3, activation="softmax")(layers.GlobalAveragePooling2D()(x))
    model = with_random_weights(keras.Model(image, x))
    graph = baselines.float_graph(model)
    assert count_flops(graph) == profiled_flops(model)
    timed = benchmark_baseline("small", 1, graph, seconds=0)
    assert 0 < timed.p50_ms <= timed.p99_ms


def test_an_unknown_operator_gives_no_count_rather_than_a_low_one(keras, baselines):
    model = keras.Sequential([keras.Input((4, 4, 1)), keras.layers.Conv2DTranspose(2, 3)])
    assert count_flops(baselines.float_graph(model)) is None


def test_the_stated_cost_of_mobilenetv2_is_the_profilers(keras):
    model = keras.applications.MobileNetV2(weights=None, classes=2)
    # The profiler also counts batch normalisation, which conversion merges away.
    assert profiled_flops(model) == pytest.approx(MOBILENETV2_FLOPS, rel=0.02)


@pytest.mark.parametrize("name", ["vgg16", "vgg19", "resnet50", "efficientnetb4", "lcadnet"])
def test_baselines_have_the_papers_parameter_counts(keras, baselines, name):
    with keras.StatelessScope(initialize_variables=False):
        assert baselines.build_baseline(name).count_params() == PUBLISHED[name].parameters
