"""Counting the operations in a TFLite graph, by the rules of TensorFlow's profiler.

A multiply-add is two operations; adding a bias, or any other elementwise arithmetic, one; a pool
one for each value in its window; a softmax five a class. Activations and moving data are free.
In an int8 graph the operations are on integers, and are counted the same.
"""

from math import prod

from edge_ad.core.networks.tflite import Graph

_FREE = {
    "CONCATENATION", "DEQUANTIZE", "EXPAND_DIMS", "HARD_SWISH", "LOGISTIC", "PACK", "PAD",
    "QUANTIZE", "RELU", "RELU6", "RESHAPE", "SHAPE", "SLICE", "SQUEEZE", "STRIDED_SLICE", "TANH",
    "TRANSPOSE",
}  # fmt: skip


def count_flops(graph: bytes) -> int | None:
    """Operations in one run of a graph that loads; None if it has an operator with no rule here."""
    total = 0
    for operator in Graph(graph).operators:
        inputs = [tensor.shape for tensor in operator.inputs]
        n_outputs = prod(operator.output.shape)
        has_bias = len(inputs) > 2
        match operator.name:
            case "CONV_2D" | "FULLY_CONNECTED":
                total += n_outputs * (2 * prod(inputs[1][1:]) + has_bias)
            case "DEPTHWISE_CONV_2D":
                total += n_outputs * (2 * prod(inputs[1][1:3]) + has_bias)
            case "MAX_POOL_2D" | "AVERAGE_POOL_2D":
                total += n_outputs * operator.options.number(3) * operator.options.number(4)
            case "ADD" | "SUB" | "MUL" | "DIV":
                total += n_outputs
            case "MEAN" | "SUM":
                total += prod(inputs[0])
            case "SOFTMAX":
                total += 5 * n_outputs
            case other if other not in _FREE:
                return None
    return total
