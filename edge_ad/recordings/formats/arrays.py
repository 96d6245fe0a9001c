"""Chunks of samples from a plain array, on disk or in memory."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.limits import BLOCK_VALUES


class BinaryArray(NamedTuple):
    """Numbers after `offset` bytes, one moment after another or `by_channel`."""

    path: Path
    source: str
    dtype: str
    n_channels: int
    n_times: int
    by_channel: bool = False
    offset: int = 0

    def chunks(self, rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        """All the samples of `rows`."""
        step, size = max(1, BLOCK_VALUES // self.n_channels), np.dtype(self.dtype).itemsize
        with file_access(self.source), self.path.open("rb") as file:

            def read(first: int, count: int) -> NDArray[Any]:
                file.seek(self.offset + first * size)
                if len(data := file.read(count * size)) < count * size:
                    raise InputError(f"{self.source} became shorter while it was read. Try again.")
                return np.frombuffer(data, self.dtype)

            for start in range(0, self.n_times, step):
                count = min(step, self.n_times - start)
                if self.by_channel:
                    chunk = np.array([read(row * self.n_times + start, count) for row in rows])
                else:
                    chunk = read(start * self.n_channels, count * self.n_channels)
                    chunk = chunk.reshape(count, self.n_channels).T[list(rows)]
                yield _floats(chunk)


def chunks_of(runs: Sequence[NDArray[Any]], rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
    """All the samples of `rows` in `runs`, each (n_channels, n_times), one after another."""
    for run in runs:
        step = max(1, BLOCK_VALUES // len(run))
        for start in range(0, run.shape[1], step):
            yield _floats(run[list(rows), start : start + step])


def _floats(values: NDArray[Any]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        return values.astype(np.float64, order="C")
