"""The networks that the LCADNet paper trains, in forms that a CPU can train in minutes."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge_ad.training.backend import keras, tensorflow
from edge_ad.training.learners.catalog import Lcadnet, Network


class QuickLcadnet(Network, frozen=True, tag="quick-lcadnet"):
    """LCADNet's weights, outputs and gradients, at several times the speed.

    Its pool passes on one output in 42 of the first convolution. Here NumPy finds which, and
    TensorFlow differentiates only those.
    """

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        tf, k, plain = tensorflow(), keras(), Lcadnet().build(input_shape, n_classes)
        first, pool = plain.get_layer("conv1"), plain.get_layer("pool")
        _, n_rows, n_columns, n_filters = pool.output.shape
        places = np.arange(np.prod(input_shape)).reshape(input_shape[:2])
        height, width = pool.pool_size
        patches = sliding_window_view(places, first.kernel_size)[
            : n_rows * height, : n_columns * width
        ]
        pooled = patches.reshape(n_rows, height, n_columns, width, -1).swapaxes(1, 2)
        pooled = pooled.reshape(n_rows * n_columns, height * width, -1)

        def convolve_and_pool(batch: Any) -> Any:
            kernel = tf.reshape(first.kernel, (-1, n_filters))
            arguments = [tf.stop_gradient(batch), tf.stop_gradient(kernel), pooled]
            best = tf.stop_gradient(tf.numpy_function(_best_patches, arguments, tf.float32))
            best = tf.reshape(best, (-1, n_filters, len(pooled), pooled.shape[2]))
            outputs = tf.transpose(
                tf.reduce_sum(best * tf.transpose(kernel)[:, None], 3), (0, 2, 1)
            )
            return tf.nn.relu(tf.reshape(outputs, (-1, *pool.output.shape[1:])) + first.bias)

        fused = k.layers.Lambda(convolve_and_pool, output_shape=pool.output.shape[1:])
        fused.convolution = first  # which makes its weights the layer's own
        later = plain.layers[plain.layers.index(pool) + 1 :]
        return k.Sequential([k.Input(input_shape), fused, *later])


class Head(Network, frozen=True, tag="lcadnet-head"):
    """LCADNet's dense layers alone, to go on a frozen image network's features."""

    def build(self, input_shape: tuple[int, ...], n_classes: int) -> Any:
        k = keras()
        from edge_ad.training.learners.lcadnet import classifier_head

        features = k.Input(input_shape)
        return k.Model(features, classifier_head(k.layers.Flatten()(features), n_classes))


def _best_patches(
    batch: NDArray[np.float32], kernel: NDArray[np.float32], pooled: NDArray[np.intp]
) -> NDArray[np.float32]:
    """The samples behind each pool's maximum, shape (n, n_filters, n_pools, patch size)."""
    n_pools, pool_size, patch_size = pooled.shape
    starts, best = np.arange(n_pools) * pool_size, []
    for epoch in batch:
        patches = epoch.take(pooled.reshape(-1, patch_size))
        winners = (kernel.T @ patches.T).reshape(-1, n_pools, pool_size).argmax(axis=2)
        best.append(patches.take(starts + winners, axis=0))
    return np.array(best)
