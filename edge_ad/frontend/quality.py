"""Which channels of an epoch are not EEG, and why."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.conditioning import Conditioned
from edge_ad.frontend.settings import QualityLimits

_STUCK_SECONDS = 0.25
_CLIPPED_SHARE = 0.05
_AT_RAIL_SHARE = 0.01
_RAIL_MARGIN = 1e-3
_CERTAIN_RAIL_UV = 1e5  # no electrode offset holds perfectly still out here
_FLAT_RATIO = 0.08
_HUM_RATIO = 8.0
_LOUD_RATIO = 5.0
_BLINK_RATIO = 8.0
_SD_PER_MEDIAN_SIZE = 1.48


class Fault(IntEnum):
    """A channel's state in one epoch."""

    NONE = 0
    NON_FINITE = 1
    RAILED = 2
    FLAT = 3
    HUMMING = 4
    ARTEFACT = 5
    MARKED_BAD = 6
    MISSING = 7

    @property
    def label(self) -> str:
        """The word shown to users."""
        return self.name.lower().replace("_", "-" if self is Fault.NON_FINITE else " ")


def raw_faults(
    samples: NDArray[np.float64], sfreq: float, rails: NDArray[np.float64] | None
) -> NDArray[np.int8]:
    """Faults that filtering would hide.

    Parameters
    ----------
    samples : ndarray, shape (n_channels, n_times)
        Unfiltered µV.
    rails : ndarray, shape (n_channels, 2), or None
        The converter's limits. Without them, clipping shows as samples piling up at an extreme.
    """
    n_channels, n_times = samples.shape
    lowest, highest = samples.min(axis=1, keepdims=True), samples.max(axis=1, keepdims=True)
    size = np.maximum(-lowest, highest)[:, 0]
    piece = round(_STUCK_SECONDS * sfreq)
    pieces = samples[:, : n_times - n_times % piece].reshape(n_channels, -1, piece)
    stuck = (pieces == pieces[..., :1]).all(axis=2).any(axis=1)
    at_extreme = _more_than(_CLIPPED_SHARE, (samples == lowest) | (samples == highest))
    # A silent input flickers between a few steps, which is flat rather than clipped.
    railed = (at_extreme & (highest > lowest + 10)[:, 0]) | (stuck & (size >= _CERTAIN_RAIL_UV))
    if rails is not None:
        margin = _RAIL_MARGIN * (rails[:, 1:] - rails[:, :1])
        beyond = (samples <= rails[:, :1] + margin) | (samples >= rails[:, 1:] - margin)
        railed |= _more_than(_AT_RAIL_SHARE, beyond)
    faults = np.zeros(n_channels, np.int8)
    faults[stuck] = Fault.FLAT.value  # NumPy is slow to find out what an enum is
    faults[railed] = Fault.RAILED.value
    faults[~(size < 1e30)] = Fault.NON_FINITE.value  # or so large that squaring it would be
    return faults


def electrode_faults(
    epoch: Conditioned, known: NDArray[np.int8], limits: QualityLimits
) -> NDArray[np.int8]:
    """Add to the `known` faults the channels that hum, or are flat after conditioning."""
    faults, (live,) = known.copy(), (known == 0).nonzero()
    if len(live) == 0:
        return faults
    rms, hum = _rms(epoch.signal)[live], epoch.mains_rms[live]
    # Comparing with the quieter channels keeps working when most of them are bad.
    most_hum = max(limits.hum_rms, _HUM_RATIO * _lower_quartile(hum))
    least_rms = max(limits.flat_rms, _FLAT_RATIO * _middle(rms))
    faults[live[hum > most_hum]] = Fault.HUMMING.value
    faults[live[rms < least_rms]] = Fault.FLAT.value
    return faults


def artefacts(
    epoch: Conditioned, known: NDArray[np.int8], limits: QualityLimits, *, rereference: bool
) -> NDArray[np.int8]:
    """Add to the `known` faults the rows with a blink, a movement or muscle."""
    faults, (live,) = known.copy(), (known == 0).nonzero()
    if len(live) == 0:
        return faults
    groups, fewest = [0] * len(live), 3
    if epoch.groups is not None:
        groups, fewest = [epoch.groups[row] for row in live.tolist()], 2
    parts = np.concatenate((epoch.signal, epoch.alpha, epoch.muscle), axis=1)[live]
    for group in set(groups) if rereference else ():
        if (count := groups.count(group)) >= fewest:
            rows = slice(None) if count == len(live) else np.equal(groups, group)
            # Unlike the mean, the median does not carry one channel's artefact into the others.
            parts[rows] -= _medians(parts[rows].T)
    n_times, n_before = epoch.signal.shape[1], parts.shape[1] - epoch.muscle.shape[1]
    signal, alpha, muscle = parts[:, :n_times], parts[:, n_times:n_before], parts[:, n_before:]
    rms, size = _rms(signal), np.abs(signal)
    peak = size.max(axis=1)
    typical = quiet = _middle(rms)
    if epoch.groups is not None:
        # Among few sites a blink is in most of them, and raises their RMS too.
        quiet = _SD_PER_MEDIAN_SIZE * _middle(_medians(size[:, ::8]))
    spiky = peak > max(limits.blink_peak, _BLINK_RATIO * quiet)
    loud = rms > max(limits.blink_peak / 2, _LOUD_RATIO * typical)
    # Healthy alpha can tower over the other sites, and dropping it would look like disease.
    mostly_alpha = _energy(alpha) > rms**2 / 2
    artefact = (
        (peak > limits.peak)
        | ((spiky | loud) & ~mostly_alpha)
        | (_energy(muscle) > limits.muscle_rms**2)
    )
    faults[live[artefact]] = Fault.ARTEFACT.value
    return faults


def _more_than(share: float, found: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rows in which more than `share` is true."""
    limit = share * found.shape[1]
    if np.count_nonzero(found) <= limit:  # as is usual, and far quicker than counting by row
        return np.zeros(len(found), np.bool_)
    return np.asarray(found.sum(axis=1) > limit)


def _energy(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def _rms(signal: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.sqrt(_energy(signal) / signal.shape[1]))


def _medians(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of each row; for short rows, several times quicker than `np.median`."""
    ordered, n = rows.copy(), rows.shape[1]
    ordered.sort()
    return np.asarray((ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2)


def _middle(values: NDArray[np.float64]) -> float:
    ordered: list[float] = sorted(values.tolist())
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _lower_quartile(values: NDArray[np.float64]) -> float:
    return float(sorted(values.tolist())[(len(values) - 1) // 4])
