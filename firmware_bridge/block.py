"""The unit in which every source, live or on disk, hands over its signal."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Block(NamedTuple):
    """Consecutive samples, and what lies between them and the previous block.

    Attributes
    ----------
    samples : ndarray, shape (n_channels, n_times)
        Microvolts, unfiltered.
    missing : int or None
        Samples lost just before this block: 0 when it follows on directly, None after a
        break whose length is unknown.
    """

    samples: NDArray[np.float64]
    missing: int | None = 0


def split_at_gaps(block: Block, gaps: Mapping[int, int | None]) -> list[Block]:
    """Cut `block` before each sample whose index is in `gaps`, which says how many are missing."""
    missing = {0: block.missing, **gaps}
    starts = sorted(missing)
    ends = [*starts[1:], None]
    return [Block(block.samples[:, a:b], missing[a]) for a, b in zip(starts, ends, strict=True)]
