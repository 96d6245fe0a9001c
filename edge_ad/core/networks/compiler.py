"""From the bytes of an int8 .tflite graph to a plan that runs it one example at a time."""

import struct
from collections import Counter
from collections.abc import Callable
from math import prod
from typing import NamedTuple

import numpy as np

from edge_ad.core import Unsupported
from edge_ad.core.networks import arithmetic, convolutions, layout
from edge_ad.core.networks.arena import MOST_VALUES, Arena, TensorView
from edge_ad.core.networks.steps import Steps
from edge_ad.core.networks.tflite import Graph, Operator, Tensor, require

_OPERATORS: dict[str, Callable[..., TensorView]] = {
    "ADD": arithmetic.add,
    "AVERAGE_POOL_2D": arithmetic.average_pool,
    "CONCATENATION": layout.concatenate,
    "CONV_2D": convolutions.convolution,
    "DEPTHWISE_CONV_2D": convolutions.depthwise,
    "EXPAND_DIMS": layout.reshape,
    "FULLY_CONNECTED": convolutions.fully_connected,
    "MAX_POOL_2D": convolutions.max_pool,
    "MEAN": arithmetic.mean,
    "MUL": arithmetic.multiply,
    "PAD": layout.pad,
    "QUANTIZE": arithmetic.requantize,
    "RELU": arithmetic.requantize,
    "RELU6": arithmetic.requantize,
    "RESHAPE": layout.reshape,
    "SOFTMAX": arithmetic.softmax,
    "SQUEEZE": layout.reshape,
    "STRIDED_SLICE": layout.strided_slice,
    "SUB": arithmetic.add,
    "TRANSPOSE": layout.transpose,
}
_WEIGHTED = ("CONV_2D", "DEPTHWISE_CONV_2D", "FULLY_CONNECTED")
_MOST_OPERATORS = 1024


class CompiledGraph(NamedTuple):
    """A graph's plan, and what its caller needs to know of it."""

    input_shape: tuple[int, ...]  # the batch comes first, though the core runs any number
    output_shape: tuple[int, ...]
    input_scale: tuple[float, int]  # the step and the zero point
    output_scale: tuple[float, int]
    multiply_adds: int  # for one example
    plan: bytes
    suits_dot_products: bool  # whether LiteRT takes fewer instructions on a CPU that has `sdot`


def compile_graph(graph: bytes) -> CompiledGraph:
    """Raises `Unsupported` if the graph is damaged, or the core cannot run it exactly."""
    try:
        with np.errstate(all="raise", under="ignore"):
            return _Compiler(Graph(graph)).run()
    except Unsupported:
        raise
    except (struct.error, ValueError, IndexError, TypeError, ArithmeticError) as error:
        # NumPy itself checks that shapes, axes and slices fit together.
        raise Unsupported(f"the graph is malformed ({error})") from error


class _Compiler:
    def __init__(self, graph: Graph) -> None:
        _check(graph)
        self._graph = graph
        self._uses = Counter(tensor for each in graph.operators for tensor in each.inputs)
        self._uses.update(graph.outputs)
        self._views: dict[Tensor, TensorView] = {}  # of the tensors that are still to be used
        self._arena = Arena(_widest_padding(graph))
        self._steps = Steps(self._arena)

    def run(self) -> CompiledGraph:
        (source,), (answer,) = self._graph.inputs, self._graph.outputs
        n_inputs = prod(source.shape[1:])
        view = self._arena.take(1, n_inputs)
        self._views[source] = view.moved(view.places.reshape(1, *source.shape[1:]))
        waiting = self._graph.operators[::-1]
        while waiting:
            operator = waiting.pop()
            fuses = waiting and self._fuses(operator, waiting[-1])
            self._compile(operator, *([waiting.pop()] if fuses else []))
        require(answer in self._views, "nothing computes the graph's output")
        plan = self._steps.plan(n_inputs, self._views[answer], (source.scale[1], answer.scale[1]))
        work = {
            each: _multiply_adds(each) for each in self._graph.operators if each.name in _WEIGHTED
        }
        ends = source.shape, answer.shape, source.scale, answer.scale
        return CompiledGraph(*ends, sum(work.values()), plan, _suits_dot_products(work))

    def _fuses(self, operator: Operator, following: Operator) -> bool:
        return (
            following.name == "MAX_POOL_2D"
            and operator.name in ("CONV_2D", "DEPTHWISE_CONV_2D")
            and following.inputs == [operator.output]
            and self._uses[operator.output] == 1
            and convolutions.can_fuse(following)
        )

    def _compile(self, operator: Operator, *fused: Operator) -> None:
        self._arena.in_use = {piece for view in self._views.values() for piece in view.pieces}
        view = _OPERATORS[operator.name](self._steps, operator, *self._operands(operator), *fused)
        output = (fused[0] if fused else operator).output
        if view.places.shape != (1, *output.shape[1:]):
            raise Unsupported(f"{operator.name} does not give the shape {output.shape}")
        for tensor in operator.inputs:
            self._uses[tensor] -= 1
            if not self._uses[tensor]:
                self._views.pop(tensor, None)
        self._views[output] = view

    def _operands(self, operator: Operator) -> list[TensorView]:
        if operator.name in ("ADD", "SUB", "MUL"):
            first, second = operator.inputs
            return [self._broadcast(tensor, operator.output) for tensor in (first, second)]
        tensors = operator.inputs if operator.name == "CONCATENATION" else [operator.inputs[0]]
        require(all(tensor in self._views for tensor in tensors), "an operator reads a constant")
        return [self._views[tensor] for tensor in tensors]

    def _broadcast(self, tensor: Tensor, output: Tensor) -> TensorView:
        shape = (1, *output.shape[1:])
        if (view := self._views.get(tensor)) is None:
            values = tensor.constant("i1").astype(np.int16) - np.int16(tensor.scale[1])
            return self._steps.constants(np.broadcast_to(values, shape))
        require(view.places.ndim == len(shape), layout.MIXES_EXAMPLES)
        if view.places.shape == shape:
            return view
        return view.moved(np.broadcast_to(view.places, shape))


def _check(graph: Graph) -> None:
    """What can be told before any memory is spent."""
    require(len(graph.inputs) == len(graph.outputs) == 1, "it has several inputs or outputs")
    require(len(graph.operators) <= _MOST_OPERATORS, "the graph has too many operators")
    if lacking := {operator.name for operator in graph.operators} - _OPERATORS.keys():
        raise Unsupported(f"the core lacks {', '.join(sorted(lacking))}")
    computed = [*graph.inputs, *(operator.output for operator in graph.operators)]
    require(len(set(computed)) == len(computed), "a tensor is written twice")
    require(all(tensor.scale for tensor in computed), "a tensor has no scale")
    require(len({tensor.shape[0] for tensor in computed}) == 1, layout.MIXES_EXAMPLES)
    sizes = [prod(tensor.shape[1:]) for tensor in computed]
    fits = max(sizes) <= MOST_VALUES and sum(sizes) <= 4 * MOST_VALUES
    require(fits, "the graph needs too much memory")


def _multiply_adds(operator: Operator) -> int:
    return (
        prod(operator.output.shape[1:])
        * prod(operator.inputs[1].shape)
        // operator.output.shape[-1]
    )


def _suits_dot_products(work: dict[Operator, int]) -> bool:
    """`sdot` speeds up long sums over channels, but not depthwise layers, rescaling or a call.

    The limits come from counting instructions in the shipped graphs on a Cortex-A76. A small graph
    gains less than it costs to scale its input in NumPy.
    """
    over_channels = sum(count for each, count in work.items() if each.name != "DEPTHWISE_CONV_2D")
    n_rescaled = sum(prod(operator.output.shape[1:]) for operator in work)
    return over_channels > max(12 * n_rescaled, 500_000)


def _widest_padding(graph: Graph) -> int:
    """The most channels of any step that may read a row of zeros."""
    return max(
        (
            operator.output.shape[-1]
            for operator in graph.operators
            if operator.name in ("DEPTHWISE_CONV_2D", "AVERAGE_POOL_2D", "MEAN")
        ),
        default=1,
    )
