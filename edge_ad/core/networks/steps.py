"""Writing the steps of a network. csrc/network_steps.h says what each computes."""

from collections.abc import Sequence
from enum import IntEnum
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.core.networks.arena import Arena, Places, TensorView, in_blocks
from edge_ad.core.networks.tflite import require
from edge_ad.core.plan import PlanWriter

Limits = tuple[int, int]
UNLIMITED = (-255, 255)
_Field = int | float | NDArray[Any]
_QUAD = 4
_MOST_STEPS, _MOST_WORK = 1 << 12, 1 << 30  # as in csrc/network.c
_MOST_BYTES = 1 << 26


class _Kind(IntEnum):
    COPY = 0
    CONSTANTS = 1
    ADD = 2
    MULTIPLY = 3
    CONVOLVE = 4
    DEPTHWISE = 5
    MAX_POOL = 6
    SOFTMAX = 7


class Filters(NamedTuple):
    """What makes each channel: clamp(round((inputs @ weights + bias) * scale))."""

    weights: NDArray[np.int8]  # (n_inputs, n_channels)
    biases: NDArray[np.int32]
    scales: NDArray[np.float32]
    limits: Limits


class Steps:
    """The steps so far. Each method adds one, and returns the view of what it writes."""

    def __init__(self, arena: Arena) -> None:
        self.arena = arena
        self._steps: list[tuple[Sequence[int], Sequence[_Field]]] = []
        self._work = self._n_bytes = 0

    def plan(self, n_inputs: int, output: TensorView, zero_points: tuple[int, int]) -> bytes:
        """The whole network. Its input is the first piece that the arena dealt out."""
        writer = PlanWriter()
        writer.ints(self.arena.size, self.arena.n_zeros, n_inputs, output.places.size)
        writer.ints(*zero_points, len(self._steps))
        writer.array(output.places, np.uint32)
        for head, fields in self._steps:
            writer.ints(*head)
            for field in fields:
                if isinstance(field, np.ndarray):
                    writer.array(field, field.dtype)
                elif isinstance(field, float):
                    writer.floats(field)
                else:
                    writer.ints(field)
        return bytes(writer)

    def copy(self, view: TensorView) -> TensorView:
        """The same values, one after another."""
        sources = view.places.ravel()
        is_zero = sources < self.arena.n_zeros
        begins = np.ones(len(sources) + 1, bool)
        begins[1:-1] = (sources[1:] - sources[:-1] != 1) | (is_zero[1:] != is_zero[:-1])
        edges = np.flatnonzero(begins).astype(np.int32)
        kept = ~is_zero[edges[:-1]]
        offsets, lengths = edges[:-1][kept], (edges[1:] - edges[:-1])[kept]
        copy = self.arena.take(1, len(sources))
        self._add(_Kind.COPY, copy, UNLIMITED, len(offsets), sources[offsets], offsets, lengths)
        return copy.moved(copy.places.reshape(view.places.shape))

    def dense(self, view: TensorView) -> TensorView:
        """The same values one after another, copied only if they are not so already."""
        places = view.places.ravel()
        return view if (places[1:] - places[:-1] == 1).all() else self.copy(view)

    def constants(self, values: NDArray[np.int16]) -> TensorView:
        target = self.arena.take(1, in_blocks(values.size))
        self._add(_Kind.CONSTANTS, target, UNLIMITED, _widened(values.ravel()))
        return _shaped(target, values.shape)

    def add(
        self, first: TensorView, second: TensorView, terms: Sequence[int], limits: Limits
    ) -> TensorView:
        """`terms` are two factors, a bias, and the number of bits to drop."""
        sources, target = self._elementwise(first, second)
        self._add(_Kind.ADD, target, limits, *sources, *terms)
        return _shaped(target, first.places.shape)

    def multiply(
        self, first: TensorView, second: TensorView, scale: float, limits: Limits
    ) -> TensorView:
        sources, target = self._elementwise(first, second)
        self._add(_Kind.MULTIPLY, target, limits, *sources, scale)
        return _shaped(target, first.places.shape)

    def convolve(
        self, starts: Places, shifts: Places, taps: Places, filters: Filters
    ) -> TensorView:
        """For each start, the greatest over the shifts of the filters on the values at the taps.

        The three add up to a place. The result has the shape (*starts.shape, n_channels).
        """
        n_channels = len(filters.biases)
        quads, slots = _quads(taps)
        weights = np.zeros((len(quads) * _QUAD, in_blocks(n_channels)), np.int8)
        weights[slots, :n_channels] = filters.weights
        shifts = np.sort(shifts, axis=None)
        tables = [starts + (shifts[0] + quads[0]), shifts - shifts[0], quads - quads[0]]
        arrays = [*tables, weights.reshape(len(quads), _QUAD, -1).swapaxes(1, 2)]
        target = self.arena.take(starts.size, in_blocks(n_channels))
        self._spend(target.places.size * shifts.size * len(weights))
        counts = [shifts.size, int((slots % _QUAD).max()) + 1, len(quads)]
        self._add(_Kind.CONVOLVE, target, filters.limits, *counts, *arrays, *_rescaling(filters))
        return target.moved(target.places[:, :n_channels].reshape(*starts.shape, n_channels))

    def depthwise(self, taps: Places, filters: Filters) -> TensorView:
        """`taps`, (..., n_taps), are the places of rows of channels. Gives (..., n_channels)."""
        fields = [_widened(filters.weights), *_rescaling(filters)]
        return self._over_rows(_Kind.DEPTHWISE, taps, len(filters.biases), filters.limits, fields)

    def max_pool(self, taps: Places, n_channels: int, limits: Limits) -> TensorView:
        """Shapes are those of `depthwise`."""
        return self._over_rows(_Kind.MAX_POOL, taps, n_channels, limits, [])

    def softmax(self, view: TensorView, exponentials: NDArray[np.float32]) -> TensorView:
        """Along the last axis, in 256ths."""
        source, shape = self.dense(view).places.item(0), view.places.shape
        target = self.arena.take(view.places.size // shape[-1], shape[-1])
        self._add(_Kind.SOFTMAX, target, (0, 255), source, exponentials)
        return _shaped(target, shape)

    def _elementwise(self, first: TensorView, second: TensorView) -> tuple[list[int], TensorView]:
        sources = [self.dense(view).places.item(0) for view in (first, second)]
        return sources, self.arena.take(1, in_blocks(first.places.size))

    def _over_rows(
        self, kind: _Kind, taps: Places, n_channels: int, limits: Limits, fields: list[_Field]
    ) -> TensorView:
        n_taps = taps.shape[-1]
        target = self.arena.take(taps.size // n_taps, in_blocks(n_channels))
        self._spend(target.places.size * n_taps)
        self._add(kind, target, limits, n_taps, taps, *fields)
        return target.moved(target.places[:, :n_channels].reshape(*taps.shape[:-1], n_channels))

    def _add(self, kind: _Kind, target: TensorView, limits: Limits, *fields: _Field) -> None:
        require(len(self._steps) < _MOST_STEPS, "the graph has too many operators")
        self._spend(target.places.size)
        self._n_bytes += sum([field.nbytes for field in fields if isinstance(field, np.ndarray)])
        require(self._n_bytes <= _MOST_BYTES, "the graph has too many weights")
        head = [kind, *target.places.shape, target.places.item(0), *limits]
        self._steps.append((head, fields))

    def _spend(self, work: int) -> None:
        self._work += work
        require(self._work <= _MOST_WORK, "the graph takes too many operations")


def _quads(taps: Places) -> tuple[Places, NDArray[np.intp]]:
    """The rising offsets of quads that cover the taps, and each tap's slot among their values."""
    count = np.arange(len(taps))
    if (taps - count == taps[0]).all():
        return taps[::_QUAD], count
    order = taps.argsort(kind="stable")
    rising = taps[order]
    run_starts = count.copy()
    run_starts[1:][rising[1:] - rising[:-1] == 1] = 0
    lanes = (count - np.maximum.accumulate(run_starts)) % _QUAD
    leads = lanes == 0
    slots = np.empty_like(count)
    slots[order] = (leads.cumsum() - 1) * _QUAD + lanes
    return rising[leads], slots


def _rescaling(filters: Filters) -> list[_Field]:
    weights, biases, scales, (low, _) = filters
    sums = np.abs(weights, dtype=np.int16).sum(0, float) * 255 + np.abs(biases, dtype=float)
    greatest = (sums * scales).max()
    # Vector paths convert a scaled sum to 32 bits before they clamp it.
    require(scales.min() > 0 and greatest < 2**30, "a filter's scale is out of range")
    return [_widened(biases), _widened(scales), int(low == 0 and greatest < 2**16 - 2)]


def _widened(values: NDArray[Any]) -> NDArray[Any]:
    """With zeros that fill the last block of channels."""
    *others, n_channels = values.shape
    if in_blocks(n_channels) == n_channels:
        return values
    wider = np.zeros((*others, in_blocks(n_channels)), values.dtype)
    wider[..., :n_channels] = values
    return wider


def _shaped(view: TensorView, shape: tuple[int, ...]) -> TensorView:
    return view.moved(view.places.ravel()[: prod(shape)].reshape(shape))
