"""What quantization did to each layer: an int8 graph run beside its float one.

TensorFlow Lite's own debugger feeds each layer int8 inputs on both sides, so it does not show how
an error grows through the network.
"""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad._progress import Progress
from edge_ad._quiet import quiet_stderr
from edge_ad.core.networks.tflite import Graph, Tensor
from edge_ad.reports.quantization import LayerError, QuantizedNetwork
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.classifiers.interpreter import runtime_module, standardise
from edge_ad.runtime.layers import Layer, layers_of
from edge_ad.training.arrays import load_arrays
from edge_ad.training.conversion import in_batches, to_float32
from edge_ad.training.learners.catalog import Network
from edge_ad.training.networks import trained
from edge_ad.training.run import Run, Slot, read_run, slots, validation_path

_MOST_HELD_OUT = 512


def layer_errors(folder: Path, bundle: Bundle, progress: Progress) -> list[QuantizedNetwork]:
    """Of each network of the run that `bundle` was quantized from."""
    run, found = read_run(folder), list[QuantizedNetwork]()
    learners = {slot: run.recipe.members[slot.member].learner for slot in slots(run)}
    networks = {slot: each for slot, each in learners.items() if isinstance(each, Network)}
    for slot, learner in networks.items():
        progress("Comparing layers", len(found), len(networks))
        network, scaling, representative = trained(run, folder, slot)
        held_out = standardise(_held_out(run, folder, slot), scaling)
        graph = bundle.files[f"{slot.name}.tflite"]
        layers = compare_layers(learner.for_device(network), graph, representative, held_out)
        found.append(QuantizedNetwork(slot.name, learner.name, len(representative), layers))
    progress("Comparing layers", len(found), len(networks))
    return found


def compare_layers(
    network: Any, graph: bytes, representative: NDArray[np.float32], held_out: NDArray[np.float32]
) -> list[LayerError]:
    """The input, and then each layer of `graph`, which is `network` in int8."""
    int8 = Graph(graph)
    (source,) = int8.inputs
    exact = to_float32(network, source.shape)
    twins, sums = _twins(int8, Graph(exact)), dict[Tensor, NDArray[np.float64]]()
    run_float, run_int8 = _Probe(exact), _Probe(graph)
    clipped_elsewhere: dict[Tensor, list[float]] = {tensor: [] for tensor in twins}
    for batch in in_batches(held_out, source.shape[0]):
        run_float(batch)
        for tensor, twin in twins.items():
            clipped_elsewhere[tensor].append(_clipped(run_float.values(twin), tensor))
    for batch in (batches := in_batches(representative, source.shape[0])):
        step, zero = source.scale
        run_float(batch)
        run_int8(np.rint(batch / step + zero).clip(-128, 127).astype(np.int8))
        for tensor, twin in twins.items():
            (step, zero), wanted = tensor.scale, run_float.values(twin)
            error = (run_int8.values(tensor) - zero) * step - wanted
            means = [np.mean(error**2), wanted.mean(), np.mean(wanted**2), _clipped(wanted, tensor)]
            sums[tensor] = sums.get(tensor, 0) + np.array(means) / len(batches)

    errors = {
        tensor: float(np.sqrt(squared / max(power - mean**2, 1e-12)))
        for tensor, (squared, mean, power, _) in sums.items()
    }
    first = Layer("input", "", source.shape[1:], 0, 0, int(np.prod(source.shape[1:])))
    steps = [(source, []), *((each.output, each.inputs) for each in int8.operators)]
    rows, carried = [], dict[Tensor, float]()
    for layer, (tensor, inputs) in zip([first, *layers_of(int8)], steps, strict=True):
        before = max((carried.get(each, 0) for each in inputs), default=0)
        carried[tensor] = errors.get(tensor, before)
        if tensor in errors:
            step, zero = tensor.scale
            rows.append(
                LayerError(
                    layer,
                    ((-128 - zero) * step, (127 - zero) * step),
                    float(sums[tensor][3]),
                    float(np.mean(clipped_elsewhere[tensor] or 0)),
                    errors[tensor],
                    errors[tensor] - before,
                )
            )
        else:
            rows.append(LayerError(layer))
    return rows


class _Probe:
    """A graph that keeps every tensor of its last run."""

    def __init__(self, graph: bytes) -> None:
        with quiet_stderr(), warnings.catch_warnings(action="ignore"):  # of its memory
            self._interpreter = runtime_module().Interpreter(
                model_content=graph, experimental_preserve_all_tensors=True
            )
            self._interpreter.allocate_tensors()

    def __call__(self, batch: NDArray[Any]) -> None:
        self._interpreter.set_tensor(self._interpreter.get_input_details()[0]["index"], batch)
        self._interpreter.invoke()

    def values(self, tensor: Tensor) -> NDArray[np.float64]:
        return np.asarray(self._interpreter.get_tensor(tensor.index), np.float64)


def _twins(int8: Graph, exact: Graph) -> dict[Tensor, Tensor]:
    """The float tensor of each int8 one that has one. Both graphs keep the order of operators."""

    def keyed(graph: Graph) -> Iterator[tuple[object, Tensor]]:
        for each in graph.operators:
            # The converter tells equal names apart by a number, and not alike in both graphs.
            name = re.sub(r"[0-9]+$", "", each.output.name.split(";")[0])
            yield (each.name, each.output.shape, name), each.output

    twins, left = {int8.inputs[0]: exact.inputs[0]}, list(keyed(exact))
    for key, tensor in keyed(int8):
        place = next((i for i, (other, _) in enumerate(left) if other == key), None)
        if place is not None and tensor.is_int8:
            twins[tensor] = left.pop(place)[1]
    return twins | {int8.outputs[0]: exact.outputs[0]}


def _clipped(values: NDArray[np.float64], tensor: Tensor) -> float:
    step, zero = tensor.scale
    # A softmax's range stops one step short of 1.
    return float(np.mean(np.abs(values / step + zero + 0.5) > 128.5))


def _held_out(run: Run, folder: Path, slot: Slot) -> NDArray[np.float32]:
    stored = load_arrays(validation_path(folder, slot.fold))
    features = stored[f"features{slot.member}"]
    if slot.site is not None:
        features = features[:, run.recipe.frontend.sites.index(slot.site)]
    elif run.recipe.members[slot.member].scope == "shared":
        features = features[stored["good"]]
    return np.asarray(features[:: len(features) // _MOST_HELD_OUT + 1], np.float32)
