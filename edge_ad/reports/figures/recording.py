"""The figures of one recording. Each function gives None, or nothing, if it has nothing to show."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.quality import Fault
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.reports.entropy_maps import entropy_maps
from edge_ad.reports.figures.image import (
    AD_COLOUR,
    CONTROL_COLOUR,
    GREY,
    INK,
    LEANING,
    Image,
    embed,
)
from edge_ad.reports.figures.scalp_map import draw_discs, draw_field, is_crowded
from edge_ad.reports.spectrum import BANDS, Comparison
from edge_ad.reports.timeline import Timeline
from edge_ad.reports.traces import Traces
from edge_ad.runtime.manifest import Manifest

FAULT_COLOURS = {
    Fault.NONE: "#d5e8dc",
    Fault.NON_FINITE: "#8a939c",
    Fault.RAILED: "#b3191f",
    Fault.FLAT: "#3d3a8c",
    Fault.HUMMING: "#2a9bc4",
    Fault.ARTEFACT: "#e6a100",
    Fault.MARKED_BAD: "#a8548f",
    Fault.MISSING: "#6b4f2a",
}
_TILE_INCHES = 2.0
_TRACE_STEPS = (10, 20, 30, 50, 70, 100, 150, 200, 300, 500)  # µV
_TRACE_REACH = 2.5  # steps, beyond which a trace would hide all the others
_MANY_SITES = 32


def traces(examples: Sequence[Traces]) -> list[Image]:
    """Each example's traces, all on the scale that suits the first."""
    if not examples:
        return []
    swing = 2 * np.percentile(np.abs(examples[0].samples), 99)
    step = next((step for step in _TRACE_STEPS if step >= swing), _TRACE_STEPS[-1])

    def draw(example: Traces, axes: Axes) -> None:
        n_traces, n_times = example.samples.shape
        times = example.start + np.arange(n_times) / example.sfreq
        for row, (samples, fault) in enumerate(zip(example.samples, example.faults, strict=True)):
            heights = np.clip(samples / step, -_TRACE_REACH, _TRACE_REACH) - row
            axes.plot(times, heights, lw=0.55, color=FAULT_COLOURS[Fault.RAILED] if fault else INK)
        pairs = zip(example.labels, example.faults, strict=True)
        labels = [f"{label}{'*' * bool(fault)}" for label, fault in pairs]
        axes.set_yticks(-np.arange(n_traces), labels, size=8)
        axes.set(xlim=(times[0], times[0] + n_times / example.sfreq), ylim=(-n_traces, 1))
        axes.set_xlabel(f"Time (s). Traces lie {step} µV apart.")
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)

    return [
        embed(
            partial(draw, example),
            f"The traces of a {'rejected' if example.rejected else 'clean'} epoch",
            height=max(1.8, 0.7 + 0.15 * len(example.labels)),
        )
        for example in examples
    ]


def probability(timeline: Timeline, manifest: Manifest) -> Image | None:
    """Each column's `p_ad` and the running one, over the zones of the verdicts."""
    if not timeline.used.any():
        return None

    def draw(axes: Axes) -> None:
        step, used = _time_axis(axes, timeline), timeline.used > 0
        times = (np.flatnonzero(used) + 0.5) * step
        axes.axhspan(manifest.thresholds.ad_like, 1, color=AD_COLOUR, alpha=0.12, lw=0)
        if len(manifest.classes) == 2:  # with more, a low p_ad need not be control-like
            axes.axhspan(
                0, manifest.thresholds.control_like, color=CONTROL_COLOUR, alpha=0.12, lw=0
            )
        axes.plot(times, timeline.mean_p_ad()[used], "o", ms=3, mew=0, color=GREY, clip_on=False)
        axes.plot(times, timeline.pooled[used], color=INK, marker="o", ms=5, markevery=[-1])
        axes.set(ylim=(0, 1), ylabel="Probability of the AD group")

    return embed(draw, "The probability of the AD group against time", height=2.9)


def quality(timeline: Timeline, sites: Sequence[str]) -> Image | None:
    """Each site's state against time, above the epochs that were rejected."""
    n_columns = timeline.n_columns
    if not n_columns:
        return None
    states = np.array([to_rgb(FAULT_COLOURS[fault]) for fault in Fault])
    epochs, used = timeline.epochs[:n_columns, None], timeline.used[:n_columns, None]
    whole = used * states[Fault.NONE] + (epochs - used) * np.array(to_rgb(INK))
    sums = np.concatenate([timeline.faults[:n_columns] @ states, whole[:, None]], axis=1)
    pixels = np.where(epochs[:, None] > 0, sums / np.maximum(epochs[:, None], 1), 1.0)
    counts = timeline.faults.sum(axis=0)
    clean = [*(counts[:, Fault.NONE] / epochs.sum()), used.sum() / epochs.sum()]

    size = 8 if len(sites) <= _MANY_SITES else 5.5

    def draw(axes: Axes) -> None:
        n_rows, end = len(sites) + 1, n_columns * _time_axis(axes, timeline)
        extent = (0, end, n_rows - 0.5, -0.5)
        # Enlarged, since a PDF viewer would blur single pixels into their neighbours.
        image = pixels.swapaxes(0, 1).clip(0, 1).repeat(6, axis=0).repeat(400 // n_columns, axis=1)
        axes.imshow(image, extent=extent, aspect="auto", interpolation="none")
        axes.hlines(np.arange(n_rows - 1) + 0.5, 0, end, color="white", lw=0.8)
        axes.set_yticks(range(n_rows), [*sites, "Epoch"], size=size)
        shares = axes.secondary_yaxis("right")
        # Rounded down, so that 100% means every epoch.
        percents = [f"{int(100 * share + 1e-9)}%" for share in clean]
        shares.set_yticks(range(n_rows), percents, size=size)
        for each in (axes, shares):
            each.tick_params(axis="y", length=0)
            each.spines[:].set_visible(False)

    height = max(2.9, 0.6 + 0.017 * size * (len(sites) + 1))
    return embed(draw, "Each electrode's signal quality against time", height=height)


def votes(sites: Sequence[str], p_ad: Mapping[str, float]) -> Image | None:
    """Each site's own probability on the scalp."""
    if not p_ad:
        return None
    crowded = is_crowded(sites)

    def draw(axes: Axes) -> None:
        scale = draw_discs(axes, sites, p_ad, LEANING, (0, 1))
        label, side = "Probability of the AD group", "bottom" if crowded else "right"
        axes.figure.colorbar(scale, ax=axes, shrink=0.7, label=label, location=side)

    listed = ", ".join(f"{site} {p:.2f}" for site, p in p_ad.items())
    return embed(
        draw, f"Scalp map of each electrode's probability: {listed}", height=3.1 + 1.4 * crowded
    )


def band_power(shares: Mapping[str, Mapping[str, float]]) -> list[Image]:
    """A scalp map of each band's share of the power."""

    def draw(name: str, axes: Axes) -> None:
        # From zero, or the slightest difference between sites would fill the scale.
        top = 10 * max(1, np.ceil(max(shares[name].values()) / 10))
        scale = draw_field(axes, shares[name], colormaps["viridis"], (0, top))
        axes.set_title("{} {}-{} Hz".format(name, *BANDS[name]))
        bar = axes.figure.colorbar(scale, ax=axes, location="bottom", shrink=0.75, format="%g%%")
        bar.set_ticks([0, top / 2, top])

    return [
        embed(partial(draw, name), f"Scalp map of {name} power", width=_TILE_INCHES, height=2.3)
        for name in shares
    ]


def spectrum(comparison: Comparison | None) -> Image | None:
    """The recording's spectrum over the controls' range."""
    if comparison is None:
        return None

    def draw(axes: Axes) -> None:
        freqs, _, own, controls = comparison
        axes.plot(freqs, own, color=INK, lw=2, label="This recording", zorder=3)
        if controls is not None:
            least, low, median, high, most = np.percentile(controls, [0, 10, 50, 90, 100], axis=0)
            axes.plot(freqs, median, "--", color=CONTROL_COLOUR, lw=1, label="Controls' median")
            shade = partial(axes.fill_between, freqs, color=CONTROL_COLOUR, lw=0)
            shade(low, high, alpha=0.3, label="Middle 80%")
            shade(least, most, alpha=0.12, label=f"All {len(controls)}")
            axes.legend(loc="upper right", fontsize=8, borderaxespad=0, labelspacing=0.3)
        axes.set(xlim=freqs[[0, -1]], yscale="log", xlabel="Frequency (Hz)")
        axes.set(ylim=(max(axes.get_ylim()[0], 1e-3), 100), ylabel="Share of the power, per Hz")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}%"))
        axes.yaxis.set_minor_formatter(NullFormatter())

    peak = comparison.freqs[comparison.own.argmax()]
    return embed(draw, f"The mean spectrum, which is highest at {peak} Hz", height=3.1)


def complexograms(epoch: Epoch | None, settings: FrontEndSettings) -> list[Image]:
    """Up to four clean sites of one epoch, on one colour scale."""
    if epoch is None or (found := entropy_maps(epoch, settings, most=4)) is None:
        return []
    sites, centres, maps = found
    extent = (0.25, settings.epoch_seconds - 0.25, centres[0] - 0.5, centres[-1] + 0.5)

    def draw(site: str, entropy: NDArray[np.float32], axes: Axes) -> None:
        image = axes.imshow(
            entropy, "magma", vmin=0.4, vmax=1, origin="lower", aspect="auto", interpolation="none"
        )
        image.set_extent(extent)
        axes.set(title=site, xlabel="Time (s)", ylabel="Band centre (Hz)")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.figure.colorbar(image, ax=axes, location="bottom", ticks=[0.4, 0.7, 1])

    return [
        embed(partial(draw, site, rows), f"Complexogram of {site}", width=_TILE_INCHES, height=2.3)
        for site, rows in zip(sites, maps, strict=True)
    ]


def _time_axis(axes: Axes, timeline: Timeline) -> float:
    """Set up the x axis, and give a column's width in its unit."""
    seconds = timeline.n_columns * timeline.step
    unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 180 else ("s", 1)
    axes.set(xlim=(0, seconds / size), xlabel=f"Time ({unit})")
    return timeline.step / size
