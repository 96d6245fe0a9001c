"""Running one full-integer TFLite graph on float input, with whichever runtime is installed."""

import importlib
from functools import cache
from importlib.metadata import version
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
        self._input_step, self._input_zero = source["quantization"]
        self._output_step, self._output_zero = sink["quantization"]
        if not (self._input_step > 0 and self._output_step > 0):
            raise ValueError("a graph has no int8 scale")

    def __call__(self, batch: NDArray[np.float32]) -> NDArray[np.float32]:
        steps = np.rint(batch / np.float32(self._input_step) + np.float32(self._input_zero))
        # Casting alone would wrap an out-of-range value round to the opposite sign.
        self._interpreter.set_tensor(self._source, np.clip(steps, -128, 127).astype(np.int8))
        self._interpreter.invoke()
        output: NDArray[np.float32] = self._interpreter.get_tensor(self._sink).astype(np.float32)
        return (output - np.float32(self._output_zero)) * np.float32(self._output_step)
