"""Where a graph's values lie while the core runs one example."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.core.networks.tflite import require

Places = NDArray[np.int32]
BLOCK = 8
_ALIGNMENT = 16  # values in the widest vector, which may also be read past the last of them
MOST_VALUES = 1 << 22  # in the arena, and in any one array of places


def in_blocks(count: int, size: int = BLOCK) -> int:
    """`count`, rounded up to whole blocks."""
    return count + -count % size


class TensorView(NamedTuple):
    """A tensor of one example, as the place of each value in the arena.

    So an operator that only moves data costs nothing: it moves the places instead.
    """

    places: Places
    pieces: frozenset[range]  # of the arena, that it keeps in use

    def moved(self, places: Places) -> "TensorView":
        return TensorView(places, self.pieces)


class Arena:
    """Deals out pieces. The first `n_zeros` places always hold zero, for padding to point at."""

    def __init__(self, n_zeros: int) -> None:
        self.n_zeros = self._end = in_blocks(n_zeros, _ALIGNMENT)
        self.in_use: set[range] = set()

    @property
    def size(self) -> int:
        return self._end + _ALIGNMENT

    def take(self, n_rows: int, n_channels: int) -> TensorView:
        """The first gap that holds this shape."""
        count, start = n_rows * n_channels, self.n_zeros
        for piece in sorted(self.in_use, key=lambda piece: piece.start):
            if start + count <= piece.start:
                break
            start = piece.stop
        piece = range(start, start + in_blocks(count, _ALIGNMENT))
        self._end = max(self._end, piece.stop)
        require(self.size <= MOST_VALUES, "the graph needs too much memory")
        self.in_use.add(piece)
        places = np.arange(start, start + count, dtype=np.int32)
        return TensorView(places.reshape(n_rows, n_channels), frozenset([piece]))
