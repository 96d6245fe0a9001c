"""The image networks that the LCADNet paper compares, for `bench` and `reproduce`."""

import contextlib
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import keras
import numpy as np
from numpy.typing import NDArray

from edge_ad._quiet import quiet_stderr
from edge_ad.errors import InputError
from edge_ad.runtime.classifiers.interpreter import CLIP
from edge_ad.training.backend import tensorflow
from edge_ad.training.learners.catalog import Network
from edge_ad.training.learners.lcadnet import build_lcadnet, classifier_head

_EPOCH = (16, 1280, 1)
_IMAGE = (128, 160, 3)  # as many pixels as the epoch has samples
_BACKBONES = {
    "vgg16": (keras.applications.VGG16, keras.applications.vgg16),
    "vgg19": (keras.applications.VGG19, keras.applications.vgg19),
    "resnet50": (keras.applications.ResNet50, keras.applications.resnet),
    "efficientnetb4": (keras.applications.EfficientNetB4, keras.applications.efficientnet),
}
DOWNLOAD = "download"


class Head(Network, frozen=True, tag="lcadnet-head"):
    """LCADNet's dense layers alone, to go on a frozen image network's features."""

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> keras.Model:
        features = keras.Input(input_shape)
        return keras.Model(features, classifier_head(keras.layers.Flatten()(features), n_classes))


def backbone(name: str, weights: str | None = None) -> keras.Model:
    """An image network up to its pooled features, with `weights` as Keras takes them."""
    return _BACKBONES[name][0](
        include_top=False, weights=weights, input_shape=_IMAGE, pooling="avg"
    )


def weights_in(source: str, names: Sequence[str]) -> dict[str, str | None]:
    """Each network's weights: Keras's download, or its file in the folder `source`, if any."""
    if source == DOWNLOAD:
        return dict.fromkeys(names, "imagenet")
    files, found = sorted(Path(source).glob("*.h5")), {}
    for name in names:
        own = [file for file in files if file.name.lower().startswith(name.lower())]
        own.sort(key=lambda file: "notop" not in file.name)
        found[name] = str(own[0]) if own else None
    if not any(found.values()):
        raise InputError(
            f"{source} is not a folder with .h5 files whose names begin {', '.join(names)}. Give "
            f"one, such as ~/.keras/models, or --imagenet {DOWNLOAD}."
        )
    return found


def frozen_features(name: str, weights: str, epochs: NDArray[np.float32]) -> NDArray[np.float32]:
    """What a pretrained network makes of `epochs`, each shown as a grey image: (n, n_features)."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            network = backbone(name, weights)
    except Exception as error:  # Keras reports a failed download as a bare Exception
        raise InputError(
            f"Cannot load the weights of {name} from {weights} ({str(error).splitlines()[0]}). "
            "Give --imagenet a folder of Keras's files for these networks without their tops."
        ) from error
    z = epochs / (epochs.std(axis=(1, 2), keepdims=True) + 1e-12)
    grey = np.interp(z, (-CLIP, CLIP), (0, 255)).astype(np.float32).reshape(-1, *_IMAGE[:2], 1)
    images = _BACKBONES[name][1].preprocess_input(grey.repeat(_IMAGE[2], axis=3))
    return np.asarray(network.predict(images, batch_size=8, verbose=0))


def build_baseline(name: str) -> keras.Model:
    """LCADNet, or an image network with LCADNet's head."""
    if name == "lcadnet":
        return build_lcadnet(_EPOCH, 2)
    network = backbone(name)
    return keras.Model(network.input, classifier_head(network.output, 2), name=name)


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
