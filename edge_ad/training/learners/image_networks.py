"""The three image networks of the QEEG paper, from random weights, for any size of input."""

from functools import partial

import keras
from keras import KerasTensor, layers

_conv = partial(layers.Conv2D, padding="same", kernel_initializer="he_normal")


def build_resnet18(input_shape: tuple[int, ...], n_classes: int, width: float) -> keras.Model:
    """He et al. 2016, with `width` times as many filters."""

    def normalised(x: KerasTensor, filters: int, size: int, stride: int) -> KerasTensor:
        x = _conv(round(filters * width), size, strides=stride, use_bias=False)(x)
        return layers.BatchNormalization(momentum=0.9)(x)

    image = keras.Input(input_shape)
    x = layers.MaxPooling2D(3, 2, "same")(layers.ReLU()(normalised(image, 64, 7, 2)))
    for filters in (64, 128, 256, 512):
        for stride in (1 if filters == 64 else 2, 1):
            shortcut = x if stride == 1 else normalised(x, filters, 1, stride)
            x = normalised(layers.ReLU()(normalised(x, filters, 3, stride)), filters, 3, 1)
            x = layers.ReLU()(layers.Add()([x, shortcut]))
    classes = layers.Dense(n_classes, "softmax")(layers.GlobalAveragePooling2D()(x))
    return keras.Model(image, classes, name="resnet18")


def build_alexnet(input_shape: tuple[int, ...], n_classes: int, width: float) -> keras.Model:
    """Krizhevsky et al. 2012 as one tower, without its response normalisation."""
    x = image = keras.Input(input_shape)
    for index, (filters, size) in enumerate(((96, 11), (256, 5), (384, 3), (384, 3), (256, 3))):
        x = _conv(round(filters * width), size, strides=1 if index else 4, activation="relu")(x)
        if index in (0, 1, 4):
            x = layers.MaxPooling2D(3, 2, "same")(x)
    return keras.Model(image, _dense_head(x, n_classes, width), name="alexnet")


def build_vgg16(input_shape: tuple[int, ...], n_classes: int, width: float) -> keras.Model:
    """Simonyan and Zisserman 2015, configuration D."""
    x = image = keras.Input(input_shape)
    for filters, depth in ((64, 2), (128, 2), (256, 3), (512, 3), (512, 3)):
        for _ in range(depth):
            x = _conv(round(filters * width), 3, activation="relu")(x)
        x = layers.MaxPooling2D(2, padding="same")(x)
    return keras.Model(image, _dense_head(x, n_classes, width), name="vgg16")


def _dense_head(x: KerasTensor, n_classes: int, width: float) -> KerasTensor:
    x = layers.Flatten()(x)
    for _ in range(2):
        x = layers.Dropout(0.5)(layers.Dense(round(4096 * width), "relu")(x))
    return layers.Dense(n_classes, "softmax")(x)


BUILDERS = {"resnet18": build_resnet18, "alexnet": build_alexnet, "vgg16": build_vgg16}
