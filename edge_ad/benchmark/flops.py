"""Counting the operations in a TFLite graph, by the rules of TensorFlow's profiler.

A multiply-add is two operations; adding a bias, or any other elementwise arithmetic, one; a pool
one for each value in its window; a softmax five a class. Activations and moving data are free.
In an int8 graph the operations are on integers, and are counted the same.

The graph is read directly, because tflite-runtime ships no schema and neither runtime tells a
pool's size. Field and operator numbers are those of TFLite's schema.fbs.
"""

import struct
from enum import IntEnum
from math import prod


class _Op(IntEnum):
    ADD = 0
    AVERAGE_POOL_2D = 1
    CONV_2D = 3
    DEPTHWISE_CONV_2D = 4
    FULLY_CONNECTED = 9
    MAX_POOL_2D = 17
    MUL = 18
    SOFTMAX = 25
    MEAN = 40
    SUB = 41
    DIV = 42
    SUM = 74


_FREE = {
    2: "CONCATENATION", 6: "DEQUANTIZE", 14: "LOGISTIC", 19: "RELU", 21: "RELU6", 22: "RESHAPE",
    28: "TANH", 34: "PAD", 39: "TRANSPOSE", 43: "SQUEEZE", 45: "STRIDED_SLICE", 65: "SLICE",
    70: "EXPAND_DIMS", 77: "SHAPE", 83: "PACK", 114: "QUANTIZE", 117: "HARD_SWISH",
}  # fmt: skip


class _Table:
    """A FlatBuffers table, whose fields are known by their number."""

    def __init__(self, data: bytes, pointer: int) -> None:
        self._data = data
        self._start = self._follow(pointer)

    def number(self, field: int, form: str = "i") -> int:
        place = self._place(field)
        return self._read(form, place) if place else 0

    def numbers(self, field: int) -> list[int]:
        return [self._read("i", place) for place in self._items(field)]

    def table(self, field: int) -> "_Table":
        return _Table(self._data, self._place(field))

    def tables(self, field: int) -> list["_Table"]:
        return [_Table(self._data, place) for place in self._items(field)]

    def _items(self, field: int) -> range:
        if not (place := self._place(field)):
            return range(0)
        start = self._follow(place)
        return range(start + 4, start + 4 + 4 * self._read("I", start), 4)

    def _place(self, field: int) -> int:
        index, slot = self._start - self._read("i", self._start), 4 + 2 * field
        offset = self._read("H", index + slot) if slot < self._read("H", index) else 0
        return offset and self._start + offset

    def _follow(self, pointer: int) -> int:
        return pointer + self._read("I", pointer)

    def _read(self, form: str, place: int) -> int:
        return int(struct.unpack_from(f"<{form}", self._data, place)[0])


def count_flops(graph: bytes) -> int | None:
    """Operations in one run of a graph that loads; None if it has an operator with no rule here."""
    model = _Table(graph, 0)
    # An operator's number is in an 8-bit field in old files, and in a 32-bit one in new files.
    codes = [max(code.number(0, "b"), code.number(3)) for code in model.tables(1)]
    main = model.tables(2)[0]
    shapes = [tensor.numbers(0) for tensor in main.tables(0)]
    total = 0
    for operator in main.tables(3):
        code = codes[operator.number(0)]
        if code in _FREE:
            continue
        inputs = [shapes[index] for index in operator.numbers(1) if index >= 0]
        n_outputs = prod(shapes[operator.numbers(2)[0]])
        has_bias = len(inputs) > 2
        match code:
            case _Op.CONV_2D | _Op.FULLY_CONNECTED:
                total += n_outputs * (2 * prod(inputs[1][1:]) + has_bias)
            case _Op.DEPTHWISE_CONV_2D:
                total += n_outputs * (2 * prod(inputs[1][1:3]) + has_bias)
            case _Op.MAX_POOL_2D | _Op.AVERAGE_POOL_2D:
                options = operator.table(4)
                total += n_outputs * options.number(3) * options.number(4)
            case _Op.ADD | _Op.SUB | _Op.MUL | _Op.DIV:
                total += n_outputs
            case _Op.MEAN | _Op.SUM:
                total += prod(inputs[0])
            case _Op.SOFTMAX:
                total += 5 * n_outputs
            case _:
                return None
    return total
