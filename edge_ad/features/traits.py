"""Broad traits that all resting EEG shares, healthy or not, and that other signals lack."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from edge_ad.features.spectral import band_powers
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.scalp import distances, positions
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.sites import SITES_19

TRAITS = ("amplitude", "slope", "flatness", "coupling", "spikiness", "waxing")
_LOW_HZ, _HIGH_HZ = 2, 28
_RHYTHM_WIDTH_HZ = 2.0
_TINY = 1e-20
_DENSE_SITES = 14
_NEAREST_OF_19 = 0.5
_CLOSE = 0.7  # radii of the head, which takes in neighbours of the 10-20 system
_USUAL = 0.5  # before re-referencing, a coupling above this tells only of the reference


def traits(epoch: Epoch, frontend: FrontEndSettings) -> NDArray[np.float64]:
    """One value for each of `TRAITS`, from the good sites; NaN where they cannot show it.

    amplitude
        log10 of the RMS in µV. A wrong unit or gain moves it.
    slope
        log10 of power in the lower third of 2-28 Hz over the upper third; 0 for white noise.
    flatness
        log10 of the spectrum's geometric over its arithmetic mean; far below 0 for tones.
    coupling
        Correlation of each site with its nearest neighbour. The skull blurs real EEG, so this is
        near 0 only for noise, or for electrodes that are not where their labels say.
    spikiness
        log10 of the kurtosis of the signal's steps; 0.48 if Gaussian, far more for a square wave
        or a heartbeat.
    waxing
        How much the strongest rhythm's envelope varies, over its mean. Brain rhythms wax and wane;
        a tone, even in noise, does not.
    """
    good = epoch.good
    clean = epoch.signal[good]
    power = band_powers(epoch.signal, frontend.sfreq, _LOW_HZ, _HIGH_HZ)[good] + np.float64(_TINY)
    n_times, n_bands, third = clean.shape[1], power.shape[1], power.shape[1] // 3
    nearest, apart = _nearest(frontend.sites, tuple(good.tolist()))
    size, unit = _unit_rows(clean)
    steps = (unit[:, 1:] - unit[:, :-1]) ** 2 + _TINY
    ratios = (
        size / n_times**0.5,
        power[:, :third].sum(axis=1) / power[:, -third:].sum(axis=1),
        n_bands / power.sum(axis=1),
        np.einsum("ij,ij->i", steps, steps) / steps.sum(axis=1) ** 2 * (n_times - 1),
    )
    amplitude, slope, flatness, spikiness = (np.log10(ratios).sum(axis=1) / len(clean)).tolist()
    flatness += np.log10(power).sum() / power.size
    coupling = np.vdot(unit, unit[nearest]) / len(clean)
    site, band = divmod(int(power.argmax()), n_bands)
    waxing = _waxing(unit[site], _LOW_HZ + band, frontend.sfreq)
    if frontend.flexible and len(clean) < _DENSE_SITES:
        # Against their own average, few sites are weaker and oppose each other, whatever they are.
        amplitude -= np.log10(min(1, _spread(frontend.sites, good))) / 2
        coupling = np.nan
        if epoch.recorded is not None and (close := apart < _CLOSE).any():
            _, unit = _unit_rows(epoch.recorded[good])
            coupling = min(np.vdot(unit[close], unit[nearest[close]]) / close.sum(), _USUAL)
    return np.array([amplitude, slope, flatness, coupling, spikiness, waxing])


def _unit_rows(rows: NDArray[np.floating]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each row's length, and the rows divided by it."""
    wide = rows.astype(np.float64)
    size = np.sqrt(np.einsum("ij,ij->i", wide, wide)) + _TINY
    wide *= (1 / size)[:, None]
    return size, wide


def _spread(sites: tuple[str, ...], good: NDArray[np.bool_]) -> float:
    return float(np.sqrt(positions(sites)[good].var(axis=0).sum()))


def _waxing(signal: NDArray[np.float64], hz: int, sfreq: float) -> float:
    rhythm = np.fft.rfft(signal) * _around(hz, len(signal), sfreq)
    edge = len(signal) // 8  # where wrapping round disturbs it
    envelope = np.abs(np.fft.ifft(rhythm, len(signal))[edge:-edge])
    mean = float(envelope.sum()) / len(envelope)
    envelope -= mean
    return math.sqrt(envelope @ envelope / len(envelope)) / (mean + _TINY)


@lru_cache(maxsize=256)
def _around(hz: int, n_times: int, sfreq: float) -> NDArray[np.float64]:
    offsets = np.fft.rfftfreq(n_times, 1 / sfreq) - hz
    return np.exp(-((offsets / _RHYTHM_WIDTH_HZ) ** 4))


@lru_cache(maxsize=256)
def _nearest(
    sites: tuple[str, ...], good: tuple[bool, ...]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    # Rounded, so that equally near neighbours tie the same way on every machine.
    apart = distances([site for site, ok in zip(sites, good, strict=True) if ok]).round(6)
    np.fill_diagonal(apart, np.inf)
    if len(apart) > len(SITES_19):  # a denser cap's neighbours are more alike than any in training
        apart[apart < _NEAREST_OF_19] = np.inf
    return apart.argmin(axis=1), apart.min(axis=1)
