"""Fourth-order Butterworth band-passes in the form that the C kernel runs.

Each pair of poles is a resonator, stepped as

    velocity, position = force + retention * velocity - stiffness * position, position + velocity

and passes on the sum of its last two velocities. A biquad stores 2 cos(w), which single precision
cannot tell from 2 well enough for a 1 Hz band at 500 Hz; the stiffness is that small difference
itself. The closed form also spares the device the import of `scipy.signal`.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ad.features.complexogram import FILTER_ORDER as ORDER


def resonators(bands: NDArray[np.float64], sfreq: float) -> NDArray[np.float64]:
    """Design a filter for each row of `bands`, shape (n_bands, 2), in Hz.

    Returns
    -------
    ndarray, shape (n_bands, 8)
        Four stiffnesses and four retentions. The gain is left out.
    """
    low, high = np.tan(np.pi * bands / sfreq).T[:, :, None]
    prototype = np.exp(1j * np.pi * (0.5 + (np.arange(ORDER // 2) + 0.5) / ORDER))
    middle = prototype * (high - low) / 2
    spread = np.sqrt(middle**2 - low * high)
    analogue = np.stack([middle + spread, middle - spread], axis=-1).reshape(len(bands), ORDER)
    # The bilinear transform puts each pole s at (1 + s) / (1 - s).
    divisor = np.abs(1 - analogue) ** 2
    stiffness = 4 * np.abs(analogue) ** 2 / divisor
    retention = np.abs(1 + analogue) ** 2 / divisor - stiffness
    return np.hstack([stiffness, retention])
