"""Loading TensorFlow only when it is needed, and without its start-up messages."""

import os
from functools import cache
from typing import Any

from edge_ad._quiet import quiet_stderr
from edge_ad.errors import require


@cache
def tensorflow() -> Any:
    """The `tensorflow` module, set up to repeat its results."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    with quiet_stderr():
        tf = require("tensorflow", extra="train")
        tf.config.list_physical_devices()  # the search for a GPU complains once
    tf.get_logger().setLevel("ERROR")
    tf.config.experimental.enable_op_determinism()
    return tf


def keras() -> Any:
    """The `keras` module, on TensorFlow."""
    tensorflow()
    return require("keras", extra="train")
