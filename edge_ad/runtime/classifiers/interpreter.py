"""Running full-integer TFLite graphs on float input, with whichever TFLite runtime is installed."""

import importlib
from collections.abc import Sequence
from functools import cache
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from edge_ad._quiet import quiet_stderr
from edge_ad.errors import InputError
from edge_ad.runtime.voting import to_scores

# Standardised inputs stop here in training too, so an outlier can stretch no int8 range.
CLIP = 5.0


class MissingRuntime(InputError):
    """A graph needs LiteRT, which does not load here."""


@cache
def runtime_module() -> ModuleType:
    """LiteRT's interpreter module, or that of its predecessor on 32-bit ARM."""
    failures = []
    for package in ("ai_edge_litert", "tflite_runtime"):
        if package == "tflite_runtime" and not np.__version__.startswith("1."):
            failures.append("tflite-runtime needs NumPy 1")
            continue
        try:
            return importlib.import_module(f"{package}.interpreter")
        except (ImportError, OSError) as error:
            failures.append(str(error))
    raise MissingRuntime(
        f"No TFLite runtime loads ({'; '.join(failures)}). Run `pip install ai-edge-litert`, "
        "or on 32-bit ARM with Python 3.11 `pip install tflite-runtime 'numpy<2'`. The native "
        "engine runs the shipped models without either."
    )


def runtime_name() -> str:
    """The runtime's package and its version, or that there is none."""
    from importlib.metadata import version

    try:
        package = runtime_module().__name__.partition(".")[0].replace("_", "-")
    except MissingRuntime:
        return "no TFLite runtime"
    return f"{package} {version(package)}"


def standardise(examples: NDArray[np.float32], scaling: NDArray[np.float32]) -> NDArray[np.float32]:
    """A network's input: `examples` less the centre, over the spread, clipped, in one channel."""
    return np.asarray(np.clip((examples - scaling[0]) / scaling[1], -CLIP, CLIP)[..., None])


class Int8Network:
    """Maps a float batch of `input_shape` to class probabilities of `output_shape`.

    Raises
    ------
    ValueError
        If `graph` does not load or is not int8 at both ends.
    """

    def __init__(self, graph: bytes) -> None:
        module = runtime_module()
        try:
            with quiet_stderr():  # it announces its delegate on first use
                self._interpreter = module.Interpreter(model_content=graph, num_threads=1)
                self._interpreter.allocate_tensors()
        except RuntimeError as error:
            raise ValueError(str(error).strip()) from error
        (source,) = self._interpreter.get_input_details()
        (sink,) = self._interpreter.get_output_details()
        if source["dtype"] != np.int8 or sink["dtype"] != np.int8:
            raise ValueError("a graph is not int8")
        self.input_shape = tuple(source["shape"].tolist())
        self.output_shape = tuple(sink["shape"].tolist())
        self._source, self._sink = source["index"], sink["index"]
        self.input_scale = np.array(source["quantization"], np.float32)  # the step, and the zero
        self.output_scale = np.array(sink["quantization"], np.float32)
        if not (self.input_scale[0] > 0 and self.output_scale[0] > 0):
            raise ValueError("a graph has no int8 scale")

    def __call__(self, batch: NDArray[np.float32]) -> NDArray[np.float32]:
        step, zero = self.input_scale
        # Casting alone would wrap an out-of-range value round to the opposite sign.
        steps = np.rint(batch / step + zero).clip(-128, 127).astype(np.int8)
        step, zero = self.output_scale
        return np.asarray((self.run(steps).astype(np.float32) - zero) * step)

    def run(self, steps: NDArray[np.int8]) -> NDArray[np.int8]:
        """The graph alone."""
        self._interpreter.set_tensor(self._source, steps)
        self._interpreter.invoke()
        output: NDArray[np.int8] = self._interpreter.get_tensor(self._sink)
        return output


class Int8Ensemble:
    """Networks, each with its scaling. Maps (n, ...) to their mean scores, (n, n_classes)."""

    def __init__(
        self, networks: Sequence[Int8Network], scalings: Sequence[NDArray[np.float32]]
    ) -> None:
        self._networks = list(zip(networks, scalings, strict=True))
        self.shapes = {(network.input_shape, network.output_shape) for network in networks}

    def __call__(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        # A graph takes a fixed number of sites, so the last batch is filled up with repeats.
        n, size = len(features), self._networks[0][0].input_shape[0]
        batches = np.resize(features, (-(-n // size), size, *features.shape[1:]))
        probabilities = [
            np.concatenate([network(standardise(batch, scaling)) for batch in batches])[:n]
            for network, scaling in self._networks
        ]
        return np.asarray(to_scores(np.array(probabilities)).mean(axis=0), np.float32)
