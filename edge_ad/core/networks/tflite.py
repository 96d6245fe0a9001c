"""The tensors and operators of a .tflite file. Numbers are those of TFLite's schema.fbs."""

from math import inf, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.core import Unsupported
from edge_ad.core.networks.flatbuffer import Table, Tables

OPERATOR_NAMES = {
    0: "ADD", 1: "AVERAGE_POOL_2D", 2: "CONCATENATION", 3: "CONV_2D", 4: "DEPTHWISE_CONV_2D",
    6: "DEQUANTIZE", 9: "FULLY_CONNECTED", 14: "LOGISTIC", 17: "MAX_POOL_2D", 18: "MUL", 19: "RELU",
    21: "RELU6", 22: "RESHAPE", 25: "SOFTMAX", 28: "TANH", 34: "PAD", 39: "TRANSPOSE", 40: "MEAN",
    41: "SUB", 42: "DIV", 43: "SQUEEZE", 45: "STRIDED_SLICE", 65: "SLICE", 70: "EXPAND_DIMS",
    74: "SUM", 77: "SHAPE", 83: "PACK", 114: "QUANTIZE", 117: "HARD_SWISH",
}  # fmt: skip
_TYPES = {"i1": 9, "<i4": 2}
_ACTIVATIONS = {0: (-inf, inf), 1: (0, inf), 2: (-1, 1), 3: (0, 6)}
RELU, RELU6 = 1, 3
_MOST_AXES, _MOST_VALUES = 6, 1 << 26


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Unsupported(reason)


class Tensor:
    """An operator's input or output."""

    def __init__(self, index: int, table: Table, buffers: Tables) -> None:
        self.index = index
        self.shape: tuple[int, ...] = table.numbers(0)
        self._table, self._buffers = table, buffers
        self._scale: tuple[float, int] | None = None

    @property
    def name(self) -> str:
        """What the converter called it, after the layers that it comes from."""
        return self._table.content(3).decode(errors="replace")

    @property
    def is_int8(self) -> bool:
        return self._table.number(1, "b") == _TYPES["i1"]

    @property
    def stored_bytes(self) -> int:
        """Those of a constant in the file; 0 for a tensor that is computed."""
        return len(self._buffers[self._table.number(2)].content(0))

    @property
    def scale(self) -> tuple[float, int]:
        """The step and zero point of an int8 tensor that has one of each."""
        if self._scale is None:
            self._check("i1")
            quantization = self._table.table(4)
            steps, zeros = quantization.numbers(2, "f"), quantization.numbers(3, "q")
            require(len(steps) == len(zeros) == 1, "a tensor does not have exactly one scale")
            require(1e-30 < steps[0] < 1e30 and -128 <= zeros[0] < 128, "a scale is out of range")
            self._scale = steps[0], zeros[0]
        return self._scale

    def channel_steps(self, axis: int) -> NDArray[np.float32]:
        """The steps of weights: one for all, or one for each index along `axis`."""
        quantization = self._table.table(4)
        steps = np.frombuffer(quantization.content(2, 4), "<f4")
        require(not quantization.content(3, 8).strip(b"\0"), "weights have a zero point")
        require(
            len(steps) == 1 or (len(steps) == self.shape[axis] and quantization.number(6) == axis),
            "weights have neither one scale nor one for each channel",
        )
        return steps

    def constant(self, dtype: str) -> NDArray[Any]:
        self._check(dtype)
        content = self._buffers[self._table.number(2)].content(0)
        size = prod(self.shape) * int(dtype[-1])
        require(len(content) == size, "a tensor is neither a constant nor an earlier result")
        return np.frombuffer(content, dtype).reshape(self.shape)

    def limits(self, activation: int = 0) -> tuple[int, int]:
        """The range that a fused activation leaves, in steps from the zero point."""
        require(activation in _ACTIVATIONS, f"the core lacks the fused activation {activation}")
        step, zero = self.scale
        low, high = (
            round(min(max(limit / step, -128 - zero), 127 - zero))
            for limit in _ACTIVATIONS[activation]
        )
        return low, high

    def _check(self, dtype: str) -> None:
        shape, table = self.shape, self._table
        if table.number(1, "b") != _TYPES[dtype] or table.has(6):
            raise Unsupported(f"a tensor is not plain {np.dtype(dtype)}")
        if len(shape) > _MOST_AXES or min(shape, default=1) < 1 or prod(shape) > _MOST_VALUES:
            raise Unsupported(f"a tensor has the shape {shape[: _MOST_AXES + 1]}")


class Operator:
    """`inputs` leaves out optional ones that are absent."""

    def __init__(self, name: str, inputs: list[Tensor], output: Tensor, options: Table) -> None:
        self.name, self.inputs, self.output, self.options = name, inputs, output, options


class Graph:
    """The main graph of a file."""

    def __init__(self, content: bytes) -> None:
        require(content[4:8] == b"TFL3", "this is not a TFLite file")
        model = Table(content)
        main = model.tables(2)[0]
        self._codes, self._buffers, self._tables = model.tables(1), model.tables(4), main.tables(0)
        self._tensors: dict[int, Tensor] = {}
        self._allowance = len(content) // 4
        self.inputs, self.outputs = self._listed(main, 1), self._listed(main, 2)
        self.operators = [self._operator(table) for table in main.tables(3)]

    def _operator(self, table: Table) -> Operator:
        code = self._codes[table.number(0)]
        # An operator's number is in an 8-bit field in old files, and in a 32-bit one in new files.
        number = max(code.number(0, "b"), code.number(3))
        name = OPERATOR_NAMES.get(number, f"operator {number}")
        outputs = self._listed(table, 2)
        require(outputs, "an operator has no output")
        return Operator(name, self._listed(table, 1), outputs[0], table.table(4))

    def _listed(self, table: Table, field: int) -> list[Tensor]:
        indices = table.numbers(field)
        self._spend(len(indices))
        for index in indices:
            if index >= 0 and index not in self._tensors:
                self._tensors[index] = Tensor(index, self._tables[index], self._buffers)
                self._spend(len(self._tensors[index].shape))
        return [self._tensors[index] for index in indices if index >= 0]

    def _spend(self, n_numbers: int) -> None:
        """Tables can share a vector, so a small file could take very long to read."""
        self._allowance -= n_numbers
        require(self._allowance >= 0, "the file lists more than it holds")
