"""Broad traits that all resting EEG shares, healthy or not, and that other signals lack."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from edge_ad.features.spectral import band_powers
from edge_ad.frontend.scalp import distances
from edge_ad.frontend.settings import FrontEndSettings

TRAITS = ("amplitude", "slope", "flatness", "coupling")
_LOW_HZ, _HIGH_HZ = 2, 28
_TINY = 1e-20


def traits(
    signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
) -> NDArray[np.float64]:
    """One value for each of `TRAITS`, from the `good` rows of an epoch (n_sites, n_times).

    amplitude
        log10 of the RMS in µV. A wrong unit or gain moves it.
    slope
        log10 of power in the lower third of 2-28 Hz over the upper third; 0 for white noise.
    flatness
        log10 of the spectrum's geometric over its arithmetic mean; far below 0 for tones.
    coupling
        Correlation of each site with its nearest neighbour. The skull blurs real EEG, so this is
        near 0 only for noise, or for electrodes that are not where their labels say.
    """
    clean = signal[good]
    power = band_powers(clean, frontend.sfreq, _LOW_HZ, _HIGH_HZ).astype(np.float64) + _TINY
    third = power.shape[1] // 3
    size = np.sqrt(np.einsum("ij,ij->i", clean, clean, dtype=np.float64)) + _TINY
    nearest = _nearest(frontend.sites, tuple(good.tolist()))
    by_site = (
        np.log10(size / np.sqrt(clean.shape[1])),
        np.log10(power[:, :third].sum(axis=1) / power[:, -third:].sum(axis=1)),
        np.log10(power).mean(axis=1) - np.log10(power.mean(axis=1)),
        np.einsum("ij,ij->i", clean, clean[nearest]) / (size * size[nearest]),
    )
    return np.asarray(np.mean(by_site, axis=1))


@lru_cache(maxsize=256)
def _nearest(sites: tuple[str, ...], good: tuple[bool, ...]) -> NDArray[np.intp]:
    # Rounded, so that equally near neighbours tie the same way on every machine.
    apart = distances([site for site, ok in zip(sites, good, strict=True) if ok]).round(6)
    np.fill_diagonal(apart, np.inf)
    return np.asarray(apart.argmin(axis=1))
