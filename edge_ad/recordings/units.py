"""Telling a signal's unit of voltage from its amplitude."""

import numpy as np
from numpy.typing import NDArray

# The range spans less than the factor between two units, so at most one unit fits.
_EEG_SPREAD_UV = (1.5, 500.0)


def spread_of(samples: NDArray[np.float64], sfreq: float) -> float:
    """The typical standard deviation within a second of `samples`, (n_channels, n_times).

    Offsets, slow drift, and a minority of bad channels or seconds do not move it.
    """
    n_times = min(samples.shape[1], max(round(sfreq), 2))
    if n_times < 2:
        return 0.0
    seconds = samples[:, : samples.shape[1] // n_times * n_times].reshape(-1, n_times)
    with np.errstate(all="ignore"):
        spreads = seconds.std(axis=1)
    spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
    return float(np.median(spreads)) if len(spreads) else 0.0


def is_eeg_sized(spread_uv: float) -> bool:
    """Whether a signal of this spread in µV is the size of scalp EEG."""
    return _EEG_SPREAD_UV[0] <= spread_uv <= _EEG_SPREAD_UV[1]


def infer_unit(spread: float) -> str | None:
    """The unit in which a signal of this spread would be the size of scalp EEG, if any."""
    scales = {"µV": 1.0, "mV": 1e3, "V": 1e6}
    return next((unit for unit, scale in scales.items() if is_eeg_sized(spread * scale)), None)
