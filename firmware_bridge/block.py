"""The unit in which every source, live or on disk, hands over its signal."""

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
