"""The layers of a TFLite graph: their shapes, memory and operations.

Operations are counted by the rules of TensorFlow's profiler. A multiply-add is two; adding a bias,
or any other elementwise arithmetic, one; a pool one for each value in its window; a softmax five a
class. Activations and moving data are free. Operations on integers count the same.
"""

import re
from math import prod
from typing import NamedTuple

from edge_ad.core.networks.tflite import Graph, Operator

_FREE = {
    "CONCATENATION", "DEQUANTIZE", "EXPAND_DIMS", "HARD_SWISH", "LOGISTIC", "PACK", "PAD",
    "QUANTIZE", "RELU", "RELU6", "RESHAPE", "SHAPE", "SLICE", "SQUEEZE", "STRIDED_SLICE", "TANH",
    "TRANSPOSE",
}  # fmt: skip


class Layer(NamedTuple):
    """One operator, for one example.

    Attributes
    ----------
    name : str
        That of the Keras layer which it comes from, as far as the converter kept it.
    flops : int or None
        None for an operator that has no rule here.
    """

    name: str
    operator: str
    shape: tuple[int, ...]
    flops: int | None
    weight_bytes: int
    output_bytes: int


def layers_of(graph: Graph) -> list[Layer]:
    """Those of an int8 graph, in the order that they run."""
    batch_size, layers = graph.inputs[0].shape[0], []
    for operator in graph.operators:
        flops, shape = _flops(operator), operator.output.shape
        layers.append(
            Layer(
                _keras_name(operator.output.name),
                operator.name,
                shape[1:],
                flops and flops // batch_size,
                sum(tensor.stored_bytes for tensor in operator.inputs),
                prod(shape) // batch_size,
            )
        )
    return layers


def peak_activation_bytes(graph: Graph) -> int:
    """The most int8 values of one example that are needed at once, with no operator fused."""
    last_use = {tensor: i for i, each in enumerate(graph.operators) for tensor in each.inputs}
    alive, peak = set(graph.inputs), 0
    for index, operator in enumerate(graph.operators):
        alive.add(operator.output)
        peak = max(peak, sum(prod(tensor.shape) for tensor in alive))
        alive = {tensor for tensor in alive if last_use.get(tensor, 0) > index}
    return peak // graph.inputs[0].shape[0]


def count_flops(graph: bytes) -> int | None:
    """Operations in one run of a graph that loads; None if it has an operator with no rule here."""
    counts = [_flops(operator) for operator in Graph(graph).operators]
    return None if None in counts else sum(filter(None, counts))


def _flops(operator: Operator) -> int | None:
    inputs = [tensor.shape for tensor in operator.inputs]
    n_outputs, has_bias = prod(operator.output.shape), len(inputs) > 2
    match operator.name:
        case "CONV_2D" | "FULLY_CONNECTED":
            return n_outputs * (2 * prod(inputs[1][1:]) + has_bias)
        case "DEPTHWISE_CONV_2D":
            return n_outputs * (2 * prod(inputs[1][1:3]) + has_bias)
        case "MAX_POOL_2D" | "AVERAGE_POOL_2D":
            return n_outputs * operator.options.number(3) * operator.options.number(4)
        case "ADD" | "SUB" | "MUL" | "DIV":
            return n_outputs
        case "MEAN" | "SUM":
            return prod(inputs[0])
        case "SOFTMAX":
            return 5 * n_outputs
    return 0 if operator.name in _FREE else None


def _keras_name(tensor_name: str) -> str:
    """`model_1/relu_1/Relu;model_1/conv_1/convolution` as `conv`. Keras adds the numbers."""
    paths = [part.split("/") for part in tensor_name.split(";") if part.count("/") > 1]
    weighted = [path for path in paths if re.match("conv|depthwise|MatMul", path[-1])]
    return re.sub(r"_[0-9]+$", "", (weighted or paths)[0][1]) if paths else ""
