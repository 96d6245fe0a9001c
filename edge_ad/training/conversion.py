"""One Keras network to one full-integer TFLite graph."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad._quiet import quiet_stderr
from edge_ad.errors import InputError
from edge_ad.training.backend import tensorflow


def to_int8(network: Any, representative: NDArray[np.float32], batch_size: int = 1) -> bytes:
    """Quantize weights, activations, input and output.

    The activations' ranges are those that `representative`, shape (n, *input_shape), reaches.
    """
    tf = tensorflow()
    from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

    n_batches = len(representative) // batch_size
    batches = representative[: n_batches * batch_size].reshape(
        n_batches, batch_size, *representative.shape[1:]
    )
    forward = tf.function(lambda batch: network(batch, training=False), autograph=False)
    with quiet_stderr(), warnings.catch_warnings():
        # It expects input statistics, which the representative examples make unnecessary.
        warnings.filterwarnings("ignore", "Statistics for quantized inputs")
        traced = forward.get_concrete_function(tf.TensorSpec(batches.shape[1:]))
        converter = tf.lite.TFLiteConverter.from_concrete_functions(
            [convert_variables_to_constants_v2(traced)], tf.Module()
        )
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: ([batch] for batch in batches)
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
        # tflite-runtime, all there is on 32-bit ARM, predates per-channel dense layers.
        converter._experimental_disable_per_channel_quantization_for_dense_layers = True
        try:
            return bytes(converter.convert())
        except Exception as error:  # its ConverterError derives from nothing narrower
            cause = str(error).strip().splitlines()[:1]
            raise InputError(
                f"TensorFlow could not convert {network.name} to int8 ({''.join(cause)}). "
                "The versions in constraints.txt are known to work."
            ) from error
