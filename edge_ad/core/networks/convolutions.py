"""Operators with weights. A max-pool that follows a convolution becomes part of its step."""

from collections.abc import Hashable, Sequence

import numpy as np

from edge_ad.core.networks.arena import MOST_VALUES, Places, TensorView
from edge_ad.core.networks.layout import padded, require_same_scale
from edge_ad.core.networks.steps import Filters, Steps
from edge_ad.core.networks.tflite import Operator, require
from edge_ad.core.networks.windows import (
    Lattice,
    Window,
    as_lattice,
    as_rows,
    lattice_of,
    padded_rows,
    pool_window,
    window_of,
)

_NO_SHIFT = np.zeros(1, np.int32)


def fully_connected(steps: Steps, operator: Operator, view: TensorView) -> TensorView:
    require(not operator.options.number(1, "b"), "a dense layer's weights are shuffled")
    require(len(operator.inputs[1].shape) == 2, "a dense layer's weights are not a matrix")
    filters = _filters(operator, 0, operator.options.number(0, "b"))
    result = multiply_rows(steps, view, filters)
    return result.moved(result.places.reshape(1, *operator.output.shape[1:]))


def multiply_rows(steps: Steps, view: TensorView, filters: Filters) -> TensorView:
    """Cut `view` into rows as long as the filters. Gives (n_rows, n_channels)."""
    rows = view.places.reshape(1, 1, -1, len(filters.weights))
    lattice = as_lattice(steps, view.moved(rows))
    starts = np.arange(rows.shape[2], dtype=np.int32) * lattice.across
    return steps.convolve(starts, _NO_SHIFT, lattice.channels, filters)


def convolution(
    steps: Steps, operator: Operator, view: TensorView, pool: Operator | None = None
) -> TensorView:
    window = _window(operator, 4)
    require(operator.inputs[1].shape[3] == view.places.shape[3], "a convolution has groups")
    filters = _filters(operator, 0, operator.options.number(3, "b"))
    image = as_lattice(steps, padded(steps, view, window.margins))
    starts, shifts, filters = _pooled(image, window, filters, pool)
    taps = window.taps(image.down, image.across).reshape(-1, 1) + image.channels
    return steps.convolve(starts, shifts, taps.ravel(), filters)


def depthwise(
    steps: Steps, operator: Operator, view: TensorView, pool: Operator | None = None
) -> TensorView:
    window = _window(operator, 5)
    filters = _filters(operator, 3, operator.options.number(4, "b"))
    multiplier, rest = divmod(len(filters.biases), view.places.shape[3])
    require(operator.inputs[1].shape[0] == 1 and not rest, "depthwise weights do not fit")
    if multiplier > 1:
        require(view.places.size * multiplier <= MOST_VALUES, "the graph needs too much memory")
        view = view.moved(view.places.repeat(multiplier, axis=3))
    if shared := _as_shared_filters(steps, view, window, filters, pool):
        return shared
    taps = window.covered(padded_rows(as_rows(steps, view)[0], window))
    result = steps.depthwise(taps[None], filters)
    return max_pool(steps, pool, result) if pool else result


def max_pool(steps: Steps, operator: Operator, view: TensorView) -> TensorView:
    require_same_scale(operator, 1)
    window = pool_window(operator)
    # A pixel at the edge is in every window that passes that edge, so it serves as the padding.
    pixels = np.pad(as_rows(steps, view)[0], window.margins[1:3], "edge")
    limits = operator.output.limits(operator.options.number(5, "b"))
    return steps.max_pool(window.covered(pixels)[None], view.places.shape[3], limits)


def can_fuse(pool: Operator) -> bool:
    """Whether the windows of a max-pool lie within the image, and do not overlap."""
    window = pool_window(pool)
    apart = all(size <= stride for size, stride in zip(window.size, window.strides, strict=True))
    return apart and not window.is_padded


def _as_shared_filters(
    steps: Steps, view: TensorView, window: Window, filters: Filters, pool: Operator | None
) -> TensorView | None:
    """A depthwise convolution that puts the same filters on each of a few images, as a plain one.

    That is how LCADNet's first layer is stored, since LiteRT runs it faster so.
    """
    first_pixel = view.places[0, 0, 0].tolist()
    if len(set(first_pixel)) == len(first_pixel) or window.is_padded:
        return None
    if not (image := lattice_of(view.places[0])):
        return None
    columns = np.vstack([filters.weights, filters.biases, filters.scales.view(np.int32)])
    origins, origin_of = _distinct(first_pixel)
    kinds, kind_of = _distinct([column.tobytes() for column in columns.T])
    if len(origins) * len(kinds) > len(first_pixel):
        return None
    weights, biases, scales, limits = filters
    filters = Filters(weights[:, kinds], biases[kinds], scales[kinds], limits)
    starts, shifts, filters = _pooled(image, window, filters, pool)
    taps = window.taps(image.down, image.across).ravel()
    result = steps.convolve(starts[..., None] + image.channels[origins], shifts, taps, filters)
    return result.moved(result.places[..., origin_of, kind_of])


def _distinct(items: Sequence[Hashable]) -> tuple[list[int], list[int]]:
    """An index for each distinct item, and which of those each item equals."""
    indices = {item: index for index, item in enumerate(items)}
    ranks = {item: rank for rank, item in enumerate(indices)}
    return list(indices.values()), [ranks[item] for item in items]


def _pooled(
    image: Lattice, window: Window, filters: Filters, pool: Operator | None
) -> tuple[Places, Places, Filters]:
    """The starts, shifts and filters of a step. Rescaling keeps the order, so it can come last."""
    if pool is None:
        return window.positions(image.down, image.across)[None], _NO_SHIFT, filters
    require_same_scale(pool, 1)
    outer, apart = pool_window(pool), (image.down, image.across)
    down, across = (offset * stride for offset, stride in zip(apart, window.strides, strict=True))
    low, high = pool.output.limits(pool.options.number(5, "b"))
    filters = filters._replace(limits=(max(low, filters.limits[0]), min(high, filters.limits[1])))
    return outer.positions(down, across)[None], outer.taps(down, across), filters


def _window(operator: Operator, dilation_field: int) -> Window:
    _, height, width, _ = operator.inputs[1].shape
    across, down = (operator.options.number(dilation_field + i, default=1) for i in range(2))
    return window_of(operator, (height, width), (down, across))


def _filters(operator: Operator, axis: int, activation: int) -> Filters:
    """Of weights whose channels lie along `axis`, the first or the last."""
    source, kernel, *bias = operator.inputs
    values, output = kernel.constant("i1"), operator.output
    n_channels = kernel.shape[axis]
    weights = values.reshape(-1, n_channels) if axis else values.reshape(n_channels, -1).T
    biases = bias[0].constant("<i4") if bias else np.zeros(n_channels, np.int32)
    require(biases.shape == output.shape[-1:] == (n_channels,), "biases do not fit the weights")
    scales = np.empty(n_channels, np.float32)
    scales[:] = (
        np.float32(source.scale[0]) * kernel.channel_steps(axis) / np.float32(output.scale[0])
    )
    return Filters(weights, biases, scales, output.limits(activation))
