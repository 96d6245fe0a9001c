"""A recording's mean spectrum as a page shows it, beside the controls' on the same sites."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.spectrum import FREQS
from edge_ad.runtime.measures import MeanSpectrum, band_share, percent

BANDS = {"Delta": (2, 4), "Theta": (4, 8), "Alpha": (8, 13), "Beta": (13, 29)}


class Comparison(NamedTuple):
    """Percent of the power at each of `freqs`, averaged over `sites`.

    `own` has shape (n_freqs,) and `controls` (n_people, n_freqs), unless they cannot be compared.
    """

    freqs: NDArray[np.int_]
    sites: tuple[str, ...]
    own: NDArray[np.float64]
    controls: NDArray[np.float64] | None


def compare(spectrum: MeanSpectrum) -> Comparison | None:
    """At the frequencies that the model passes; None before any usable epoch."""
    if not spectrum.sites or (passed := spectrum.passed).sum() < 2:
        return None
    return Comparison(FREQS[passed], spectrum.sites, spectrum.shares(), spectrum.controls_shares())


def band_power_cells(spectrum: MeanSpectrum) -> dict[str, float]:
    """Columns such as O1_alpha_uv2 and O1_alpha_percent, for each electrode with clean signal."""
    if not (by_band := band_shares(spectrum)):
        return {}
    cells, totals = {}, spectrum.own()[:, spectrum.passed].sum(axis=1).tolist()
    for band, shares in by_band.items():
        for (site, share), total in zip(shares.items(), totals, strict=True):
            cells[f"{site}_{band.lower()}_uv2"] = share / 100 * total
            cells[f"{site}_{band.lower()}_percent"] = share
    return cells


def band_shares(spectrum: MeanSpectrum) -> dict[str, dict[str, float]]:
    """For each of BANDS that the model passes whole, its percent of each site's power."""
    if not spectrum.sites or (passed := spectrum.passed).sum() < 2:
        return {}
    shares, by_site = {}, percent(spectrum.own()[:, passed])
    for name, band in BANDS.items():
        if passed[(weights := band_share(*band)) > 0].all():
            weights = weights[passed]
            weights[[0, -1]] = np.ceil(weights[[0, -1]])  # no band lies beyond to share these
            shares[name] = dict(zip(spectrum.sites, (by_site @ weights).tolist(), strict=True))
    return shares
