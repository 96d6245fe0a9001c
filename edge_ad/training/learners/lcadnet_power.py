"""LCADNet for one site at a time: long kernels, and their power pooled over the whole epoch."""

import keras
import numpy as np
from keras import layers, ops
from numpy.typing import NDArray

from edge_ad.errors import InputError

_STRIDE = 4
_LOWEST, _HIGHEST = 0.03, 0.36  # cycles a sample: 2 to 23 Hz at 64 Hz
_KNEES = (3, 9, 27, 81, 243)


def build_lcadnet_power(
    input_shape: tuple[int, ...], n_classes: int, n_filters: int, kernel: int
) -> keras.Model:
    """For input of shape (n_times, 1). No weight depends on where in the epoch a wave lies."""
    n_steps, n_taps = input_shape[0] // _STRIDE, -(-kernel // _STRIDE)
    if len(input_shape) != 2 or n_steps < n_taps:
        raise InputError(
            f"lcadnet-power reads one electrode's signal of {n_taps * _STRIDE} samples or more; "
            "got the "
            f'shape {input_shape[:-1]}. Use the feature raw, with scope "shared" or "per-site".'
        )
    signal = keras.Input(input_shape)
    # Samples dealt into channels give the stride, and fill int8 kernels that one channel wastes.
    x = layers.Reshape((1, n_steps, _STRIDE))(signal[:, : n_steps * _STRIDE])
    filters = layers.Conv2D(n_filters, (1, n_taps), activation="relu", use_bias=False)
    amplitude = layers.GlobalAveragePooling2D()(filters(x))
    filters.set_weights([_wavelets(n_taps * _STRIDE, n_filters).reshape(1, n_taps, _STRIDE, -1)])
    # Ramps that level off in turn add up to a logarithm, in operators that every runtime has.
    level = layers.Add()([ops.relu6(amplitude * knee) for knee in _KNEES])
    x = layers.Dense(32, "relu")(level - ops.mean(level, axis=1, keepdims=True))
    classes = layers.Dense(n_classes, "softmax", kernel_initializer="zeros")(x)
    return keras.Model(signal, classes, name="lcadnet_power")


def _wavelets(n_times: int, n_filters: int) -> NDArray[np.float64]:
    """The filters' start, shape (n_times, n_filters): band-passes that even out a 1/f spectrum."""
    time = np.arange(n_times) - (n_times - 1) / 2
    freqs = np.linspace(_LOWEST**0.5, _HIGHEST**0.5, n_filters) ** 2
    window = np.hamming(n_times)[:, None]
    waves = window * np.cos(2 * np.pi * np.outer(time, freqs))
    return np.asarray(waves * 2 / window.sum() * np.sqrt(freqs / freqs[0]))
