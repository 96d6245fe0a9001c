"""Chunks of samples from a plain array, on disk or in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.assembly import Stored, assemble
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.channels import Channel, choose_channels
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.limits import BLOCK_VALUES
from edge_ad.recordings.options import SKIP, Options
from edge_ad.recordings.recording import Recording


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


def wrap_array(samples: NDArray[Any], options: Options) -> Recording:
    """One run (n_channels, n_times), or separate ones (n_epochs, n_channels, n_times)."""
    sfreq, names = options.sfreq, options.channels
    if sfreq is None or names is None:
        raise InputError("An array needs sfreq, in Hz, and channels, the electrode of each row.")
    if samples.dtype.kind not in "fiu" or samples.ndim < 2 or samples.shape[-2] != len(names):
        raise InputError(
            f"With {len(names)} channels, the array must hold real numbers in the shape "
            f"({len(names)}, n_times) or (n_epochs, {len(names)}, n_times); it is "
            f"{samples.dtype} of shape {samples.shape}."
        )
    if samples.ndim > 3:
        raise InputError(f"The array has {samples.ndim} axes. Give one person's epochs at a time.")
    if isinstance(samples, np.ma.MaskedArray):
        samples = np.where(np.ma.getmaskarray(samples), np.nan, samples)
    runs, n_times = list(samples) if samples.ndim == 3 else [samples], samples.shape[-1]
    options = replace(options, channels=None)  # they are its labels, and rename nothing
    rows = [Channel(name, options.unit or "", is_eeg=name != SKIP) for name in names]
    channels = choose_channels(rows, options)
    breaks = [Break(index * n_times, index * n_times) for index in range(1, len(runs))]
    stored = Stored(sfreq, channels, len(runs) * n_times, partial(chunks_of, runs), breaks)
    return replace(assemble(stored, options), marks=None)


def chunks_of(runs: Sequence[NDArray[Any]], rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
    """All the samples of `rows` in `runs`, each (n_channels, n_times), one after another."""
    for run in runs:
        step = max(1, BLOCK_VALUES // len(run))
        for start in range(0, run.shape[1], step):
            yield _floats(run[list(rows), start : start + step])


def _floats(values: NDArray[Any]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        return values.astype(np.float64, order="C")
