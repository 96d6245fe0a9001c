"""Keeping a table's numbers once they are parsed, which is most of the work of screening it."""

import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from tempfile import SpooledTemporaryFile

import numpy as np
from numpy.typing import NDArray

from edge_ad.recordings.limits import BLOCK_VALUES

_IN_MEMORY_BYTES = 2**23


class Spool:
    """Rows of `n_columns`: a few minutes in memory, and more in a temporary file with no name.

    `is_whole` turns false if there is no room for that file.
    """

    def __init__(self, n_columns: int) -> None:
        self.is_whole = True
        self._n_columns, self._n_rows = n_columns, 0
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115  it lives as this does
        self._discard = weakref.finalize(self, _close, self._file)
        self._turn = threading.Lock()

    def add(self, rows: NDArray[np.float64]) -> None:
        """Append shape (n_rows, n_columns)."""
        if self.is_whole:
            try:
                self._file.write(rows.tobytes())
                self._file.flush()
            except OSError:
                self.is_whole = False
                self._discard()
            self._n_rows += len(rows)

    def __iter__(self) -> Iterator[NDArray[np.float64]]:
        step, row_bytes = max(1, BLOCK_VALUES // self._n_columns), 8 * self._n_columns
        for first in range(0, self._n_rows, step):
            with self._turn:
                self._file.seek(first * row_bytes)
                stored = self._file.read(step * row_bytes)
            yield np.frombuffer(stored).reshape(-1, self._n_columns)


def _close(file: SpooledTemporaryFile[bytes]) -> None:
    with suppress(OSError):  # it tries once more to write what did not fit
        file.close()
