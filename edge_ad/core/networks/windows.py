"""The window that a convolution or a pool slides over an image, and the places that it covers."""

from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from edge_ad.core.networks.arena import MOST_VALUES, Places, TensorView
from edge_ad.core.networks.steps import Steps
from edge_ad.core.networks.tflite import Operator, require

Pair = tuple[int, int]  # down, and across


class Window(NamedTuple):
    size: Pair
    strides: Pair
    dilations: Pair
    n_positions: Pair
    margins: tuple[Pair, ...]  # before and after each of an image's four axes

    @property
    def is_padded(self) -> bool:
        return any(map(any, self.margins))

    def positions(self, down: int, across: int) -> Places:
        """The offset of each position, in an image whose pixels lie so far apart."""
        return _grid(self.n_positions, down * self.strides[0], across * self.strides[1])

    def taps(self, down: int, across: int) -> Places:
        """The offset of each pixel within the window, likewise."""
        return _grid(self.size, down * self.dilations[0], across * self.dilations[1])

    def covered(self, pixels: Places) -> Places:
        """From a place for each pixel of the padded image, those under each position."""
        require(prod(self.n_positions + self.size) <= MOST_VALUES, "a window covers too much")
        width = pixels.shape[1]
        return pixels.take(self.positions(width, 1)[..., None] + self.taps(width, 1).ravel())


def window_of(operator: Operator, size: Pair, dilations: Pair = (1, 1)) -> Window:
    """The options of convolutions and pools all begin with the padding and the strides."""
    options, shape = operator.options, operator.inputs[0].shape
    padding, strides = options.number(0, "b"), (options.number(2), options.number(1))
    numbers = size + strides + dilations
    require(len(shape) == 4 and padding in (0, 1), "a window is not one over an image")
    require(min(numbers) > 0 and max(numbers) < 1 << 15, "a window is out of range")
    counts, margins = [], []
    for length, n_taps, stride, dilation in zip(shape[1:3], size, strides, dilations, strict=True):
        span = (n_taps - 1) * dilation + 1
        counts.append((length - (span if padding else 1)) // stride + 1)
        lacking = max((counts[-1] - 1) * stride + span - length, 0)
        margins.append((lacking // 2, lacking - lacking // 2))
    require(tuple(counts) == operator.output.shape[1:3], "a window does not give its output")
    n_padded = (shape[1] + sum(margins[0])) * (shape[2] + sum(margins[1])) * shape[3]
    require(n_padded <= MOST_VALUES, "a window covers too much")
    return Window(size, strides, dilations, (counts[0], counts[1]), ((0, 0), *margins, (0, 0)))


def pool_window(operator: Operator) -> Window:
    return window_of(operator, (operator.options.number(4), operator.options.number(3)))


class Lattice(NamedTuple):
    """An image whose pixels lie evenly apart: a place is channel + row * down + column * across."""

    channels: Places
    down: int
    across: int


def lattice_of(image: Places) -> Lattice | None:
    """Of places with the shape (height, width, n_channels), if they form one."""
    height, width, _ = image.shape
    down = image.item(min(1, height - 1), 0, 0) - image.item(0)
    across = image.item(0, min(1, width - 1), 0) - image.item(0)
    rows_agree = height == 1 or (image[1:] - image[:-1] == down).all()
    if rows_agree and (width == 1 or (image[0, 1:] - image[0, :-1] == across).all()):
        return Lattice(image[0, 0], down, across)
    return None


def as_lattice(steps: Steps, view: TensorView) -> Lattice:
    """The image (1, height, width, n_channels), copied if need be."""
    found = lattice_of(view.places[0]) or lattice_of(steps.copy(view).places[0])
    assert found
    return found


def as_rows(steps: Steps, view: TensorView) -> Places:
    """The place of each row of channels, copied if need be so that a row's values are adjacent."""
    if not (view.places[..., 1:] - view.places[..., :-1] == 1).all():
        view = steps.copy(view)
    return view.places[..., 0]


def padded_rows(rows: Places, window: Window) -> Places:
    """`rows` of the shape (height, width), among rows of the arena's zeros."""
    (top, bottom), (left, right), (height, width) = *window.margins[1:3], rows.shape
    padded = np.zeros((top + height + bottom, left + width + right), np.int32)
    padded[top : top + height, left : left + width] = rows
    return padded


@lru_cache(maxsize=64)
def _grid(shape: Pair, down: int, across: int) -> Places:
    rows, columns = np.arange(shape[0]) * down, np.arange(shape[1]) * across
    grid = (rows[:, None] + columns).astype(np.int32)
    grid.flags.writeable = False
    return grid
