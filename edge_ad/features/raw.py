"""The conditioned signal itself, freed of the amplifier's gain."""

import numpy as np
from numpy.typing import NDArray


def standardised(signal: NDArray[np.float32]) -> NDArray[np.float32]:
    """Scale `signal` of shape (n_sites, n_times) so that a typical site has an RMS of 1.

    One factor serves the whole head, which keeps how strong each site is beside the others.
    """
    rms = np.sqrt(np.einsum("ij,ij->i", signal, signal) / signal.shape[1])
    return signal / np.float32(max(float(rms.mean()), 1e-12))
