"""Which channels of an epoch are not EEG, and why."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.conditioning import Conditioned
from edge_ad.frontend.rows import energy, medians, survey
from edge_ad.frontend.settings import QualityLimits

_STUCK_SECONDS = 0.25
_CLIPPED_SHARE = 0.05
_AT_RAIL_SHARE = 0.01
_RAIL_MARGIN = 1e-3
_CERTAIN_RAIL_UV = 1e5  # no electrode offset holds perfectly still out here
_LARGEST_UV = 1e12  # beyond it, power would overflow single precision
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


def check_raw(
    epochs: Sequence[NDArray[np.float64]], sfreq: float, rails: NDArray[np.float64] | None
) -> tuple[NDArray[np.float32], NDArray[np.int8]]:
    """Stack `epochs`, and find the faults that filtering would hide.

    Parameters
    ----------
    epochs : sequence of ndarray, shape (n_channels, n_times)
        Unfiltered µV.
    rails : ndarray, shape (n_channels, 2), or None
        The converter's limits. Without them, clipping shows as samples piling up at an extreme.

    Returns
    -------
    samples : ndarray, shape (n_epochs, n_channels, n_times)
        As `survey` gives them.
    faults : ndarray, shape (n_epochs, n_channels)
    """
    samples, lowest, highest, at_extreme, stuck = survey(epochs, round(_STUCK_SECONDS * sfreq))
    origin, n_times = np.array([epoch[:, 0] for epoch in epochs]), samples.shape[2]
    bottom, top = origin + lowest, origin + highest
    size = np.maximum(-bottom, top)
    # A silent input flickers between a few steps, which is flat rather than clipped.
    railed = (at_extreme > _CLIPPED_SHARE * n_times) & (highest > lowest + 10)
    railed |= stuck & (size >= _CERTAIN_RAIL_UV)
    if rails is not None:
        margin = _RAIL_MARGIN * (rails[:, 1] - rails[:, 0])
        floor, ceiling = rails[:, 0] + margin, rails[:, 1] - margin
        if np.count_nonzero((bottom <= floor) | (top >= ceiling)):
            low, high = (floor - origin)[..., None], (ceiling - origin)[..., None]
            railed |= ((samples <= low) | (samples >= high)).sum(axis=2) > _AT_RAIL_SHARE * n_times
    faults = np.zeros(size.shape, np.int8)
    faults[stuck] = Fault.FLAT.value  # NumPy is slow to find out what an enum is
    faults[railed] = Fault.RAILED.value
    faults[~(size < _LARGEST_UV)] = Fault.NON_FINITE.value
    return samples, faults


def electrode_faults(
    signal: NDArray[np.float32],
    mains_rms: NDArray[np.float32],
    known: NDArray[np.int8],
    limits: QualityLimits,
) -> NDArray[np.int8]:
    """Add to each epoch's `known` faults the channels that hum, or are flat once conditioned."""
    faults, live = known.copy(), known == 0
    rms = np.sqrt(energy(signal) / signal.shape[-1])
    hums, sizes = np.sort(np.where(live, (mains_rms, rms), np.inf)).tolist()
    bounds = []
    for hum, size, n in zip(hums, sizes, live.sum(axis=1).tolist(), strict=True):
        # Comparing with the quieter channels keeps working when most of them are bad.
        quartile, median = hum[(n - 1) // 4], (size[(n - 1) // 2] + size[n // 2]) / 2
        most_hum = max(limits.hum_rms, _HUM_RATIO * quartile)
        bounds.append((most_hum, max(limits.flat_rms, _FLAT_RATIO * median)))
    most_hums, least_rms = np.array(bounds).T[..., None]
    faults[live & (mains_rms > most_hums)] = Fault.HUMMING.value
    faults[live & (rms < least_rms)] = Fault.FLAT.value
    return faults


def artefacts(
    epochs: Conditioned, known: NDArray[np.int8], limits: QualityLimits, *, rereference: bool
) -> NDArray[np.int8]:
    """Add the rows with a blink, a movement or muscle to the faults `known` in all the `epochs`.

    Maps shape (n_rows,) to (n_epochs, n_rows).
    """
    faults, (live,) = known[None].repeat(len(epochs.signal), axis=0), (known == 0).nonzero()
    if len(live) == 0:
        return faults
    groups, fewest = [0] * len(live), 3
    if epochs.groups is not None:
        groups, fewest = [epochs.groups[row] for row in live.tolist()], 2
    shared = [group for group in set(groups) if rereference and groups.count(group) >= fewest]

    def referenced(part: NDArray[np.float32]) -> NDArray[np.float32]:
        """Unlike the mean, the median does not carry one channel's artefact into the others."""
        if shared and groups.count(shared[0]) == len(known):
            return np.asarray(part - medians(part))
        own: NDArray[np.float32] = part.take(live, axis=1)
        for rows in (np.equal(groups, group) for group in shared):
            own[:, rows] -= medians(own[:, rows])
        return own

    signal = referenced(epochs.signal)
    bands = referenced(np.concatenate((epochs.alpha, epochs.muscle), axis=2))
    alpha, muscle = bands[..., : epochs.alpha.shape[2]], bands[..., epochs.alpha.shape[2] :]
    size = np.abs(signal, out=signal)
    rms, peak = np.sqrt(energy(size) / size.shape[2]), size.max(axis=2)
    typical = quiet = medians(rms[..., None])[:, 0]
    if epochs.groups is not None:
        # Among few sites a blink is in most of them, and raises their RMS too.
        by_row = medians(size[..., ::8].swapaxes(1, 2))
        quiet = _SD_PER_MEDIAN_SIZE * medians(by_row.swapaxes(1, 2))[:, 0]
    spiky = peak > np.maximum(limits.blink_peak, _BLINK_RATIO * quiet)
    loud = rms > np.maximum(limits.blink_peak / 2, _LOUD_RATIO * typical)
    # Healthy alpha can tower over the other sites, and dropping it would look like disease.
    mostly_alpha = energy(alpha) > rms**2 / 2
    artefact = (
        (peak > limits.peak)
        | ((spiky | loud) & ~mostly_alpha)
        | (energy(muscle) > limits.muscle_rms**2)
    )
    faults[:, live] = artefact * Fault.ARTEFACT.value
    return faults
