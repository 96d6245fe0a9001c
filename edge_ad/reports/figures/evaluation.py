"""The figures of an evaluation. Each gives None, or nothing, if it has nothing to show."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from edge_ad._metrics import wilson
from edge_ad._text import visible
from edge_ad.reports.figures.image import AD_COLOUR, CONTROL_COLOUR, GREY, INK, PALE, Image, embed
from edge_ad.reports.person import PlottedPerson
from edge_ad.runtime.manifest import AD, CONTROL

Floats = NDArray[np.float64]

RELIABILITY_BINS = 5
_COLOURS = (CONTROL_COLOUR, AD_COLOUR, "#6b3fa0", "#1c7c54", "#8a6d00")
_FEWEST_FOR_A_VIOLIN = 3
_LONGEST_LABEL = 14


def roc_points(cases: NDArray[np.bool_], scores: Floats) -> tuple[Floats, Floats]:
    """False and true positive rates at each threshold. Tied scores make one sloping step."""
    thresholds: Floats = np.r_[np.inf, np.unique(scores)[::-1]]
    false, true = (
        1 - np.searchsorted(np.sort(some), thresholds) / len(some)
        for some in (scores[~cases], scores[cases])
    )
    return false, true


def reliability_points(cases: NDArray[np.bool_], p_ad: Floats) -> Floats:
    """A row for each occupied bin: people, mean `p_ad`, share of cases, its 95% Wilson limits."""
    bins = np.minimum((p_ad * RELIABILITY_BINS).astype(int), RELIABILITY_BINS - 1)
    rows = []
    for inside in (bins == index for index in np.unique(bins)):
        n, share = inside.sum(), cases[inside].mean()
        rows.append((n, p_ad[inside].mean(), share, *wilson(share, n)))
    return np.array(rows)


def roc(people: Sequence[PlottedPerson], classes: Sequence[str]) -> Image | None:
    """AD against controls, or with more classes each against the rest, as the AUC has it."""
    scored = [each for each in people if each.group in classes]
    truth = np.array([classes.index(each.group) for each in scored])
    if len(set(truth)) < 2:
        return None
    probabilities = np.array([each.probabilities for each in scored])

    def draw(axes: Axes) -> None:
        _unit_square(axes, "False alarms (1 - specificity)", "Sensitivity")
        targets = [AD] if len(classes) == 2 else np.unique(truth).tolist()
        curves = [roc_points(truth == target, probabilities[:, target]) for target in targets]
        lines = [
            axes.plot(*curve, color=_colour(target), lw=2, clip_on=False)[0]
            for target, curve in zip(targets, curves, strict=True)
        ]
        if len(classes) > 2:
            # Older matplotlib drops a label that starts with an underscore.
            names = [f" {_label(classes[target])}" for target in targets]
            axes.legend(lines, names, loc="lower right")

    return embed(draw, "ROC curve by person", height=3.3)


def reliability(people: Sequence[PlottedPerson], classes: Sequence[str]) -> Image | None:
    """How often AD was the truth at each level of `p_ad`."""
    scored = [each for each in people if each.usable and each.group in classes]
    cases = np.array([each.group == classes[AD] for each in scored])
    if len(set(cases)) < 2:
        return None
    points = reliability_points(cases, np.array([each.probabilities[AD] for each in scored]))

    def draw(axes: Axes) -> None:
        _unit_square(axes, "Probability of the AD group", "Share who have AD")
        counts, stated, found, low, high = points.T
        axes.vlines(stated, low, high, color=GREY, lw=1)
        axes.plot(stated, found, "o-", color=INK, ms=5, clip_on=False)
        for count, x in zip(counts, stated, strict=True):
            axes.text(x, 1.04, f"{count:.0f}", ha="center", size=8.5, color=GREY)

    return embed(draw, "Reliability curve by person", height=3.3)


def by_group(people: Sequence[PlottedPerson], classes: Sequence[str]) -> Image | None:
    """Everyone's pooled `p_ad`, also in groups that the model does not know."""
    values: dict[str, list[float]] = {}
    for each in sorted(people, key=lambda each: each.group):
        if each.usable:
            values.setdefault(each.group, []).append(each.probabilities[AD])
    if not values:
        return None

    def draw(axes: Axes) -> None:
        for row, (group, p_ad) in enumerate(values.items()):
            colour = _colour(classes.index(group)) if group in classes else GREY
            _violin(axes, row, p_ad, colour, sides=(-1, 1))
        _rows(axes, [_label(group) for group in values])

    return embed(draw, "Violins of the probability in each group", height=1 + 0.6 * len(values))


def by_site(
    people: Sequence[PlottedPerson], classes: Sequence[str], sites: Sequence[str]
) -> list[Image]:
    """Each site's own `p_ad`, AD above its line and controls below, in two columns if need be."""

    def draw(some: Sequence[str], axes: Axes) -> None:
        for row, site in enumerate(some):
            for index, side in ((AD, -1), (CONTROL, 1)):
                members = (each for each in people if each.group == classes[index])
                p_ad = [each.p_ad_by_site[site] for each in members if site in each.p_ad_by_site]
                _violin(axes, row, p_ad, _colour(index), sides=(side,))
        _rows(axes, some)

    half = max(4, (len(sites) + 1) // 2)
    return [
        embed(partial(draw, some), f"Violins of {', '.join(some)}", height=0.7 + 0.42 * len(some))
        for some in (sites[:half], sites[half:])
        if some
    ]


def _violin(
    axes: Axes, row: int, p_ad: Sequence[float], colour: str, *, sides: tuple[int, ...]
) -> None:
    values, grid = np.array(p_ad), np.linspace(0, 1, 81)
    if len(values) >= _FEWEST_FOR_A_VIOLIN:
        # Mirrored at 0 and 1, and never so narrow that equal values would have no outline.
        width = max(0.03, 0.7 * values.std() * len(values) ** -0.2)
        mirrored = np.r_[values, -values, 2 - values]
        density = np.exp(-0.5 * ((grid[:, None] - mirrored) / width) ** 2).sum(axis=1)
        reach = 0.45 * density / density.max()
        lower, upper = row + min(*sides, 0) * reach, row + max(*sides, 0) * reach
        axes.fill_between(grid, lower, upper, color=colour, alpha=0.35, lw=0)
    ticks = np.full(len(values), row + 0.1 * sum(sides))
    axes.plot(values, ticks, "|", ms=5, color=colour, clip_on=False, rasterized=len(values) > 200)


def _rows(axes: Axes, labels: Sequence[str]) -> None:
    axes.axvline(0.5, color=PALE, lw=1, zorder=0)
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlim=(0, 1), ylim=(len(labels) - 0.5, -0.5), xlabel="Probability of the AD group")


def _unit_square(axes: Axes, xlabel: str, ylabel: str) -> None:
    axes.plot([0, 1], [0, 1], "--", color=GREY, lw=0.8)
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=xlabel, ylabel=ylabel)


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _label(group: str) -> str:
    text = visible(group)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
