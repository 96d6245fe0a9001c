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
    size = np.maximum(np.abs(lowest), np.abs(highest))[:, 0]
    piece = round(_STUCK_SECONDS * sfreq)
    pieces = samples[:, : n_times - n_times % piece].reshape(n_channels, -1, piece)
    stuck = (pieces == pieces[..., :1]).all(axis=2).any(axis=1)
    at_extreme = np.count_nonzero((samples == lowest) | (samples == highest), axis=1)
    # A silent input flickers between a few steps, which is flat rather than clipped.
    clipped = (at_extreme > _CLIPPED_SHARE * n_times) & (highest > lowest + 10)[:, 0]
    railed = clipped | (stuck & (size >= _CERTAIN_RAIL_UV))
    if rails is not None:
        margin = _RAIL_MARGIN * (rails[:, 1:] - rails[:, :1])
        beyond = (samples <= rails[:, :1] + margin) | (samples >= rails[:, 1:] - margin)
        railed |= np.count_nonzero(beyond, axis=1) > _AT_RAIL_SHARE * n_times
    faults = np.zeros(n_channels, np.int8)
    faults[stuck] = Fault.FLAT
    faults[railed] = Fault.RAILED
    faults[~(size < 1e30)] = Fault.NON_FINITE  # or so large that squaring it would be
    return faults


def electrode_faults(
    epoch: Conditioned, known: NDArray[np.int8], limits: QualityLimits
) -> NDArray[np.int8]:
    """Add to the `known` faults the channels that hum, or are flat after conditioning."""
    faults = known.copy()
    live = np.flatnonzero(faults == 0)
    if len(live) == 0:
        return faults
    rms, hum = _rms(epoch.signal[live]), epoch.mains_rms[live]
    # Comparing with the quieter channels keeps working when most of them are bad.
    faults[live[hum > max(limits.hum_rms, _HUM_RATIO * _lower_quartile(hum))]] = Fault.HUMMING
    faults[live[rms < max(limits.flat_rms, _FLAT_RATIO * float(_median(rms)))]] = Fault.FLAT
    return faults


def artefacts(
    epoch: Conditioned, known: NDArray[np.int8], limits: QualityLimits, *, rereference: bool
) -> NDArray[np.int8]:
    """Add to the `known` faults the rows with a blink, a movement or muscle."""
    faults = known.copy()
    live = np.flatnonzero(faults == 0)
    if len(live) == 0:
        return faults
    signal, alpha, muscle = parts = [p[live] for p in (epoch.signal, epoch.alpha, epoch.muscle)]
    groups, fewest = np.zeros(len(live)), 3
    if epoch.groups is not None:
        groups, fewest = np.take(epoch.groups, live), 2
    for group in set(groups.tolist()) if rereference else ():
        if np.count_nonzero(rows := groups == group) >= fewest:
            # Unlike the mean, the median does not carry one channel's artefact into the others.
            for part in parts:
                part[rows] -= _median(part[rows])
    rms, size = _rms(signal), np.abs(signal)
    peak = size.max(axis=1)
    typical = quiet = float(_median(rms))
    if epoch.groups is not None:
        # Among few sites a blink is in most of them, and raises their RMS too.
        quiet = _SD_PER_MEDIAN_SIZE * float(_median(_median(size[:, ::8].T)))
    spiky = peak > max(limits.blink_peak, _BLINK_RATIO * quiet)
    loud = rms > max(limits.blink_peak / 2, _LOUD_RATIO * typical)
    # Healthy alpha can tower over the other sites, and dropping it would look like disease.
    mostly_alpha = np.einsum("ij,ij->i", alpha, alpha) > rms**2 / 2
    artefact = (
        (peak > limits.peak)
        | ((spiky | loud) & ~mostly_alpha)
        | (np.linalg.norm(muscle, axis=1) > limits.muscle_rms)
    )
    faults[live[artefact]] = Fault.ARTEFACT
    return faults


def _rms(signal: NDArray[np.float64]) -> NDArray[np.float64]:
    rms: NDArray[np.float64] = np.sqrt(np.einsum("ij,ij->i", signal, signal) / signal.shape[1])
    return rms


def _median(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Along the first axis; for so few rows, several times quicker than `np.median`."""
    ordered = np.sort(values.T).T
    middle: NDArray[np.float64] = (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
    return middle


def _lower_quartile(values: NDArray[np.float64]) -> float:
    return float(np.sort(values)[(len(values) - 1) // 4])
