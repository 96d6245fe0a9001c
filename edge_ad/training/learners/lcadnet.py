"""LCADNet as its paper gives it, and equal networks laid out for training and for int8."""

import keras
import numpy as np
import tensorflow as tf
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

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


def sparse_lcadnet(model: keras.Model) -> keras.Model:
    """A model from `build_lcadnet` with the same weights and gradients, about four times as fast.

    The pool passes on one output in 42 of the first convolution. Here NumPy finds which, and
    TensorFlow differentiates only those.
    """
    first, pool = model.get_layer("conv1"), model.get_layer("pool")
    shape, (_, n_rows, n_columns, n_filters) = model.input_shape[1:], pool.output.shape
    places = sliding_window_view(np.arange(np.prod(shape)).reshape(shape[:2]), first.kernel_size)
    places = places[: n_rows * _POOL[0], : n_columns * _POOL[1]]
    places = places.reshape(n_rows, _POOL[0], n_columns, _POOL[1], -1).swapaxes(1, 2)
    places = places.reshape(-1, _KERNEL**2)
    starts = np.arange(0, len(places), np.prod(_POOL))

    def winners(batch: NDArray[np.float32], kernel: NDArray[np.float32]) -> NDArray[np.float32]:
        """The samples behind each pool's maximum, shape (n, n_filters, n_pools, 9)."""
        best = []
        for epoch in batch:
            patches = epoch.take(places)
            outputs = (kernel @ patches.T).reshape(n_filters, len(starts), -1)
            best.append(patches.take(starts + outputs.argmax(axis=2), axis=0))
        return np.array(best)

    def convolve_and_pool(batch: tf.Tensor) -> tf.Tensor:
        kernel = tf.transpose(tf.reshape(first.kernel, (-1, n_filters)))
        best = tf.numpy_function(winners, [batch, tf.stop_gradient(kernel)], tf.float32)
        best = tf.reshape(tf.stop_gradient(best), (-1, n_filters, len(starts), _KERNEL**2))
        outputs = tf.transpose(tf.reduce_sum(best * kernel[:, None], 3), (0, 2, 1))
        return tf.nn.relu(tf.reshape(outputs, (-1, *pool.output.shape[1:])) + first.bias)

    fused = keras.layers.Lambda(convolve_and_pool, output_shape=pool.output.shape[1:])
    later = model.layers[model.layers.index(pool) + 1 :]
    return keras.Sequential([keras.Input(shape), fused, *later])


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


def unfold_first_layer(
    kernel: NDArray[np.float32], bias: NDArray[np.float32]
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The weights that `fold_lcadnet` made these of."""
    return kernel.reshape(_KERNEL, _PATCH, _FOLD, -1)[:, :_KERNEL, :1], bias[: len(bias) // _FOLD]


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
