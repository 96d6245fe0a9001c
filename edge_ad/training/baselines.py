"""The networks that the LCADNet paper compares, with random weights, for `bench --baselines`."""

import contextlib
import io
from collections.abc import Iterator

import keras

from edge_ad._quiet import quiet_stderr
from edge_ad.training.backend import tensorflow
from edge_ad.training.lcadnet import build_lcadnet, classifier_head

_EPOCH = (16, 1280, 1)
_IMAGE = (128, 160, 3)  # as many pixels as the epoch has samples
_BACKBONES = {
    "vgg16": keras.applications.VGG16,
    "vgg19": keras.applications.VGG19,
    "resnet50": keras.applications.ResNet50,
    "efficientnetb4": keras.applications.EfficientNetB4,
}


def build_baseline(name: str) -> keras.Model:
    """LCADNet, or an image network with LCADNet's head."""
    if name == "lcadnet":
        return build_lcadnet(_EPOCH, 2)
    backbone = _BACKBONES[name](include_top=False, weights=None, input_shape=_IMAGE, pooling="avg")
    return keras.Model(backbone.input, classifier_head(backbone.output, 2), name=name)


def baseline_graphs() -> Iterator[tuple[str, int, bytes]]:
    """Each network's name, parameter count and float32 graph, built one at a time."""
    for name in (*_BACKBONES, "lcadnet"):
        model = build_baseline(name)
        yield name, model.count_params(), float_graph(model)
        keras.backend.clear_session()


def float_graph(model: keras.Model) -> bytes:
    """`model` as float32 TFLite, for a batch of one."""
    example = keras.Input(model.input_shape[1:], batch_size=1)
    fixed = keras.Model(example, model(example))
    with quiet_stderr(), contextlib.redirect_stdout(io.StringIO()):  # Keras describes each export
        return bytes(tensorflow().lite.TFLiteConverter.from_keras_model(fixed).convert())
