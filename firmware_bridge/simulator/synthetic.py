"""Synthetic resting EEG for the demo and for tests. It is nobody's brain and proves no accuracy."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.scalp import ANGLES, ANGLES_10_10

_N_BACKGROUND = 40
_N_RHYTHM = 8
_SENSOR_NOISE = 0.5


def synthetic_eeg(
    seconds: float,
    sfreq: float,
    *,
    sites: Sequence[str] = USUAL_WIRING,
    slowed: bool = False,
    seed: int = 0,
) -> NDArray[np.float64]:
    """Eyes-closed EEG in µV, shape (n_sites, n_times), whose end joins its start smoothly.

    Sources with broad scalp fields give a 1/f background, a posterior rhythm and some theta and
    beta. The rhythm peaks at 10 Hz; `slowed` moves it to 7 Hz, weakens it and adds theta. `sites`
    are any of the 10-10 system; a site's samples do not depend on which others are asked for.
    """
    rng = np.random.default_rng(seed)
    n_times = round(seconds * sfreq)
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    names = list(dict.fromkeys([*ANGLES, *sites]))
    electrodes = _directions(*np.array([ANGLES_10_10[name] for name in names], float).T)
    n_classic = len(ANGLES)

    def activity(places: NDArray[np.float64], power: NDArray[np.float64]) -> NDArray[np.float64]:
        """Sources of this spectrum, with 1 µV rms over the 10-20 sites after average reference."""
        shape = (len(places), len(freqs))
        spectra = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * np.sqrt(power)
        classic, others = (
            np.fft.irfft(np.exp(4.0 * (part @ places.T - 1)) @ spectra, n_times)
            for part in np.split(electrodes, [n_classic])
        )
        return np.vstack((classic, others)) / float(np.std(classic - classic.mean(axis=0)))

    def peak(centre: float, width: float) -> NDArray[np.float64]:
        return 1 / (1 + ((freqs - centre) / width) ** 2) ** 2

    index = np.arange(_N_BACKGROUND)
    everywhere = _directions(
        np.degrees(np.arccos(1 - 1.3 * (index + 0.5) / _N_BACKGROUND)), 137.5 * index
    )
    posterior = _directions(
        np.resize([70.0, 95.0, 95.0, 70.0], _N_RHYTHM), np.linspace(135, 225, _N_RHYTHM)
    )
    background = freqs**2 / (0.5 + freqs**2) / (1 + freqs) ** (2.0 if slowed else 1.7)
    background /= 1 + (freqs / 45) ** 4

    eeg = 9.5 * activity(everywhere, background)
    eeg += (5.0 if slowed else 8.0) * activity(posterior, peak(7.0 if slowed else 10.0, 1.2))
    eeg += (6.0 if slowed else 1.0) * activity(everywhere, peak(5.5, 2.0))
    eeg += (0.0 if slowed else 5.0) * activity(everywhere, peak(10.0, 1.5))
    eeg += (0.7 if slowed else 2.5) * activity(everywhere, peak(19.0, 6.0))
    eeg[:n_classic] += rng.normal(scale=_SENSOR_NOISE, size=(n_classic, n_times))
    for row, name in enumerate(names[n_classic:], n_classic):
        own = np.random.default_rng([seed, *name.encode()])
        eeg[row] += own.normal(scale=_SENSOR_NOISE, size=n_times)
    return eeg[[names.index(site) for site in sites]]


def _directions(polar: NDArray[np.floating], azimuth: NDArray[np.floating]) -> NDArray[np.float64]:
    polar, azimuth = np.radians(polar), np.radians(azimuth)
    across = np.sin(polar)
    return np.column_stack((across * np.sin(azimuth), across * np.cos(azimuth), np.cos(polar)))
