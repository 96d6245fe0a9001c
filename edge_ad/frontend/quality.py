"""Which channels of an epoch are not EEG, and why."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.conditioning import Conditioned, rms
from edge_ad.frontend.settings import QualityLimits

STUCK_SECONDS = 0.25
CLIPPED_SHARE = 0.05
LEAST_CLIPPED_UV = 10  # a silent input flickers between a few steps, and is flat, not clipped
AT_RAIL_SHARE = 0.01
RAIL_MARGIN = 1e-3
CERTAIN_RAIL_UV = 1e5  # no electrode offset holds perfectly still out here
LARGEST_UV = 1e12  # beyond it, power would overflow single precision
FLAT_RATIO = 0.08
HUM_RATIO = 8.0
_HEAVY_HUM_RATIO = 2.0
LOUD_RATIO = 5.0
BLINK_RATIO = 8.0
SD_PER_MEDIAN_SIZE = 1.48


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


PACKET_LOSS = "packet loss"
# Why an epoch is rejected, by the core's number for it.
CAUSES = (None, *(fault.label for fault in Fault if fault), PACKET_LOSS)


def named_faults(sites: Iterable[str], faults: Iterable[int]) -> dict[str, str]:
    """The word for the fault of each site that has one."""
    return {site: Fault(fault).label for site, fault in zip(sites, faults, strict=True) if fault}


def raw_faults(
    samples: NDArray[np.floating], sfreq: float, rails: NDArray[np.float64] | None
) -> NDArray[np.int8]:
    """The faults that filtering would hide, shape (n_channels,).

    Parameters
    ----------
    samples : ndarray, shape (n_channels, n_times)
        Unfiltered µV.
    rails : ndarray, shape (n_channels, 2), or None
        The converter's limits. Without them, clipping shows as samples piling up at an extreme.
    """
    # The core keeps samples like this, which decides when two of them are equal.
    with np.errstate(all="ignore"):
        kept = (samples - samples[:, :1]).astype(np.float32)
    lowest, highest, size = kept.min(axis=1), kept.max(axis=1), np.abs(samples).max(axis=1)
    piece = round(STUCK_SECONDS * sfreq)
    pieces = kept[:, : kept.shape[1] // piece * piece].reshape(len(kept), -1, piece)
    stuck = (pieces == pieces[..., :1]).all(axis=2).any(axis=1)
    railed = _share_outside(kept, lowest, highest) > CLIPPED_SHARE
    railed &= highest > lowest + LEAST_CLIPPED_UV
    railed |= stuck & (size >= CERTAIN_RAIL_UV)
    if rails is not None:
        margin = RAIL_MARGIN * (rails[:, 1] - rails[:, 0])
        railed |= (
            _share_outside(samples, rails[:, 0] + margin, rails[:, 1] - margin) > AT_RAIL_SHARE
        )
    faults = np.zeros(len(samples), np.int8)
    faults[stuck] = Fault.FLAT
    faults[railed] = Fault.RAILED
    faults[~(size < LARGEST_UV)] = Fault.NON_FINITE
    return faults


def electrode_faults(
    signal: NDArray[np.float64],
    mains_rms: NDArray[np.float64],
    known: NDArray[np.int8],
    limits: QualityLimits,
) -> NDArray[np.int8]:
    """Add to the `known` faults the channels that hum, or are flat once conditioned."""
    faults, live, size = known.copy(), known == 0, rms(signal)
    if live.any():
        # Comparing with the quieter channels keeps working when most of them are bad.
        quiet_hum = np.quantile(mains_rms[live], 0.25, method="lower")
        faults[live & (mains_rms > max(limits.hum_rms, HUM_RATIO * quiet_hum))] = Fault.HUMMING
        least = max(limits.flat_rms, FLAT_RATIO * np.median(size[live]))
        faults[live & (size < least)] = Fault.FLAT
    return faults


def heavy_hum(mains_rms: NDArray[np.float64], limits: QualityLimits) -> NDArray[np.bool_]:
    """Which channels hum as one with poor contact does, however much the others hum."""
    return mains_rms > _HEAVY_HUM_RATIO * limits.hum_rms


def artefacts(epoch: Conditioned, limits: QualityLimits, *, may_be_few: bool) -> NDArray[np.bool_]:
    """Which rows of `epoch` have a blink, a movement or muscle.

    The rows are the working sites, already referenced, and there `may_be_few` of them.
    """
    size, peak = rms(epoch.signal), np.abs(epoch.signal).max(axis=1)
    typical = quiet = np.median(size)
    if may_be_few:
        # Among few sites a blink is in most of them, and raises their RMS too.
        quiet = SD_PER_MEDIAN_SIZE * np.median(np.median(np.abs(epoch.signal[:, ::8]), axis=1))
    spiky = peak > max(limits.blink_peak, BLINK_RATIO * quiet)
    loud = size > max(limits.blink_peak / 2, LOUD_RATIO * typical)
    # Healthy alpha can tower over the other sites, and dropping it would look like disease.
    mostly_alpha = np.sum(epoch.alpha**2, axis=1) > size**2 / 2
    muscle = np.linalg.norm(epoch.muscle, axis=1) > limits.muscle_rms
    return np.asarray((peak > limits.peak) | ((spiky | loud) & ~mostly_alpha) | muscle)


def _share_outside(
    rows: NDArray[np.floating], low: NDArray[np.floating], high: NDArray[np.floating]
) -> NDArray[np.float64]:
    return np.asarray(((rows <= low[:, None]) | (rows >= high[:, None])).mean(axis=1))
