"""LCADNet as its paper gives it, and equal networks laid out for training and for int8."""

import keras
import numpy as np
import tensorflow as tf
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge_ad.errors import InputError

_FILTERS = 20
_KERNEL = 3
_POOL = (2, 21)


def build_lcadnet(input_shape: tuple[int, ...], n_classes: int) -> keras.Model:
    """Table 3 of the paper, for input of shape (n_sites, n_times, 1), ending in a softmax.

    It has 151,302 parameters at 16 x 1280 with two classes.
    """
    fewest_sites, fewest_times = (_KERNEL * size + _KERNEL - 1 for size in _POOL)
    if input_shape[0] < fewest_sites or input_shape[1] < fewest_times:
        raise InputError(
            f"LCADNet needs at least {fewest_sites} electrodes and {fewest_times} samples an "
            f"epoch; got {input_shape[0]} and {input_shape[1]}. Choose more, or another model."
        )
    epoch = keras.Input(input_shape)
    x = keras.layers.Conv2D(_FILTERS, _KERNEL, activation="relu", name="conv1")(epoch)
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

    Int8 matrix kernels take input channels eight at a time, so the first convolution, having one,
    spends most of its work on padding. Here it is a depthwise convolution, with a channel for each
    filter and each of the pool's columns. The later layers are shared with `model`.
    """
    first, pool = model.get_layer("conv1"), model.get_layer("pool")
    kernel, bias = first.get_weights()
    _, n_rows, n_columns, n_filters = pool.output.shape
    epoch = keras.Input(model.input_shape[1:])
    depthwise = keras.layers.DepthwiseConv2D(_KERNEL, activation="relu", name="conv1")
    x = depthwise(_repeated(_columns(epoch, n_columns), n_filters))
    depthwise.set_weights([kernel.repeat(n_columns, 3).swapaxes(2, 3), bias.repeat(n_columns)])
    x = keras.layers.MaxPooling2D(_POOL)(x)
    x = keras.layers.Permute((1, 3, 2))(keras.layers.Reshape((n_rows, n_filters, n_columns))(x))
    for layer in model.layers[model.layers.index(pool) + 1 :]:
        x = layer(x)
    return keras.Model(epoch, x, name="lcadnet_folded")


def unfold_first_layer(
    kernel: NDArray[np.float32], bias: NDArray[np.float32]
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The weights that `fold_lcadnet` made these of."""
    if kernel.shape[0] == 1:  # edge-ad 0.1 took patches of 3 x 5 samples to three time steps
        return kernel.reshape(_KERNEL, 5, 3, _FILTERS)[:, :_KERNEL, :1], bias[:_FILTERS]
    n_columns = len(bias) // _FILTERS
    return kernel[:, :, ::n_columns].swapaxes(2, 3), bias[::n_columns]


def _columns(epoch: keras.KerasTensor, n_columns: int) -> keras.KerasTensor:
    """The samples behind each of the pool's columns as a channel: (n, n_sites, 23, n_columns)."""
    width, overlap = _POOL[1], _KERNEL - 1
    cut = keras.layers.Reshape((epoch.shape[1], n_columns, width))
    own, later = (
        keras.layers.Permute((1, 3, 2))(cut(epoch[:, :, start : start + n_columns * width]))
        for start in (0, overlap)
    )
    return keras.ops.concatenate([own, later[:, :, -overlap:]], axis=2)


def _repeated(x: keras.KerasTensor, count: int) -> keras.KerasTensor:
    """All the channels, `count` times over.

    XNNPACK joins five tensors at most, and the reshaping keeps the converter from merging steps.
    """
    _, n_rows, n_columns, _ = x.shape
    some = keras.ops.concatenate([keras.layers.Reshape((1, n_rows * n_columns, -1))(x)] * 4, axis=3)
    some = keras.layers.Reshape((n_rows, n_columns, -1))(some)
    return keras.ops.concatenate([some] * (count // 4), axis=3)
