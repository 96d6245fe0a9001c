"""Reading FlatBuffers, the format of a .tflite file. Damage raises `struct.error`."""

from collections.abc import Iterator
from struct import Struct, calcsize, error, unpack_from
from typing import Any

_unsigned, _signed, _short = (Struct(form).unpack_from for form in ("<I", "<i", "<H"))
_MOST_FIELDS = 8  # no later field of any table is read here


class Table:
    """A table, whose fields are known by their number. `pointer` 0 gives a file's root."""

    __slots__ = ("_data", "_offsets", "_start")

    def __init__(self, data: bytes, pointer: int | None = 0) -> None:
        self._data = data
        self._offsets: tuple[int, ...] = (0,) * _MOST_FIELDS
        if pointer is None:
            return
        self._start: int = pointer + _unsigned(data, pointer)[0]
        index = self._start - _signed(data, self._start)[0]
        if index < 0 or (n_fields := _short(data, index)[0] // 2 - 2) < 0:
            raise error("a table has no index of its fields")
        self._offsets = unpack_from(f"<{min(n_fields, _MOST_FIELDS)}H", data, index + 4) + (
            self._offsets
        )

    def has(self, field: int) -> bool:
        return self._offsets[field] != 0

    def number(self, field: int, form: str = "<i", default: int = 0) -> int:
        offset = self._offsets[field]
        return unpack_from(form, self._data, self._start + offset)[0] if offset else default

    def real(self, field: int) -> float:
        return float(self.number(field, "<f"))

    def content(self, field: int, item_size: int = 1) -> bytes:
        """The bytes of a vector."""
        start, count = self._vector(field, item_size)
        return self._data[start : start + count * item_size]

    def numbers(self, field: int, form: str = "i") -> tuple[Any, ...]:
        start, count = self._vector(field, calcsize(form))
        return unpack_from(f"<{count}{form}", self._data, start)

    def table(self, field: int) -> "Table":
        """An absent table has no fields."""
        offset = self._offsets[field]
        return Table(self._data, self._start + offset if offset else None)

    def tables(self, field: int) -> "Tables":
        start, count = self._vector(field, 4)
        return Tables(self._data, range(start, start + 4 * count, 4))

    def _vector(self, field: int, item_size: int) -> tuple[int, int]:
        if not (offset := self._offsets[field]):
            return 0, 0
        pointer = self._start + offset
        start = pointer + _unsigned(self._data, pointer)[0] + 4
        count = _unsigned(self._data, start - 4)[0]
        if start + count * item_size > len(self._data):
            raise error("a vector passes the end of the file")
        return start, count


class Tables:
    """A vector of tables, each read when it is asked for."""

    def __init__(self, data: bytes, pointers: range) -> None:
        self._data, self._pointers = data, pointers

    def __len__(self) -> int:
        return len(self._pointers)

    def __getitem__(self, index: int) -> Table:
        if not 0 <= index < len(self._pointers):
            raise error(f"a vector of {len(self)} tables has none at {index}")
        return Table(self._data, self._pointers[index])

    def __iter__(self) -> Iterator[Table]:
        return (Table(self._data, pointer) for pointer in self._pointers)
