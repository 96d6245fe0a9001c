"""From a bundle's int8 graph back to a Keras network that can go on learning.

A bundle holds no float weights. Its rounded ones are as good a start, since they are the very
model that was scored.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.training.backend import keras, tensorflow
from edge_ad.training.learners.catalog import Affine, Network

# The operators with weights, by their number in TFLite's schema, and the way to Keras's axes.
_CONV, _DEPTHWISE, _DENSE = 3, 4, 9
_AXES = {_CONV: (1, 2, 3, 0), _DEPTHWISE: (1, 2, 3, 0), _DENSE: (1, 0)}


def recover(learner: Network, network: Any, graph: bytes) -> None:
    """Give `network` the weights of `graph`.

    Conversion folded each batch normalisation into its convolution, so it comes back as a bias.

    Raises
    ------
    ValueError
        If `graph` is not of this architecture.
    """
    k, stored = keras(), list(_affine_operators(graph))
    stored[:1] = [learner.from_device(first) for first in stored[:1]]
    biases: dict[str, NDArray[np.float32]] = {}
    for layer in (each for each in network.layers if each.weights):
        if isinstance(layer, k.layers.BatchNormalization):
            bias = biases[layer.input.name]
            ones = np.ones_like(bias)
            layer.set_weights([ones, bias, 0 * ones, ones - layer.epsilon])
            continue
        # Parallel branches may be stored in another order, but their shapes differ.
        kernel, bias = stored.pop([each.shape for each, _ in stored].index(layer.kernel.shape))
        layer.set_weights([kernel, bias] if layer.use_bias else [kernel])
        biases[layer.output.name] = bias


def _affine_operators(graph: bytes) -> Iterator[Affine]:
    tensorflow()
    from tensorflow.lite.tools.flatbuffer_utils import convert_bytearray_to_object

    model = convert_bytearray_to_object(graph)
    main = model.subgraphs[0]

    def values(index: int, dtype: str) -> NDArray[np.float32]:
        tensor = main.tensors[index]
        steps = model.buffers[tensor.buffer].data.view(dtype).reshape(tensor.shape)
        axis = tensor.quantization.quantizedDimension
        scaled = np.swapaxes(steps, axis, -1) * tensor.quantization.scale
        return np.asarray(np.swapaxes(scaled, axis, -1), np.float32)

    for operator in main.operators:
        code = model.operatorCodes[operator.opcodeIndex].builtinCode
        if code in _AXES:
            _, kernel, bias = operator.inputs
            n_outputs = main.tensors[operator.outputs[0]].shape[-1]
            yield (
                values(kernel, "i1").transpose(_AXES[code]),
                values(bias, "<i4") if bias >= 0 else np.zeros(n_outputs, np.float32),
            )
