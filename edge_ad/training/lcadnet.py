"""LCADNet as its paper gives it."""

import keras

from edge_ad.errors import InputError

_KERNEL = 3
_POOL = (2, 21)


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
    x = keras.layers.Dense(50, activation="relu", name="dense1")(x)
    x = keras.layers.Dense(80, activation="relu", name="dense2")(x)
    x = keras.layers.Dense(n_classes, activation="softmax", name="classes")(x)
    return keras.Model(epoch, x, name="lcadnet")
