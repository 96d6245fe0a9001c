"""Figures of many results: a study by group, and one person over time."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from edge_ad._text import visible
from edge_ad.reports.figures.image import AD_COLOUR, CONTROL_COLOUR, GREY, INK, Image, embed
from edge_ad.runtime.result import Result

_WIDE_INCHES = 5.5


class Dated(NamedTuple):
    """A result with good signal. A `change` is the letter of what differs from the one before."""

    moment: datetime
    result: Result
    change: str


def by_group(results: Sequence[tuple[str, Result]]) -> Image | None:
    """Each recording's `p_ad` in its group's row."""
    rows, limits = defaultdict(list), None
    for group, result in sorted(results, key=lambda each: each[0]):
        if result.signal_ok and result.p_ad is not None:
            rows[group].append(result.p_ad)
            limits = result.thresholds
    if not rows:
        return None

    def draw(axes: Axes) -> None:
        for row, p_ad in enumerate(rows.values()):
            apart = (np.arange(len(p_ad)) % 3 - 1) * 0.17 * (len(p_ad) > 3)
            axes.plot(sorted(p_ad), row + apart, "o", color=INK, alpha=0.75, markersize=4.5)
        if limits:
            axes.axvspan(0, limits[0], color=CONTROL_COLOUR, alpha=0.13, lw=0)
            axes.axvspan(limits[1], 1, color=AD_COLOUR, alpha=0.13, lw=0)
        axes.set_yticks(range(len(rows)), [visible(group)[:20] for group in rows])
        axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))

    return embed(draw, "The probability of each recording, by group", height=0.7 + 0.55 * len(rows))


def over_time(visits: Sequence[Dated], measure: str | None, title: str) -> Image | None:
    """A `measure` beside its healthy range, or else `p_ad` with its interval and thresholds."""
    if not any(measure is None or measure in visit.result.measures for visit in visits):
        return None
    times = dates.date2num([visit.moment for visit in visits])  # type: ignore[no-untyped-call]
    margin = max(np.ptp(times) * 0.06, timedelta(minutes=10) / timedelta(days=1))
    edges = [times[0] - margin, *(times[1:] + times[:-1]) / 2, times[-1] + margin]
    scale = 100 if measure == "relative_theta" else 1

    def draw(axes: Axes) -> None:
        line: list[tuple[float, float]] = []
        for time, start, stop, (_, result, change) in zip(
            times, edges, edges[1:], visits, strict=False
        ):
            if change:  # what lies to either side of it cannot be compared
                line.append((start, np.nan))
                axes.axvline(start, color=GREY, ls="--", lw=1)
                axes.text(
                    start, 1, change, transform=axes.get_xaxis_transform(), ha="center", va="bottom"
                )
            zones: list[tuple[float, float, str]] = []
            if measure is None and result.p_ad is not None:
                line.append((time, result.p_ad))
                axes.plot([time] * 2, result.interval or [np.nan] * 2, color=INK, lw=2)
                low, high = result.thresholds or (0, 1)
                zones = [(0, low, CONTROL_COLOUR), (high, 1, AD_COLOUR)]
            elif found := result.measures.get(measure or ""):
                line.append((time, scale * found.value))
                if found.controls:
                    zones = [(scale * found.controls[0], scale * found.controls[1], CONTROL_COLOUR)]
            for low, high, colour in zones:
                axes.fill_between([start, stop], low, high, color=colour, alpha=0.13, lw=0)
        axes.plot(*np.transpose(line), "o-", color=INK, lw=1)
        locator = dates.AutoDateLocator(minticks=2, maxticks=6)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        axes.set(xlim=(edges[0], edges[-1]), ylim=(0, 1) if measure is None else (None, None))

    return embed(draw, f"{title} over time", height=1.9, width=_WIDE_INCHES)
