"""Slowly varying waves over an epoch, of which drift, mains and interference lines are made."""

import numpy as np
from numpy.typing import NDArray


def envelopes(n_times: int, count: int) -> NDArray[np.float64]:
    """Orthogonal polynomials of rising degree, shape (n_times, count).

    These are the discrete Chebyshev polynomials on -1 to 1, with 1 as the leading coefficient.
    """
    time = np.linspace(-1, 1, n_times)
    columns = [np.ones(n_times), time]
    for k in range(1, count - 1):
        factor = k**2 * (n_times**2 - k**2) / ((4 * k**2 - 1) * (n_times - 1) ** 2)
        columns.append(time * columns[k] - factor * columns[k - 1])
    return np.stack(columns[:count], axis=1)


def carried(n_times: int, count: int, cycles: float) -> NDArray[np.float64]:
    """The `envelopes` times a cosine of `cycles` a sample, and then times its sine."""
    phase, slow = 2 * np.pi * cycles * np.arange(n_times)[:, None], envelopes(n_times, count)
    return np.hstack([slow * np.cos(phase), slow * np.sin(phase)])


def fast_length(least: int) -> int:
    """The first length from `least` on that has no prime factor above 5."""
    while 30 ** least.bit_length() % least:
        least += 1
    return least
