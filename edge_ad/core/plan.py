"""Writing a plan: the fields that a stage of the core reads, in order. See csrc/loader.h."""

import struct

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

_ARRAY_ALIGNMENT = 32


class PlanWriter:
    """Collects fields. `bytes(writer)` is the plan."""

    def __init__(self) -> None:
        self._content = bytearray()

    def __bytes__(self) -> bytes:
        return bytes(self._content)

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
