"""LCADNet as its paper gives it, and an equal network laid out for fast int8 inference."""

import keras
import numpy as np

from edge_ad.errors import InputError

_KERNEL = 3
_POOL = (2, 21)
_FOLD = 3  # time steps computed together; divides the pool's width
_PATCH = _FOLD + _KERNEL - 1  # time steps that they read


def build_lcadnet(input_shape: tuple[int, ...], n_classes: int) -> keras.Model:
    """Table 3 of the paper, for input of shape (n_sites, n_times, 1), ending in a softmax.

    It has 151,302 parameters at 16 x 1280 with two classes.
    """
    fewest_sites, fewest_times = (_KERNEL * size + _KERNEL - 1 for size in _POOL)
    if input_shape[0] < fewest_sites or input_shape[1] < fewest_times:
        raise InputError(
            f"LCADNet needs at least {fewest_sites} sites and {fewest_times} samples an epoch; "
            f"got {input_shape[0]} and {input_shape[1]}. Choose more, or another model."
        )
    epoch = keras.Input(input_shape)
    x = keras.layers.Conv2D(20, _KERNEL, activation="relu", name="conv1")(epoch)
    x = keras.layers.MaxPooling2D(_POOL, name="pool")(x)
    x = keras.layers.Conv2D(10, _KERNEL, activation="relu", name="conv2")(x)
    x = keras.layers.Flatten(name="flatten")(x)
    return keras.Model(epoch, classifier_head(x, n_classes), name="lcadnet")


def classifier_head(features: keras.KerasTensor, n_classes: int) -> keras.KerasTensor:
    """The dense layers, which the paper also puts on the networks that it compares."""
    x = keras.layers.Dense(50, activation="relu", name="dense1")(features)
    x = keras.layers.Dense(80, activation="relu", name="dense2")(x)
    return keras.layers.Dense(n_classes, activation="softmax", name="classes")(x)


def fold_lcadnet(model: keras.Model) -> keras.Model:
    """Rearrange a model from `build_lcadnet`; its input, output and function stay the same.

    Int8 kernels take input channels eight at a time, so the first convolution, having one, spends
    most of its work on padding. Here each patch of 3 sites x 5 samples becomes 15 channels, and a
    1 x 1 convolution gives three time steps of every filter at once. The pool takes the same
    maxima in two steps. The later layers are shared with `model`.
    """
    first, pool = model.get_layer("conv1"), model.get_layer("pool")
    kernel, bias = first.get_weights()
    _, n_rows, n_columns, n_filters = pool.output.shape
    shifted = np.zeros((_KERNEL, _PATCH, _FOLD, n_filters), kernel.dtype)
    for step in range(_FOLD):
        shifted[:, step : step + _KERNEL, step] = kernel[:, :, 0]

    epoch = keras.Input(model.input_shape[1:])
    pointwise = keras.layers.Conv2D(_FOLD * n_filters, 1, activation="relu", name="conv1")
    x = pointwise(_patches(epoch, n_rows * _POOL[0], n_columns * _POOL[1] // _FOLD))
    pointwise.set_weights([shifted.reshape(1, 1, _KERNEL * _PATCH, -1), np.tile(bias, _FOLD)])
    x = keras.layers.MaxPooling2D((_POOL[0], _POOL[1] // _FOLD))(x)
    x = keras.layers.Reshape((n_rows, n_columns * _FOLD, n_filters))(x)
    x = keras.layers.MaxPooling2D((1, _FOLD))(x)
    for layer in model.layers[model.layers.index(pool) + 1 :]:
        x = layer(x)
    return keras.Model(epoch, x, name="lcadnet_folded")


def _patches(epoch: keras.KerasTensor, n_rows: int, n_groups: int) -> keras.KerasTensor:
    """Gather patches as channels, shape (batch, n_rows, n_groups, 15).

    They are stacked as planes, where each slice is a long copy, and transposed once at the end.
    """
    _, n_sites, n_times, _ = epoch.shape
    width = (n_groups + 1) * _FOLD
    if width > n_times:  # by one sample, which no patch reads
        x = keras.layers.ZeroPadding2D(((0, 0), (0, width - n_times)))(epoch)
    else:
        x = epoch[:, :, :width]
    x = keras.layers.Reshape((n_sites, n_groups + 1, _FOLD))(x)
    phases = keras.layers.Permute((3, 1, 2))(x)
    steps = keras.ops.concatenate(
        [phases[:, :, :, :n_groups], phases[:, : _PATCH - _FOLD, :, 1:]], axis=1
    )
    planes = keras.ops.concatenate([steps[:, :, i : i + n_rows] for i in range(_KERNEL)], axis=1)
    return keras.layers.Permute((2, 3, 1))(planes)
