"""Broad traits that all resting EEG shares, healthy or not, and that other signals lack."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.conditioning import rms
from edge_ad.frontend.montage import Montage
from edge_ad.frontend.scalp import distances, positions
from edge_ad.frontend.spectrum import band_powers
from edge_ad.recordings.sites import SITES_19

TRAITS = ("amplitude", "slope", "flatness", "coupling", "spikiness", "waxing")
LOW_HZ, HIGH_HZ = 2, 28
RHYTHM_WIDTH_HZ = 2.0
HIGHEST_WAXING_HZ = HIGH_HZ + 2.3 * RHYTHM_WIDTH_HZ  # beyond it, no rhythm has a gain of 1e-12
_TINY = 1e-20
NEAREST_OF_19 = 0.5
CLOSE = 0.7  # radii of the head, which takes in neighbours of the 10-20 system
USUAL = 0.5  # before re-referencing, a coupling above this tells only of the reference


def traits(
    signal: NDArray[np.floating],
    recorded: NDArray[np.floating],
    good: NDArray[np.bool_],
    montage: Montage,
) -> NDArray[np.float64]:
    """The `TRAITS` of an epoch's `good` sites; NaN where they cannot show one.

    `signal` is referenced, and `recorded` is the same before that.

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
    sfreq, sites = montage.settings.sfreq, list(compress(montage.sites, good))
    signal, recorded = signal[good], recorded[good]
    power = band_powers(signal, sfreq, LOW_HZ, HIGH_HZ) + _TINY
    third, steps = power.shape[1] // 3, np.diff(signal)
    apart = _neighbours_apart(sites)
    nearest = apart.argmin(axis=1)
    site, band = np.unravel_index(power.argmax(), power.shape)

    amplitude = np.log10(rms(signal) + _TINY).mean()
    slope = np.log10(power[:, :third].sum(axis=1) / power[:, -third:].sum(axis=1)).mean()
    flatness = np.log10(power / power.mean(axis=1, keepdims=True)).mean()
    coupling = _correlations(signal, signal[nearest]).mean()
    kurtosis = (np.mean(steps**4, axis=1) + _TINY**2) / (np.mean(steps**2, axis=1) + _TINY) ** 2
    waxing = _waxing(signal[site], LOW_HZ + int(band), sfreq)
    if len(sites) < montage.dense_sites:
        # Against their own average, few sites are weaker and oppose each other, whatever they are.
        spread = np.sqrt(positions(sites).var(axis=0).sum())
        amplitude -= np.log10(min(1, spread)) / 2
        coupling, close = np.nan, apart.min(axis=1) < CLOSE
        if close.any() and not montage.wiring.on_scalp:
            coupling = min(_correlations(recorded, recorded[nearest])[close].mean(), USUAL)
    return np.array([amplitude, slope, flatness, coupling, np.log10(kurtosis).mean(), waxing])


def waxing_times(n_times: int) -> NDArray[np.intp]:
    """The samples of a rhythm's envelope that count. Wrapping round disturbs its ends."""
    return np.arange(n_times // 8, n_times - n_times // 8)


def _neighbours_apart(sites: list[str]) -> NDArray[np.float64]:
    """The distance between each two sites that may count as neighbours, or else infinity."""
    apart = distances(sites)
    np.fill_diagonal(apart, np.inf)
    if len(sites) > len(SITES_19):  # a denser cap's neighbours are more alike than any in training
        apart[apart < NEAREST_OF_19] = np.inf
    return apart


def _correlations(rows: NDArray[np.floating], others: NDArray[np.floating]) -> NDArray[np.float64]:
    return np.asarray(np.mean(rows * others, axis=1) / (rms(rows) * rms(others) + _TINY**2))


def _waxing(row: NDArray[np.floating], hz: int, sfreq: float) -> float:
    gain = np.exp(-(((np.fft.rfftfreq(len(row), 1 / sfreq) - hz) / RHYTHM_WIDTH_HZ) ** 4))
    envelope = np.abs(np.fft.ifft(np.fft.rfft(row) * gain, len(row)))[waxing_times(len(row))]
    return float(envelope.std() / (envelope.mean() + _TINY))
