"""Complexograms for people to look at: alike for every model, whatever it reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.core.complexogram import complexogram
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.settings import FrontEndSettings

_EXAMPLE_SITES = ("O1", "T6", "C3", "Fp2")  # back to front, on alternate sides
_BAND_HZ = 4
_PATTERN_SFREQ = 128  # patterns span the same time at any rate


class EntropyMaps(NamedTuple):
    """`maps` has shape (n_sites, n_bands, n_windows); the bands' `centres` are 1 Hz apart."""

    sites: list[str]
    centres: NDArray[np.float64]
    maps: NDArray[np.float32]


def entropy_maps(epoch: Epoch, settings: FrontEndSettings, *, most: int) -> EntropyMaps | None:
    """Up to `most` clean sites, in windows of 0.5 s; None if the model's band is too narrow."""
    lows = np.arange(max(1, settings.band[0]), min(30, settings.band[1]) - _BAND_HZ + 0.1)
    if not len(lows):
        return None
    clean = [site for site, good in zip(settings.sites, epoch.good, strict=True) if good]
    sites = list(dict.fromkeys(s for s in (*_EXAMPLE_SITES, *clean[::-1]) if s in clean))[:most]
    maps = complexogram(
        epoch.signal[[settings.sites.index(site) for site in sites]],
        settings.sfreq,
        bands=[(low, low + _BAND_HZ) for low in lows],
        window=round(settings.sfreq / 2),
        hop=max(1, settings.n_times // 160),
        delay=max(1, round(settings.sfreq / _PATTERN_SFREQ)),
    )
    return EntropyMaps(sites, lows + _BAND_HZ / 2, maps)
