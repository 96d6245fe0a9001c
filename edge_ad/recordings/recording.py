"""What a file and a live board have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block


@dataclass(frozen=True)
class Recording:
    """EEG in microvolts, read a block at a time so that its length costs no memory.

    Attributes
    ----------
    source : str
        The path or port, for messages.
    sfreq : float
        Sampling rate in Hz.
    ch_names : tuple of str
        Channel labels as the source gives them; `frontend.montage` finds the sites among them.
    blocks : callable
        Takes channel indices and yields blocks of those rows, in that order. A file starts
        over at each call; a live board can be read once.
    rails : tuple of (float, float), or None
        Each channel's lowest and highest possible value in µV, where the source states a real
        converter limit.
    notes : tuple of str
        What the reader had to assume or leave out. Always shown to the user.
    """

    source: str
    sfreq: float
    ch_names: tuple[str, ...]
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    rails: tuple[tuple[float, float], ...] | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def from_runs(
        cls,
        runs: Sequence[NDArray[np.float64]],
        *,
        source: str,
        sfreq: float,
        ch_names: Sequence[str],
        notes: Sequence[str] = (),
    ) -> "Recording":
        """Wrap separate stretches of signal, each (n_channels, n_times) in µV."""

        def blocks(picks: Sequence[int]) -> Iterator[Block]:
            for index, run in enumerate(runs):
                yield Block(np.asarray(run[list(picks)], np.float64), None if index else 0)

        return cls(source, sfreq, tuple(ch_names), blocks, notes=tuple(notes))
