"""The page of `quantize`: each layer in int8 against float."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from edge_ad.reports.page import write_page
from edge_ad.runtime.layers import Layer


class LayerError(NamedTuple):
    """A layer's output in int8. The figures are None if the float graph has no such tensor.

    Attributes
    ----------
    clipped, clipped_held_out : float
        The share of the float values that lie outside `limits`: on the representative examples,
        and on the validation people's.
    error : float
        The RMS difference from float, over the float values' standard deviation.
    added : float
        By how much `error` exceeds that of the layer's inputs.
    """

    layer: Layer
    limits: tuple[float, float] | None = None
    clipped: float | None = None
    clipped_held_out: float | None = None
    error: float | None = None
    added: float | None = None


class QuantizedNetwork(NamedTuple):
    """One of a run's networks, and the number of representative examples that it was tried on."""

    name: str
    learner: str
    n_examples: int
    layers: list[LayerError]

    @property
    def worst(self) -> int:
        """The index of the layer that adds the most error."""
        return max(range(len(self.layers)), key=lambda index: self.layers[index].added or 0)

    @property
    def worst_in_words(self) -> str:
        """That layer, and what it adds."""
        row = self.layers[self.worst]
        called = " ".join(filter(None, (row.layer.name, row.layer.operator)))
        return (
            f"layer {self.worst} of {self.name} ({called}), which adds an error of "
            f"{row.added or 0:.1%}"
        )


def worst_network(networks: Sequence[QuantizedNetwork]) -> QuantizedNetwork | None:
    """The one whose worst layer adds the most error."""
    return max(networks, key=lambda each: each.layers[each.worst].added or 0, default=None)


def write_quantization(
    path: Path,
    model: str,
    parity: Mapping[str, float],
    faults: Sequence[str],
    networks: Sequence[QuantizedNetwork],
) -> None:
    """Write the page. `faults` are the limits of the parity check that int8 broke."""
    values = {"parity": parity, "faults": faults, "worst": worst_network(networks)}
    write_page(path, "quantization.html", model=model, networks=networks, **values)
