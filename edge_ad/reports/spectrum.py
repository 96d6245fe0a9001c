"""A recording's mean spectrum, and the controls' spectra measured by the same code."""

import math
from functools import cache
from typing import Literal, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from edge_ad._shipped import data_folder
from edge_ad.features.spectral import band_powers
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.scalp import reference_matrix
from edge_ad.frontend.settings import FrontEndSettings

CONTROLS_FILE = "control_spectra.json"
LOW_HZ, HIGH_HZ = 2, 29  # each band reaches 1 Hz to either side
BANDS = {"Delta": (LOW_HZ, 4), "Theta": (4, 8), "Alpha": (8, 13), "Beta": (13, HIGH_HZ)}


class ControlMontage(msgspec.Struct, frozen=True):
    """Each control's `Spectra.relative` on these sites, from LOW_HZ to HIGH_HZ."""

    sites: tuple[str, ...]
    spectra: list[list[float]]


class Controls(msgspec.Struct, frozen=True, kw_only=True):
    """What CONTROLS_FILE holds. `ages` are the youngest, the median and the oldest."""

    format_version: Literal[1] = 1
    dataset: str
    credit: str
    people: int
    ages: tuple[float, float, float]
    montages: list[ControlMontage]


class Comparison(NamedTuple):
    """Percent of the power at each of `freqs`, averaged over `sites` against their own mean.

    `own` has shape (n_freqs,) and `controls` (n_people, n_freqs). Where the controls were not
    measured on such sites, `controls` is None and the reference is the model's.
    """

    freqs: NDArray[np.int_]
    sites: tuple[str, ...]
    own: NDArray[np.float64]
    controls: NDArray[np.float64] | None


@cache
def load_controls() -> Controls:
    """The shipped controls, which scripts/control_spectra.py measures."""
    content = (data_folder("calibration") / CONTROLS_FILE).read_bytes()
    return msgspec.json.decode(content, type=Controls)


class Spectra:
    """Running sums of power: at each site, and over the `common` sites re-referenced alone."""

    def __init__(self, settings: FrontEndSettings, common: tuple[str, ...]) -> None:
        self._settings, self.common = settings, common
        self._rows = [settings.sites.index(site) for site in common]
        low, high = settings.band
        self.freqs = np.arange(max(LOW_HZ, math.ceil(low) + 1), min(HIGH_HZ, int(high) - 1) + 1)
        self._by_site = np.zeros((len(settings.sites), len(self.freqs)))
        self._counts = np.zeros(len(settings.sites), int)
        self._common = np.zeros(len(self.freqs))

    def add(self, epoch: Epoch) -> None:
        """Count `epoch`, unless it was rejected."""
        if epoch.rejected or len(self.freqs) < 2:
            return
        good = epoch.good
        self._by_site[good] += self._power(epoch.signal[good])
        self._counts += good
        if good[self._rows].any():
            # Stand-ins for bad sites keep the mix of front and back that the controls have.
            matrix = reference_matrix(self.common, tuple(good[self._rows].tolist()), average=True)
            signal = (matrix @ epoch.signal[self._rows]).astype(np.float32)
            self._common += self._power(signal).mean(axis=0)

    def relative(self) -> NDArray[np.float64] | None:
        """Percent of the common sites' power at each of `freqs`; None if there was none."""
        return _percent(self._common) if self._common.any() else None

    def compare(self) -> Comparison | None:
        """This spectrum beside the controls' on the same sites and frequencies."""
        if (own := self.relative()) is not None:
            montage = next(m for m in load_controls().montages if m.sites == self.common)
            controls = _percent(np.array(montage.spectra)[:, self.freqs - LOW_HZ])
            return Comparison(self.freqs, self.common, own, controls)
        if not (means := self._means()):
            return None
        return Comparison(self.freqs, tuple(means), _percent(np.sum([*means.values()], 0)), None)

    def band_shares(self) -> dict[str, dict[str, float]]:
        """For each of BANDS that the model passes whole, its percent of each site's power."""
        shares, means = {}, self._means()
        for name, (low, high) in BANDS.items():
            if means and self.freqs[0] <= low and high <= self.freqs[-1]:
                weights = ((low <= self.freqs) & (self.freqs <= high)).astype(float)
                # Two neighbouring bands share the frequency between them.
                weights[1:-1][np.isin(self.freqs[1:-1], (low, high))] = 0.5
                shares[name] = {site: float(_percent(row) @ weights) for site, row in means.items()}
        return shares

    def _means(self) -> dict[str, NDArray[np.float64]]:
        rows = zip(self._settings.sites, self._by_site, self._counts, strict=True)
        return {site: row / count for site, row, count in rows if row.any()}

    def _power(self, signal: NDArray[np.float32]) -> NDArray[np.float32]:
        return band_powers(signal, self._settings.sfreq, int(self.freqs[0]), int(self.freqs[-1]))


def common_sites(sites: tuple[str, ...]) -> tuple[str, ...]:
    """The largest of the controls' montages that lies within `sites`, or none."""
    within = (m.sites for m in load_controls().montages if set(m.sites) <= set(sites))
    return max(within, key=len, default=())


def _percent(power: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(100 * power / power.sum(axis=-1, keepdims=True))
