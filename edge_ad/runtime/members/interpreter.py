"""Running full-integer TFLite graphs on float input, with whichever runtime is installed."""

import importlib
from collections.abc import Sequence
from functools import cache
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from edge_ad._quiet import quiet_stderr
from edge_ad.errors import InputError

# Standardised inputs stop here in training too, so an outlier can stretch no int8 range.
CLIP = 5.0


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
    raise InputError(
        f"No TFLite runtime loads ({'; '.join(failures)}). Run `pip install ai-edge-litert`, "
        "or on 32-bit ARM `pip install tflite-runtime 'numpy<2'`."
    )


def runtime_name() -> str:
    """The runtime's package and its version."""
    from importlib.metadata import version

    package = runtime_module().__name__.partition(".")[0].replace("_", "-")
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
        return _from_steps(self.run(_to_steps(batch, self.input_scale)), self.output_scale)

    def run(self, steps: NDArray[np.int8]) -> NDArray[np.int8]:
        """The graph alone."""
        self._interpreter.set_tensor(self._source, steps)
        self._interpreter.invoke()
        output: NDArray[np.int8] = self._interpreter.get_tensor(self._sink)
        return output


class Int8Ensemble:
    """Networks of one shape, each with its scaling. Maps (n, ...) to (n_networks, n, n_classes).

    Their inputs are prepared in one go, since for a small graph that costs more than running it.
    """

    def __init__(
        self, networks: Sequence[Int8Network], scalings: Sequence[NDArray[np.float32]]
    ) -> None:
        if len({network.input_shape for network in networks}) > 1:
            raise ValueError("a member's graphs differ in their input")
        self._networks, shape = networks, networks[0].input_shape
        # Each is a pair of arrays that broadcast over (n_networks, n_batches, *shape).
        aligned = [s.reshape(2, *[1] * (len(shape) - s.ndim + 1), *s.shape[1:]) for s in scalings]
        self._scaling = np.stack(np.broadcast_arrays(*aligned), axis=1)
        inputs = np.stack([network.input_scale for network in networks], axis=1)
        self._input_scale = inputs.reshape(2, -1, 1, *[1] * len(shape))
        self._output_scale = np.stack([n.output_scale for n in networks], axis=1)[..., None, None]

    def __call__(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        n, size = len(features), self._networks[0].input_shape[0]
        if n % size:  # a graph takes a fixed number of sites
            features = features.take(np.arange(n + -n % size), axis=0, mode="clip")
        batches = features.reshape(-1, size, *features.shape[1:])
        steps = _to_steps(standardise(batches, self._scaling), self._input_scale)
        pairs = zip(self._networks, steps, strict=True)
        outputs = np.array([network.run(batch) for network, own in pairs for batch in own])
        by_network = outputs.reshape(len(steps), len(features), -1)[:, :n]
        return _from_steps(by_network, self._output_scale)


def _to_steps(values: NDArray[np.float32], scale: NDArray[np.float32]) -> NDArray[np.int8]:
    steps = np.rint(values / scale[0] + scale[1])
    # Casting alone would wrap an out-of-range value round to the opposite sign.
    return np.asarray(steps.clip(-128, 127), np.int8)


def _from_steps(steps: NDArray[np.int8], scale: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray((steps.astype(np.float32) - scale[1]) * scale[0])
