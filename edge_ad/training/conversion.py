"""One Keras network to one full-integer TFLite graph."""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad._quiet import quiet_stderr
from edge_ad.errors import InputError
from edge_ad.training.backend import keras, tensorflow

_FLOAT32 = 0  # in TFLite's schema


def to_int8(network: Any, representative: NDArray[np.float32], batch_size: int = 1) -> bytes:
    """Quantize weights, activations, input and output.

    The activations' ranges are those that `representative`, shape (n, *input_shape), reaches.
    """
    tf, batches = tensorflow(), in_batches(representative, batch_size)
    return _convert(
        network,
        batches.shape[1:],
        optimizations=[tf.lite.Optimize.DEFAULT],
        representative_dataset=lambda: ([batch] for batch in batches),
        target_spec=tf.lite.TargetSpec([tf.lite.OpsSet.TFLITE_BUILTINS_INT8]),
        inference_input_type=tf.int8,
        inference_output_type=tf.int8,
        # tflite-runtime, all there is on 32-bit ARM, predates per-channel dense layers.
        _experimental_disable_per_channel_quantization_for_dense_layers=True,
    )


def to_float32(network: Any, batch_shape: tuple[int, ...]) -> bytes:
    """The graph before quantization, whose tensors have the names of `to_int8`'s."""
    return _convert(network, batch_shape)


def in_batches(examples: NDArray[np.float32], batch_size: int) -> NDArray[np.float32]:
    """Shape (n_batches, batch_size, ...), less the examples that fill no batch."""
    n_batches = len(examples) // batch_size
    return examples[: n_batches * batch_size].reshape(n_batches, batch_size, *examples.shape[1:])


def check_int8(network: Any, name: str, batch_size: int) -> bytes:
    """Convert an untrained network, to name what cannot be made int8 before any time is spent."""
    tensorflow()
    from tensorflow.lite.tools import flatbuffer_utils

    noise = np.random.default_rng(0).normal(size=(2 * batch_size, *network.input_shape[1:]))
    # Converting a loop can crash TensorFlow itself.
    layers = network._flatten_layers()
    stuck = {type(each).__name__ for each in layers if _is_loop(each)}
    try:
        graph = b"" if stuck else to_int8(network, noise.astype(np.float32), batch_size)
    except InputError as error:
        stuck = set(re.findall(r"(?:for op: '|error: 'tfl?\.)(\w+)", str(error.__cause__)))
        if not stuck:
            raise
    if not stuck:
        model = flatbuffer_utils.convert_bytearray_to_object(graph)
        main = model.subgraphs[0]
        stuck = {
            flatbuffer_utils.opcode_to_name(model, operator.opcodeIndex)
            for operator in main.operators
            if any(main.tensors[index].type == _FLOAT32 for index in operator.outputs)
        } - {"DEQUANTIZE"}
    if stuck:
        raise InputError(
            f"{name} uses {', '.join(sorted(stuck))}, which TensorFlow Lite cannot run in int8. "
            "Use other layers or activations; docs/own-network.md lists those that run everywhere."
        )
    return graph


def _is_loop(layer: Any) -> bool:
    return isinstance(layer, keras().layers.RNN) and not layer.unroll


def _convert(network: Any, batch_shape: tuple[int, ...], **settings: Any) -> bytes:
    tf = tensorflow()
    from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

    forward = tf.function(lambda batch: network(batch, training=False), autograph=False)
    with quiet_stderr(), warnings.catch_warnings():
        # It expects input statistics, which the representative examples make unnecessary.
        warnings.filterwarnings("ignore", "Statistics for quantized inputs")
        try:
            traced = forward.get_concrete_function(tf.TensorSpec(batch_shape))
            converter = tf.lite.TFLiteConverter.from_concrete_functions(
                [convert_variables_to_constants_v2(traced)], tf.Module()
            )
            for name, value in settings.items():
                setattr(converter, name, value)
            return bytes(converter.convert())
        except Exception as error:  # its ConverterError derives from nothing narrower
            cause = re.sub(r"\x1b\[[0-9]m", "", " ".join(str(error).split()))[:300]
            raise InputError(
                f"TensorFlow could not convert {network.name} to int8 ({cause}). "
                "The versions in constraints.txt are known to work."
            ) from error
