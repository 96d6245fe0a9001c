"""MobileNetV2 (Sandler et al. 2018), whole or cut short for small maps."""

import keras
from keras import KerasTensor, layers

# Its Table 2: each stage's expansion, filters, blocks and stride.
_STAGES = (
    (1, 16, 1, 1),
    (6, 24, 2, 2),
    (6, 32, 3, 2),
    (6, 64, 4, 2),
    (6, 96, 3, 1),
    (6, 160, 3, 2),
)
_SMALLEST = 32  # the whole network halves an image five times
_HEAD_FILTERS = 32
_MOMENTUM = 0.9  # at Keras's 0.999, a short run ends with unsettled statistics


def build_mobilenetv2(
    input_shape: tuple[int, ...], n_classes: int, width: float, stages: int
) -> keras.Model:
    """The first `stages` of its seven stages of inverted residual blocks, and a classifier."""
    image = keras.Input(input_shape)
    if stages > len(_STAGES):
        return keras.Model(image, _whole(image, n_classes, width), name="mobilenetv2")

    def filters(full: int) -> int:
        return 8 * max(1, round(full * width / 8 + 0.25))

    x = _normalised(layers.Conv2D(filters(32), 3, 2, "same", use_bias=False)(image))
    for expansion, full, n_blocks, stride in _STAGES[:stages]:
        for block in range(n_blocks):
            x = _inverted_residual(x, expansion, filters(full), 1 if block else stride)
    x = layers.Conv2D(_HEAD_FILTERS, 1, activation="relu6")(x)
    # Only time is averaged: the same pattern means something else in another band.
    x = layers.Flatten()(layers.AveragePooling2D((1, x.shape[2]))(x))
    return keras.Model(image, layers.Dense(n_classes, "softmax")(x), name="mobilenetv2")


def _whole(image: KerasTensor, n_classes: int, width: float) -> KerasTensor:
    rows, columns = (max(0, _SMALLEST - size) for size in image.shape[1:3])
    x = layers.ZeroPadding2D(((0, rows), (0, columns)))(image) if rows + columns else image
    network = keras.applications.MobileNetV2(
        x.shape[1:], width, weights=None, input_tensor=x, classes=n_classes
    )
    for layer in network.layers:
        if isinstance(layer, layers.BatchNormalization):
            layer.momentum = _MOMENTUM
    return network.output


def _inverted_residual(x: KerasTensor, expansion: int, filters: int, stride: int) -> KerasTensor:
    y = x
    if expansion > 1:
        y = _normalised(layers.Conv2D(expansion * x.shape[3], 1, use_bias=False)(y))
    y = _normalised(layers.DepthwiseConv2D(3, stride, "same", use_bias=False)(y))
    y = layers.BatchNormalization(momentum=_MOMENTUM)(layers.Conv2D(filters, 1, use_bias=False)(y))
    return x + y if stride == 1 and x.shape[3] == filters else y


def _normalised(x: KerasTensor) -> KerasTensor:
    return layers.ReLU(6)(layers.BatchNormalization(momentum=_MOMENTUM)(x))
