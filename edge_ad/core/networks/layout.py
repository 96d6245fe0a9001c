"""Operators that only move data. They rearrange places, and add no step.

Like every operator's function, each is given the views of those inputs that are not constants.
A view's first axis is the batch, of size 1.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from edge_ad.core.networks.arena import TensorView
from edge_ad.core.networks.steps import Steps
from edge_ad.core.networks.tflite import Operator, require

MIXES_EXAMPLES = "an operator mixes the examples of a batch"


def reshape(_: Steps, operator: Operator, view: TensorView) -> TensorView:
    require_same_scale(operator, 1)
    return view.moved(view.places.reshape(1, *operator.output.shape[1:]))


def transpose(_: Steps, operator: Operator, view: TensorView) -> TensorView:
    require_same_scale(operator, 1)
    axes = operator.inputs[1].constant("<i4").tolist()
    require(axes[0] == 0, MIXES_EXAMPLES)
    return view.moved(view.places.transpose(axes))


def strided_slice(_: Steps, operator: Operator, view: TensorView) -> TensorView:
    require_same_scale(operator, 1)
    no_begin, no_end, ellipsis, new_axes, dropped = map(operator.options.number, range(5))
    is_offset = operator.options.number(5, "b")
    require(not (ellipsis or new_axes or is_offset), "a slice has an ellipsis, new axis or offset")
    bounds = zip(*(tensor.constant("<i4").tolist() for tensor in operator.inputs[1:]), strict=True)
    index: list[int | slice] = []
    for axis, (begin, end, stride) in enumerate(bounds):
        cut = slice(
            None if no_begin >> axis & 1 else begin, None if no_end >> axis & 1 else end, stride
        )
        index.append(cut.start or 0 if dropped >> axis & 1 else cut)
    examples = range(operator.inputs[0].shape[0])
    require(examples[index[0]] == examples, MIXES_EXAMPLES)
    return view.moved(view.places[(slice(None), *index[1:])])


def concatenate(_: Steps, operator: Operator, *views: TensorView) -> TensorView:
    require_same_scale(operator, len(views))
    require(not operator.options.number(1, "b"), "a concatenation has an activation")
    axis, shape = operator.options.number(0), operator.output.shape
    require(axis % len(shape), MIXES_EXAMPLES)
    require(sum(view.places.shape[axis] for view in views) == shape[axis], "sizes do not add up")
    require(sum(view.places.size for view in views) <= prod(shape[1:]), "sizes do not add up")
    places = np.concatenate([view.places for view in views], axis)
    return TensorView(places, frozenset().union(*(view.pieces for view in views)))


def pad(steps: Steps, operator: Operator, view: TensorView) -> TensorView:
    require_same_scale(operator, 1)
    margins = operator.inputs[1].constant("<i4").tolist()
    require(margins[0] == [0, 0], MIXES_EXAMPLES)
    sizes = [size + sum(margin) for size, margin in zip(view.places.shape, margins, strict=True)]
    require(tuple(sizes[1:]) == operator.output.shape[1:], "sizes do not add up")
    require(min(map(min, margins)) >= 0, "a margin is negative")
    return padded(steps, view, margins)


def padded(steps: Steps, view: TensorView, margins: Sequence[Sequence[int]]) -> TensorView:
    """With so many zeros before and after each axis."""
    if not any(map(any, margins)):
        return view
    axes = list(zip(view.places.shape, margins, strict=True))
    places = np.empty([before + size + after for size, (before, after) in axes], np.int32)
    places[:] = np.arange(places.shape[-1]) % steps.arena.n_zeros
    places[tuple(slice(before, before + size) for size, (before, _) in axes)] = view.places
    return view.moved(places)


def require_same_scale(operator: Operator, n_inputs: int) -> None:
    scales = {tensor.scale for tensor in operator.inputs[:n_inputs]}
    require(scales == {operator.output.scale}, f"{operator.name} changes the scale")
