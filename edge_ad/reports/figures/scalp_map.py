"""The head seen from above, nose up, with a value at each site."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.patches import Circle, Ellipse
from numpy.typing import NDArray

from edge_ad.frontend.scalp import positions
from edge_ad.reports.figures.image import GREY, INK

_HEAD = 1.22  # radius, where the outer ring of sites is at 1
_DISC = 0.185
_ROOMY = 0.15  # the least radius that holds a name and a figure
_REACH = 0.8  # no colour lies further than this from an electrode


def flat_positions(sites: Sequence[str]) -> NDArray[np.float64]:
    """Shape (n_sites, 2): right and front, with the distance from Cz kept true."""
    right, front, up = positions(sites).T
    radius, around = np.arccos(up) / (np.pi / 2), np.arctan2(right, front)
    return np.column_stack([radius * np.sin(around), radius * np.cos(around)])


def is_crowded(sites: Sequence[str]) -> bool:
    """Whether the discs of `sites` need a larger figure than those of the 10-20 system."""
    points = flat_positions(sites)
    return bool(_radii(points).min() < _DISC or np.linalg.norm(points, axis=1).max() > _HEAD)


def draw_discs(
    axes: Axes,
    sites: Sequence[str],
    values: Mapping[str, float],
    colours: Colormap,
    limits: tuple[float, float],
) -> ScalarMappable:
    """Name each site in a disc of its value's colour, or an empty one if it has no value.

    A disc shrinks to keep clear of its neighbours, and if small leaves the figure to its colour.
    """
    points, scale = flat_positions(sites), Normalize(*limits)
    radii = _radii(points)
    _draw_head(axes, float((np.linalg.norm(points, axis=1) + radii).max()))
    for site, (x, y), radius in zip(sites, points, radii, strict=True):
        known = site in values
        fill = colours(scale(values[site])) if known else (1.0, 1.0, 1.0, 1.0)
        is_dark = np.dot(fill[:3], (0.3, 0.59, 0.11)) < 0.56
        axes.add_patch(
            Circle((x, y), radius, fc=fill, ec=GREY, lw=0.7, ls="-" if known else ":", zorder=3)
        )
        label = f"{site}\n{values[site]:.2f}" if known and radius >= _ROOMY else site
        colour, size = "white" if is_dark else INK, min(8, 210 * radius / max(len(site), 3.5))
        axes.text(
            x,
            y,
            label,
            ha="center",
            va="center",
            size=size,
            color=colour,
            linespacing=1.0,
            zorder=4,
        )
    return ScalarMappable(scale, colours)


def draw_field(
    axes: Axes, values: Mapping[str, float], colours: Colormap, limits: tuple[float, float]
) -> ScalarMappable:
    """Blend the values of one site or more, leaving scalp far from them all blank."""
    points = flat_positions(list(values))
    head = _draw_head(axes, float(np.linalg.norm(points, axis=1).max()) + 0.05)
    line = np.linspace(-_HEAD, _HEAD, 72)
    apart = np.linalg.norm(np.dstack(np.meshgrid(line, line))[:, :, None] - points, axis=3)
    # A weighted mean, unlike a spline, shows no value beyond those measured.
    weights = (apart**2 + 0.1) ** -3
    field = weights @ list(values.values()) / weights.sum(axis=2)
    scale = Normalize(*limits)
    pixels = colours(scale(field))
    pixels[..., 3] = np.clip((_REACH - apart.min(axis=2)) / 0.08, 0, 1)
    extent = (-_HEAD, _HEAD, -_HEAD, _HEAD)
    image = axes.imshow(pixels, origin="lower", extent=extent, interpolation="bilinear")
    image.set_clip_path(head)
    axes.plot(*points.T, "o", ms=2.8, mfc=INK, mec="white", mew=0.5)
    return ScalarMappable(scale, colours)


def _radii(points: NDArray[np.float64]) -> NDArray[np.float64]:
    apart = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(len(points))
    return np.asarray(np.minimum(apart.min(axis=1) / 2, _DISC))


def _draw_head(axes: Axes, reach: float) -> Circle:
    """Leave room up to `reach`: the lowest ring of sites lies outside the outline."""
    head = Circle((0, 0), _HEAD, fill=False, ec=GREY, zorder=2)
    axes.add_patch(head)
    axes.plot([-0.14, 0, 0.14], [_HEAD - 0.005, _HEAD + 0.15, _HEAD - 0.005], color=GREY, lw=1)
    for side in (-1, 1):
        axes.add_patch(Ellipse((side * (_HEAD + 0.05), 0), 0.1, 0.42, fill=False, ec=GREY))
        axes.text(side * 1.22, 1.15, "R" if side > 0 else "L", color=GREY, ha="center", size=8.5)
    wide, low = max(1.36, reach + 0.02), max(1.26, reach + 0.02)
    axes.set(xlim=(-wide, wide), ylim=(-low, 1.4), aspect="equal")
    axes.set_axis_off()
    return head
