"""The papers' figures, drawn from our results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from edge_ad.features.qeeg import SIDES, Z_LIMIT
from edge_ad.reports.reproduction import COLUMNS, Comparison

Captioned = dict[str, tuple[str, Figure]]
Floats = NDArray[np.float32]

_GROUPS = ("control", "AD")
_COLOURS = ("#0072b2", "#d55e00", "#999999")


def comparison_bars(tables: Sequence[Comparison], metric: int) -> Figure:
    """One metric of each table's rows, in its three columns."""
    figure, panels = _grid(len(tables), 1, 10, 2.8)
    for axes, table in zip(panels[:, 0], tables, strict=True):
        places = np.arange(len(table.rows))
        for column, name in enumerate(COLUMNS):
            heights = np.array([row[1 + column][metric] for row in table.rows], float)
            axes.bar(
                places + (column - 1) / 4, heights, 0.25, color=_COLOURS[column - 1], label=name
            )
        axes.set_xticks(places, [row.label for row in table.rows], rotation=45, ha="right")
        axes.set(title=table.title, ylabel=f"{table.metrics[metric]}, %")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def fold_violins(
    scores: Mapping[str, Sequence[Sequence[Sequence[float | None]]]], metrics: Sequence[str]
) -> Figure:
    """`scores[site][protocol][fold][metric]`, with a panel for each metric."""
    figure, panels = _grid(len(metrics), 1, 11, 1.7)
    for metric, axes in enumerate(panels[:, 0]):
        for place, protocols in enumerate(scores.values()):
            for side, folds in enumerate(protocols):
                values = [value for fold in folds if (value := fold[metric]) is not None]
                _violin(axes, values, place + (side - 0.5) * 0.4, 0.36, _COLOURS[side])
        axes.set_xticks(range(len(scores)), list(scores))
        axes.set(ylabel=f"{metrics[metric]}, %", ylim=(-3, 103))
    keys = [panels[0, 0].plot([], [], "o", color=colour)[0] for colour in _COLOURS[:2]]
    figure.legend(keys, COLUMNS[1:], loc="outside lower center", ncols=2)
    return figure


def entropy_maps(
    entropy: Mapping[str, Floats],
    rhythms: Sequence[str],
    label: NDArray[np.intp],
    recording: NDArray[np.str_],
) -> Figure:
    """Each site's (n_epochs, n_rhythms) as maps of epoch by recording, the AD group first."""
    owners = sorted(dict(zip(recording, label, strict=True)).items(), key=lambda item: -item[1])
    columns = [np.flatnonzero(recording == name) for name, _ in owners]
    figure, panels = _grid(len(rhythms), len(entropy), 5.5, 1.7)
    for across, (site, values) in enumerate(entropy.items()):
        for index, axes in enumerate(panels[:, across]):
            image = np.full((max(map(len, columns)), len(columns)), np.nan)
            for column, rows in enumerate(columns):
                image[: len(rows), column] = values[rows, index]
            figure.colorbar(axes.imshow(image, aspect="auto"), ax=axes)
            axes.axvline(sum(group for _, group in owners) - 0.5, color="red")
            axes.set(title=f"{site}, {rhythms[index]}", ylabel="epoch")
        panels[-1, across].set_xlabel("recording: AD left of the line, controls right")
    return figure


def entropy_violins(
    entropy: Mapping[str, Floats], rhythms: Sequence[str], label: NDArray[np.intp]
) -> Figure:
    """Each site's (n_epochs, n_rhythms), by group."""
    figure, panels = _grid(len(entropy), len(rhythms), 2.5, 2.3)
    for row, (site, values) in zip(panels, entropy.items(), strict=True):
        for index, axes in enumerate(row):
            for group in range(len(_GROUPS)):
                _violin(axes, values[label == group, index].tolist(), group, 0.8, _COLOURS[group])
            axes.set_xticks(range(len(_GROUPS)), _GROUPS)
            axes.set_title(f"{site}, {rhythms[index]}")
        row[0].set_ylabel("permutation entropy")
    return figure


def learning_curves(histories: Mapping[str, NDArray[np.float64]]) -> Figure:
    """Each pass's training loss, validation loss and validation accuracy."""
    figure, ((loss, accuracy),) = _grid(1, 2, 5, 3.4)
    for colour, (name, history) in zip(_COLOURS, histories.items(), strict=False):
        passes = np.arange(len(history)) + 1
        loss.plot(passes, history[:, 0], "--", color=colour, label=f"training, {name}")
        loss.plot(passes, history[:, 1], color=colour, label=f"validation, {name}")
        accuracy.plot(passes, 100 * history[:, 2], color=colour)
    loss.set(xlabel="pass", ylabel="cross-entropy")
    accuracy.set(xlabel="pass", ylabel="validation accuracy, %")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def embedding(points: Floats, label: NDArray[np.intp], person: NDArray[np.str_]) -> Figure:
    """Points of shape (n, 2), coloured by group and again by person."""
    figure, ((by_group, by_person),) = _grid(1, 2, 5, 4.4)
    for group, name in enumerate(_GROUPS):
        by_group.scatter(*points[label == group].T, 10, _COLOURS[group], label=name)
    by_group.legend()
    by_person.scatter(*points.T, 10, np.unique(person, return_inverse=True)[1] % 20, cmap="tab20")
    by_group.set(title="by group", xticks=[], yticks=[])
    by_person.set(title="by person", xticks=[], yticks=[])
    return figure


def feature_maps(maps: Mapping[str, Floats]) -> Figure:
    """Each layer's output, shape (n_groups, n_rows, n_columns), for one trial of each group."""
    figure, panels = _grid(len(maps), len(_GROUPS), 5, 2)
    for row, (layer, outputs) in zip(panels, maps.items(), strict=True):
        for axes, group, output in zip(row, _GROUPS, outputs, strict=True):
            image = axes.imshow(output, aspect="auto", vmin=0, vmax=outputs.max())
            axes.set(title=f"{layer}, {group}", xlabel="time step", ylabel="row")
        figure.colorbar(image, ax=row)
    return figure


def qeeg_images(images: Mapping[str, Floats]) -> Figure:
    """Squares of z-scores."""
    figure, (row,) = _grid(1, len(images), 3.1, 3.2)
    for axes, (kind, values) in zip(row, images.items(), strict=True):
        extent = (0, 2, len(SIDES[0]) - 0.5, -0.5)
        image = axes.imshow(
            values, "RdBu_r", aspect="auto", vmin=-Z_LIMIT, vmax=Z_LIMIT, extent=extent
        )
        axes.set_xticks((0.5, 1.5), ("left: slow to fast", "right"))
        axes.set(title=kind, yticks=[])
    row[0].set_yticks(
        range(len(SIDES[0])), ["/".join(dict.fromkeys(s)) for s in zip(*SIDES, strict=True)]
    )
    figure.colorbar(image, ax=row, label="z-score")
    return figure


def _grid(n_rows: int, n_columns: int, width: float, height: float) -> tuple[Figure, Any]:
    figure = Figure((n_columns * width, n_rows * height + 0.4), layout="constrained")
    return figure, figure.subplots(n_rows, n_columns, squeeze=False)


def _violin(axes: Any, values: Sequence[float], place: float, width: float, colour: str) -> None:
    if len(set(values)) > 1:  # a density needs some spread
        axes.violinplot([values], [place], widths=width, showextrema=False)["bodies"][0].set_color(
            colour
        )
    if values:
        axes.plot(place, np.median(values), "o", color=colour, markersize=4)
