"""Broad traits that all resting EEG shares, healthy or not, and that other signals lack."""

from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.features.spectral import band_powers
from edge_ad.frontend.fourier import Transform
from edge_ad.frontend.pipeline import Stack
from edge_ad.frontend.rows import dots, energy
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


def traits(epochs: Stack, frontend: FrontEndSettings) -> NDArray[np.float64]:
    """Each epoch's `TRAITS`, from its good sites; NaN where they cannot show one.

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
    signal, good, recorded = epochs
    power = band_powers(signal, frontend.sfreq, _LOW_HZ, _HIGH_HZ).astype(np.float64) + _TINY
    (n_epochs, _, n_times), n_bands, third = signal.shape, power.shape[2], power.shape[2] // 3
    layouts = [_layout(frontend.sites, tuple(row)) for row in good.tolist()]
    each, steps = np.arange(n_epochs), signal[..., 1:] - signal[..., :-1]
    squares = energy(steps).astype(np.float64) / (n_times - 1) + _TINY
    fourths = energy(np.square(steps, out=steps)).astype(np.float64) / (n_times - 1) + _TINY**2
    size, coupling = _likeness(signal, np.array([layout.nearest for layout in layouts]))
    by_site = (
        np.log10(size / n_times**0.5),
        np.log10(power[..., :third].sum(axis=2) / power[..., -third:].sum(axis=2)),
        np.log10(power).sum(axis=2) / n_bands - np.log10(power.sum(axis=2) / n_bands),
        coupling,
        np.log10(fourths / squares**2),
    )
    found = np.empty((n_epochs, len(TRAITS)))
    found[:, :-1] = (np.multiply(by_site, good).sum(axis=2) / good.sum(axis=1)).T
    site, band = np.divmod((power * good[..., None]).reshape(n_epochs, -1).argmax(axis=1), n_bands)
    found[:, -1] = _waxing(signal[each, site], band, frontend.sfreq)
    for own, layout, before in zip(found, layouts, recorded, strict=True):
        if frontend.flexible and layout.n_good < _DENSE_SITES:
            # Against their own average, few sites are weaker and oppose each other, whatever they
            # are.
            own[TRAITS.index("amplitude")] -= np.log10(min(1, layout.spread)) / 2
            own[TRAITS.index("coupling")] = _close_coupling(before, layout)
    return found


class _Layout(NamedTuple):
    """Of the good sites: each one's nearest other, and which have that one close by."""

    n_good: int
    nearest: NDArray[np.intp]
    close: NDArray[np.intp]
    spread: float


@lru_cache(maxsize=256)
def _layout(sites: tuple[str, ...], good: tuple[bool, ...]) -> _Layout:
    is_good, n_good = np.array(good), sum(good)
    # Rounded, so that equally near neighbours tie the same way on every machine.
    apart = distances(list(compress(sites, good))).round(6)
    np.fill_diagonal(apart, np.inf)
    if n_good > len(SITES_19):  # a denser cap's neighbours are more alike than any in training
        apart[apart < _NEAREST_OF_19] = np.inf
    rows, nearest = np.flatnonzero(is_good), np.zeros(len(sites), np.intp)
    nearest[rows] = rows[apart.argmin(axis=1)]
    spread = float(np.sqrt(positions(sites)[rows].var(axis=0).sum()))
    return _Layout(n_good, nearest, rows[apart.min(axis=1) < _CLOSE], spread)


def _close_coupling(recorded: NDArray[np.float32] | None, layout: _Layout) -> float:
    if recorded is None or not len(layout.close):
        return np.nan
    _, (coupling,) = _likeness(recorded[None], layout.nearest[None])
    return min(float(coupling[layout.close].mean()), _USUAL)


def _likeness(
    signal: NDArray[np.float32], others: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each row's length, and its correlation with the row that `others` names in its epoch."""
    size, each = np.sqrt(energy(signal), dtype=np.float64) + _TINY, np.arange(len(signal))[:, None]
    return size, dots(signal, signal[each, others]) / (size * size[each, others])


def _waxing(
    rows: NDArray[np.float32], bands: NDArray[np.intp], sfreq: float
) -> NDArray[np.float32]:
    to_parts, gains, to_power = _envelopes(rows.shape[1], sfreq)
    envelope = np.sqrt(to_power(to_parts(rows) * gains[bands]))
    mean = envelope.sum(axis=1) / envelope.shape[1]
    return np.asarray(
        np.sqrt(energy(envelope - mean[:, None]) / envelope.shape[1]) / (mean + _TINY)
    )


@lru_cache(maxsize=16)
def _envelopes(n_times: int, sfreq: float) -> tuple[Transform, NDArray[np.float32], Transform]:
    """To each bin's real and imaginary part; a band-pass on those for each band; and back."""
    times, edge = np.arange(n_times), n_times // 8  # where wrapping round disturbs it
    bins = times[: n_times // 2 + 1].repeat(2)
    conjugate = np.tile((1, -1j), len(bins) // 2)
    offsets = bins * sfreq / n_times - np.arange(_LOW_HZ, _HIGH_HZ + 1)[:, None]
    # Gains too small to matter are made 0, since denormal numbers are slow.
    gains = np.exp(-np.square(np.square(offsets / _RHYTHM_WIDTH_HZ))).round(12).astype(np.float32)
    to_parts = Transform(n_times, times, 1 / n_times, bins, conjugate)
    return to_parts, gains, Transform(n_times, bins, conjugate, times[edge:-edge])
