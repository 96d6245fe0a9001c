"""Operators without weights. Each rounds as LiteRT does on x86, where XNNPACK runs most of them."""

from math import frexp, prod

import numpy as np

from edge_ad.core.networks.arena import TensorView
from edge_ad.core.networks.convolutions import multiply_rows
from edge_ad.core.networks.layout import MIXES_EXAMPLES, require_same_scale
from edge_ad.core.networks.steps import UNLIMITED, Filters, Limits, Steps
from edge_ad.core.networks.tflite import RELU, RELU6, Operator, Tensor, require
from edge_ad.core.networks.windows import as_rows, padded_rows, pool_window

_FACTOR_BITS = 21
_MOST_AVERAGED = 2048
_NUDGE = 1 + 2**-20  # moves a tie away from zero, and no other mean of so many values past a tie


def add(steps: Steps, operator: Operator, first: TensorView, second: TensorView) -> TensorView:
    """ADD and SUB, in fixed point."""
    ratios = [_ratio(tensor, operator.output) for tensor in operator.inputs]
    if operator.name == "SUB":
        ratios[1] = -ratios[1]
    limits = operator.output.limits(operator.options.number(0, "b"))
    return steps.add(first, second, _terms(ratios), limits)


def requantize(steps: Steps, operator: Operator, view: TensorView) -> TensorView:
    """QUANTIZE, RELU and RELU6."""
    limits = operator.output.limits({"RELU": RELU, "RELU6": RELU6}.get(operator.name, 0))
    view = steps.dense(view)
    return steps.add(view, view, _terms([_ratio(operator.inputs[0], operator.output), 0]), limits)


def multiply(steps: Steps, operator: Operator, first: TensorView, second: TensorView) -> TensorView:
    one, other, output = (np.float32(t.scale[0]) for t in (*operator.inputs, operator.output))
    limits = operator.output.limits(operator.options.number(0, "b"))
    scale = float(one * other / output)
    require(scale < 256, "a product's scale is out of range")
    return steps.multiply(first, second, scale, limits)


def mean(steps: Steps, operator: Operator, view: TensorView) -> TensorView:
    n_axes, output = view.places.ndim, operator.output
    listed = operator.inputs[1].constant("<i4").ravel().tolist()
    reduced = sorted({range(n_axes)[axis] for axis in listed})
    require(reduced[0], MIXES_EXAMPLES)
    kept = [axis for axis in range(n_axes) if axis not in reduced]
    count = prod(view.places.shape[axis] for axis in reduced)
    scale = np.float32(_ratio(operator.inputs[0], output)) / np.float32(count)
    if n_axes - 1 in reduced:
        rows = view.moved(view.places.transpose(kept + reduced))
        result = multiply_rows(steps, rows, _summing((count, 1), 0, scale, output.limits()))
    else:
        taps = as_rows(steps, view).transpose(kept[:-1] + reduced).reshape(-1, count)
        filters = _summing((count, view.places.shape[-1]), 0, scale, output.limits())
        result = steps.depthwise(taps, filters)
    return result.moved(result.places.reshape(1, *output.shape[1:]))


def average_pool(steps: Steps, operator: Operator, view: TensorView) -> TensorView:
    """LiteRT averages the int8 values themselves, without padding, and rounds ties from zero."""
    require_same_scale(operator, 1)
    window, zero, n_channels = pool_window(operator), operator.output.scale[1], view.places.shape[3]
    require(prod(window.size) <= _MOST_AVERAGED, "a pool averages too many values")
    taps = window.covered(padded_rows(as_rows(steps, view)[0], window))
    counts = window.covered(padded_rows(np.ones(view.places.shape[1:3], np.int32), window)).sum(2)
    limits = operator.output.limits(operator.options.number(5, "b"))
    places = np.empty((1, *counts.shape, n_channels), np.int32)
    pieces: set[range] = set()
    for count in sorted(set(counts.ravel().tolist())):
        shape, chosen = (taps.shape[2], n_channels), counts == count
        filters = _summing(shape, count * zero, np.float32(_NUDGE / count), UNLIMITED)
        levels = steps.dense(steps.depthwise(taps[chosen], filters))
        means = steps.add(levels, levels, [1, 0, -zero, 0], limits)
        places[0, chosen] = means.places
        pieces |= means.pieces
    return TensorView(places, frozenset(pieces))


def softmax(steps: Steps, operator: Operator, view: TensorView) -> TensorView:
    require(view.places.ndim > 1, MIXES_EXAMPLES)
    require(operator.output.scale == (1 / 256, -128), "a softmax is not in 256ths")
    beta = operator.options.real(0)
    require(0 < beta < 1e6, "a softmax's beta is out of range")
    exponents = np.arange(256, dtype=np.float32) * np.float32(-operator.inputs[0].scale[0] * beta)
    return steps.softmax(view, np.exp(exponents, dtype=float).astype(np.float32))


def _ratio(source: Tensor, output: Tensor) -> float:
    return float(np.float32(source.scale[0] / output.scale[0]))


def _terms(ratios: list[float]) -> list[int]:
    """The factors, bias and bits of a step that adds values at these ratios, rounding ties up."""
    n_bits = min(_FACTOR_BITS - frexp(max(map(abs, ratios)))[1], 30)
    require(n_bits > _FACTOR_BITS - 10, "a sum's scales are too far apart")
    return [*(round(ratio * 2**n_bits) for ratio in ratios), 1 << n_bits - 1, n_bits]


def _summing(shape: tuple[int, int], bias: int, scale: np.float32, limits: Limits) -> Filters:
    biases, scales = np.full(shape[1], bias, np.int32), np.full(shape[1], scale)
    return Filters(np.ones(shape, np.int8), biases, scales, limits)
