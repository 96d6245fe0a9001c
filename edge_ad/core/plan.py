"""Writing a plan: the fields that a stage of the core reads, in order. See csrc/loader.h."""

import struct
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from edge_ad import core

_ARRAY_ALIGNMENT = 32
_Stage = TypeVar("_Stage")


class PlanWriter:
    """Collects fields. `bytes(writer)` is the plan."""

    def __init__(self) -> None:
        self._content = bytearray()

    def __bytes__(self) -> bytes:
        return bytes(self._content)

    def load(self, opener: Callable[[bytes, str], _Stage]) -> _Stage:
        """Hand the plan to one of the binding's `open_` functions.

        Raises
        ------
        Unsupported
            If it is beyond the core's limits.
        """
        try:
            return opener(bytes(self), str(core.PATH))
        except ValueError as error:
            raise core.Unsupported(error) from error

    def ints(self, *values: int) -> None:
        """Append whole numbers or flags."""
        self._append(struct.pack(f"<{len(values)}i", *values), 4)

    def floats(self, *values: float) -> None:
        """Append numbers in single precision."""
        self._append(struct.pack(f"<{len(values)}f", *values), 4)

    def doubles(self, *values: float) -> None:
        """Append numbers in double precision."""
        self._append(struct.pack(f"<{len(values)}d", *values), 4)

    def array(self, values: ArrayLike, dtype: DTypeLike) -> None:
        """Append an array in row order. Its reader knows the size from earlier fields."""
        stored = np.asarray(values).astype(np.dtype(dtype).newbyteorder("<"))
        self._append(stored.tobytes(), _ARRAY_ALIGNMENT)

    def _append(self, content: bytes, alignment: int) -> None:
        self._content += bytes(-len(self._content) % alignment) + content
