"""The conditioned signal itself, freed of the amplifier's gain."""

import numpy as np
from numpy.typing import NDArray


def standardised(signal: NDArray[np.float32], good: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Scale each site of `signal`, shape (n_sites, n_times), to an RMS of 1.

    How strong the sites are beside each other depends on the cap, so a network should not see it.
    """
    rms = np.sqrt(np.einsum("ij,ij->i", signal, signal) / signal.shape[1])
    scaled = np.asarray(signal / np.maximum(rms, 1e-12)[:, None], np.float32)
    # A convolution across rows would cancel a copy against its original. Backwards and shifted,
    # the copy keeps its spectrum and cancels nothing.
    for count, row in enumerate(np.flatnonzero(~good)):
        scaled[row] = np.roll(scaled[row, ::-1], count * signal.shape[1] // 4)
    return scaled
