"""The page of `explain`: LIME's regions over what the networks saw."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from edge_ad.features import qeeg
from edge_ad.reports.figures.image import AD_COLOUR, CONTROL_COLOUR, LEANING, Image, embed
from edge_ad.reports.figures.recording import votes
from edge_ad.reports.page import write_page
from edge_ad.runtime.explaining.explanation import Account, Explanation

_MOST_SITES = 2
_BOX = "#2ee66b"  # shows on dark red and dark blue alike


def write_explanations(
    path: Path, explanations: Sequence[Explanation], notes: Sequence[str]
) -> None:
    """One page for a recording's explanations by one model or more."""
    write_page(
        path,
        "explanation.html",
        explanations=explanations,
        notes=notes,
        draw_votes=votes,
        draw=_panels,
    )


def _panels(account: Account, sites: Sequence[str]) -> list[tuple[str, Image, str]]:
    """A title, an image and a caption for each figure."""
    drawn = [
        (
            "Every region",
            partial(_weights, account, sites),
            "Orange raises the probability of AD, and blue lowers it.",
        )
    ]
    if account.member.norms:
        caption = "Mean z-scores; red is more power than the norm. Boxes are the listed regions."
        drawn.append(("Over the QEEG image", partial(_over_matrix, account, sites), caption))
    elif account.shown.ndim == 3:
        caption = "One clean epoch; lighter is more entropy. Boxes are the listed regions."
        leading = list(dict.fromkeys(region.site for region in account.regions))[:_MOST_SITES]
        drawn += [
            (f"Over the complexogram of {site}", partial(_over_map, account, sites, site), caption)
            for site in leading
        ]
    return [(title, embed(draw, title, height=3.9), caption) for title, draw, caption in drawn]


def _weights(account: Account, sites: Sequence[str], axes: Axes) -> None:
    limit = float(np.abs(account.weights).max()) or 1.0
    image = axes.pcolormesh(account.weights, cmap=LEANING, vmin=-limit, vmax=limit)
    axes.set_xticks(np.arange(len(account.bands)) + 0.5, account.bands, rotation=45, ha="right")
    axes.set_yticks(np.arange(len(sites)) + 0.5, sites)
    axes.invert_yaxis()
    axes.figure.colorbar(image, label="log-odds of AD")


def _over_matrix(account: Account, sites: Sequence[str], axes: Axes) -> None:
    span, n_rows = qeeg.HIGH_HZ - qeeg.LOW_HZ, len(qeeg.SIDES[0])
    matrix, limit = qeeg.feature_matrix(account.shown, sites), qeeg.Z_LIMIT
    extent = (0, 2 * span, n_rows, 0)
    axes.imshow(
        matrix,
        "RdBu_r",
        aspect="auto",
        vmin=-limit,
        vmax=limit,
        extent=extent,
        interpolation="none",
    )
    for region in account.regions:
        low, high = qeeg.BANDS[region.band]
        for side, rows in enumerate(qeeg.SIDES):
            if region.site in rows:
                corner = (side * span + low - qeeg.LOW_HZ, rows.index(region.site))
                axes.add_patch(Rectangle(corner, high - low, 1, fill=False, ec=_BOX, lw=1.8))
    ticks = (4, 12, 20, 30)
    axes.set_xticks(
        [at + hz - qeeg.LOW_HZ for at in (0, span) for hz in ticks], map(str, ticks * 2)
    )
    axes.set_yticks(np.arange(n_rows) + 0.5, qeeg.SIDES[0])
    axes.secondary_yaxis("right").set_ticks(np.arange(n_rows) + 0.5, qeeg.SIDES[1])
    axes.axvline(span, color="white", lw=2)
    axes.set_xlabel("Hz: the left side, then the right")


def _over_map(account: Account, sites: Sequence[str], site: str, axes: Axes) -> None:
    freqs = account.member.spec.feature.frequencies()
    order = np.argsort(freqs, kind="stable")
    values, freqs = account.shown[sites.index(site)][order], freqs[order]
    extent = (0, 1, 0, len(freqs))
    axes.imshow(values, "gray", aspect="auto", origin="lower", extent=extent, interpolation="none")
    for region in (region for region in account.regions if region.site == site):
        low, high = np.searchsorted(freqs, qeeg.BANDS[region.band]).tolist()
        colour = AD_COLOUR if region.weight > 0 else CONTROL_COLOUR
        axes.add_patch(Rectangle((0.005, low), 0.99, high - low, fill=False, ec=colour, lw=2.5))
        label = f"{region.band} {region.weight:+.2f}"
        axes.text(0.03, (low + high) / 2, label, va="center", color="white", backgroundcolor=colour)
    ticks = np.arange(0, len(freqs), len(freqs) // 8 + 1)
    axes.set_yticks(ticks + 0.5, [f"{hz:g}" for hz in freqs[ticks]])
    axes.set(xticks=[], xlabel="time", ylabel="centre of the band, Hz")
