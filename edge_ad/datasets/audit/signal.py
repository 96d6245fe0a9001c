"""What the audit measures of each recording, in one pass over its samples."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_ad.datasets.entries import Entry
from edge_ad.errors import InputError
from edge_ad.frontend.epoching import Epocher
from edge_ad.recordings.sites import SITES_19, site_of
from firmware_bridge.block import Block

Floats = NDArray[np.float64]

_BANDS = ((2, 4), (4, 8), (8, 13), (13, 20), (20, 30))  # Hz
_EPOCH_SECONDS = 2
_MAX_EPOCHS = 150
_MAX_CHANNELS = 128  # of a larger cap, only the channels named for a site are looked at
_ARTEFACT_POWER = 4.0  # times the median epoch's
_MAINS = (50, 60)
_FLANK = 3  # Hz either side of the mains


@dataclass(frozen=True)
class Profile:
    """A recording, reduced to what the checks need.

    Attributes
    ----------
    rows : dict
        The channel index of each 10-20 site that carries signal. The checks of order and of
        likeness have their limits set for these 19, so other 10-10 sites are not among them.
    digests : tuple of bytes or None
        A hash of each channel's samples; None for a channel that is flat or not finite.
    runs : int
        Unbroken stretches of signal.
    halves : ndarray, shape (2, n_bands, n_channels, n_channels)
        Band covariances in µV², as referenced in the file, of the earlier and later epochs.
    amplitude : float
        The mean standard deviation of a site over an epoch, against their average, in µV.
    offset : float
        The largest mean of a site over an epoch, in µV.
    mains : float or None
        Height in dB of the 50 or 60 Hz peak over its flanks, where the rate reaches it.
    """

    entry: Entry
    notes: tuple[str, ...]
    ch_names: tuple[str, ...]
    rows: dict[str, int]
    digests: tuple[bytes | None, ...]
    sfreq: float
    seconds: float
    runs: int
    halves: Floats
    amplitude: float
    offset: float
    mains: float | None

    def covariances(self, sites: list[str]) -> Floats:
        """`halves` for `sites` alone, against their average."""
        rows = [self.rows[site] for site in sites]
        centre = np.eye(len(rows)) - 1 / len(rows)
        return np.asarray(centre @ self.halves[:, :, rows][..., rows] @ centre)


def correlations(covariances: Floats) -> Floats:
    """Normalise the last two axes. A channel without power correlates with nothing."""
    power = np.diagonal(covariances, axis1=-2, axis2=-1)
    spread = np.sqrt(np.where(power > 0, power, np.inf))
    return np.asarray(covariances / spread[..., :, None] / spread[..., None, :])


def profile(entry: Entry) -> Profile:
    """Hash and time the whole recording, and take spectra of its first five minutes."""
    recording = entry.read()
    sfreq, names = recording.sfreq, recording.ch_names
    if sfreq <= 2 * _BANDS[-1][1]:
        raise InputError(f"At {sfreq:g} Hz it cannot hold EEG up to {_BANDS[-1][1]} Hz.")
    picks = [i for i, name in enumerate(names) if len(names) <= _MAX_CHANNELS or site_of(name)]
    names = tuple(names[i] for i in picks)
    hashes = [hashlib.sha256() for _ in picks]
    n_times = breaks = 0

    def counted() -> Iterator[Block]:
        nonlocal n_times, breaks
        for block in recording.blocks(picks):
            breaks += bool(n_times and block.missing != 0)
            n_times += block.samples.shape[1]
            for digest, row in zip(hashes, block.samples, strict=True):
                digest.update(row.astype(np.float32).tobytes())
            yield block

    epocher = Epocher(sfreq, _EPOCH_SECONDS)
    freqs: Floats = np.fft.rfftfreq(epocher.n_times, 1 / sfreq).astype(np.float64)
    freqs = freqs[freqs <= max(_MAINS) + _FLANK]
    window = np.hanning(epocher.n_times)
    window /= np.sqrt(epocher.n_times * (window**2).sum() / 2)  # bins then sum to the variance
    sites = [site_of(name) for name in names]
    on_scalp = np.array([site is not None for site in sites])
    spectra: list[NDArray[np.complex128]] = []
    means, spreads = [], []
    for epoch in epocher.cut(counted()):
        if len(spectra) < _MAX_EPOCHS:
            varies = np.asarray(np.isfinite(epoch.samples).all(axis=1))
            samples = np.where(varies[:, None], epoch.samples, 0.0)
            varies &= np.ptp(samples, axis=1) > 0
            if varies.any():
                mean = samples.mean(axis=1, keepdims=True) * varies[:, None]
                centred = (samples - mean) * varies[:, None]
                spectra.append(np.fft.rfft(centred * window)[:, : len(freqs)].copy())
                means.append(np.abs(mean[:, 0]))
                scalp = centred[varies & on_scalp if (varies & on_scalp).any() else varies]
                spreads.append((scalp - scalp.mean(axis=0)).std(axis=1).mean())
    if len(spectra) < 2:
        raise InputError(f"It holds under two {_EPOCH_SECONDS} s stretches of signal.")

    spectrum = np.array(spectra)
    live = spectrum.any(axis=2).mean(axis=0) > 0.5
    rows = {s: sites.index(s) for s in SITES_19 if s in sites and live[sites.index(s)]}
    eeg = list(rows.values()) or list(range(len(names)))
    spectrum = _without_artefacts(spectrum, freqs, eeg)
    return Profile(
        entry=entry,
        notes=recording.notes,
        ch_names=names,
        rows=rows,
        digests=tuple(h.digest() if ok else None for h, ok in zip(hashes, live, strict=True)),
        sfreq=sfreq,
        seconds=n_times / sfreq,
        runs=breaks + 1,
        halves=np.array([_band_covariances(half, freqs) for half in np.array_split(spectrum, 2)]),
        amplitude=float(np.mean(spreads)),
        offset=float(np.array(means)[:, eeg].max()),
        mains=_mains_peak((np.abs(spectrum[:, eeg]) ** 2).mean(axis=0), freqs),
    )


def _without_artefacts(
    spectrum: NDArray[np.complex128], freqs: Floats, eeg: list[int]
) -> NDArray[np.complex128]:
    in_band = spectrum[:, eeg][..., (freqs >= 1) & (freqs < _BANDS[-1][1])]
    power = in_band.var(axis=1).sum(axis=1)  # variance over channels: the average reference
    return np.asarray(spectrum[power <= _ARTEFACT_POWER * np.median(power)])


def _band_covariances(spectrum: NDArray[np.complex128], freqs: Floats) -> Floats:
    """From (n_epochs, n_channels, n_freqs) to (n_bands, n_channels, n_channels)."""
    bands = [
        np.hstack(list(spectrum[..., (freqs >= low) & (freqs < high)])) for low, high in _BANDS
    ]
    return np.array([(band @ band.conj().T).real / len(spectrum) for band in bands])


def _mains_peak(power: Floats, freqs: Floats) -> float | None:
    """`power` has shape (n_channels, n_freqs)."""
    heights = []
    for mains in (mains for mains in _MAINS if mains + _FLANK - 0.5 <= freqs[-1]):
        away = np.abs(freqs - mains)
        peak = power[:, away <= 0.5].mean()
        flanks = power[:, (away >= 1.5) & (away <= _FLANK)].mean()
        if peak > 0 and flanks > 0:
            heights.append(float(10 * np.log10(peak / flanks)))
    return max(heights, default=None)
