"""A recording's mean spectrum, and the figures of it that a clinician knows."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.scalp import at_the_back
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.frontend.spectrum import FREQS
from edge_ad.runtime.controls import controls_power
from edge_ad.runtime.manifest import Volunteers
from edge_ad.runtime.result import Measure

_THETA, _ALPHA, _TOTAL = (4, 8), (8, 13), (2, 24)
_PEAK_HZ = (5, 13)
_CONTROLS_PERCENTILES = (5, 95)


def band_share(low: float, high: float) -> NDArray[np.float64]:
    """How much of each of `FREQS` lies in a band. Neighbouring bands share the one between them."""
    return np.asarray(np.clip(np.minimum(FREQS - low, high - FREQS) + 0.5, 0, 1))


_SHARES = np.transpose([band_share(*band) for band in (_THETA, _ALPHA, _TOTAL)])


class MeanSpectrum:
    """Running sums of each site's power while it is clean, and the `counts` of those epochs.

    It is set against the `volunteers`, or without them against the shipped controls.
    """

    def __init__(self, frontend: FrontEndSettings, volunteers: Volunteers | None = None) -> None:
        self._frontend, self.volunteers = frontend, volunteers
        low, high = frontend.band
        self.passed = (math.ceil(low) < FREQS) & (int(high) > FREQS)
        self._sums = np.zeros((len(frontend.sites), len(FREQS)))
        self.counts = np.zeros(len(frontend.sites), int)
        self._groups = np.zeros(len(frontend.sites), int)
        self._most_good = 0

    def add(self, epoch: Epoch) -> None:
        """Count a usable epoch."""
        good = epoch.good
        self._sums += epoch.power * good[:, None]
        self.counts += good
        if (n_good := int(np.count_nonzero(good))) > self._most_good:
            self._groups, self._most_good = np.maximum(epoch.groups, 0), n_good

    @property
    def sites(self) -> tuple[str, ...]:
        """Those that were clean about half as often as the best, or more."""
        return tuple(np.array(self._frontend.sites)[self._working()].tolist())

    def own(self) -> NDArray[np.float64]:
        """The mean power at `sites`, shape (n_sites, n_freqs)."""
        rows = self._working()
        return np.asarray(self._sums[rows] / self.counts[rows, None])

    def shares(self) -> NDArray[np.float64]:
        """The percent of the power at each frequency that is `passed`, over all of `sites`."""
        return percent(self.own().mean(axis=0)[self.passed])

    def controls_shares(self) -> NDArray[np.float64] | None:
        """The same of the healthy people, shape (n_people, n_passed), if it can be told."""
        if self.volunteers and len(self.volunteers.spectra) == self.passed.sum():
            return np.transpose(self.volunteers.spectra)
        controls = self._controls()
        return None if controls is None else percent(controls.mean(axis=1)[:, self.passed])

    def measures(self) -> dict[str, Measure]:
        """Peak frequency at the back of the head; relative theta and theta/alpha over all of it."""
        if not self.sites or not self.passed[band_share(*_TOTAL) > 0].all():
            return {}
        back, controls = at_the_back(self.sites), self._controls()
        usual = [] if controls is None else [_measure(person, back) for person in controls]
        found = {}
        for name, value in _measure(self.own(), back).items():
            local = self.volunteers.measures.get(name, ()) if self.volunteers else ()
            found[name] = Measure(value, _span(local or [e[name] for e in usual if name in e]))
        return found

    def _controls(self) -> NDArray[np.float64] | None:
        if self.volunteers or self._frontend.reference != "average" or len(self.sites) < 2:
            return None
        return controls_power(self.sites, tuple(self._groups[self._working()].tolist()))

    def _working(self) -> NDArray[np.bool_]:
        return np.asarray((2 * self.counts >= self.counts.max()) & self._sums.any(axis=1))


def percent(power: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each value's share of the sum along the last axis."""
    return np.asarray(100 * power / power.sum(axis=-1, keepdims=True))


def _span(values: Sequence[float]) -> tuple[float, float] | None:
    if not values:
        return None
    # As np.percentile, which would import numpy.ma for every screening.
    ranks = np.linspace(0, 100, len(values))
    low, high = np.interp(_CONTROLS_PERCENTILES, ranks, sorted(values)).tolist()
    return low, high


def _measure(power: NDArray[np.float64], back: NDArray[np.bool_]) -> dict[str, float]:
    theta, alpha, total = np.log(power @ _SHARES + 1e-20).mean(axis=0).tolist()
    found = {"relative_theta": math.exp(theta - total), "theta_alpha": math.exp(theta - alpha)}
    if not back.any():
        return found
    level = np.log(power[back].mean(axis=0) + 1e-20)
    before, here, after = level[:-2], level[1:-1], level[2:]
    within = (_PEAK_HZ[0] <= FREQS[1:-1]) & (_PEAK_HZ[1] >= FREQS[1:-1])
    if not (peaks := within & (here > before) & (here >= after)).any():
        return found
    top = np.where(peaks, here, -np.inf).argmax()
    shift = (before[top] - after[top]) / (2 * (before[top] - 2 * here[top] + after[top]))
    return {"peak_hz": float(FREQS[1 + top] + shift), **found}
