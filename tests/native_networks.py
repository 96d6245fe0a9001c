"""Running int8 graphs in the core."""

import zipfile
from pathlib import Path

import numpy as np

from edge_ad.core import _core

SHIPPED = [
    "default", "default-8", "theta", "spectral", "mobilenetv2", "lcadnet", "lcadnet-power", "qeeg",
]  # fmt: skip


def shipped_graphs(name):
    with zipfile.ZipFile(Path(__file__).parents[1] / "models" / f"{name}.edgead") as bundle:
        return [bundle.read(each) for each in bundle.namelist() if each.endswith(".tflite")]


def run_plan(plan, inputs, output_shape):
    """The answers to a batch, which must be the same on every path."""
    answers = np.empty((len(_core.paths()), len(inputs), *output_shape), np.int8)
    for path, outputs in zip(_core.paths(), answers, strict=True):
        _core.run_network(_core.open_network(plan, path), inputs, outputs)
        np.testing.assert_array_equal(outputs, answers[0], path)
    return answers[0]


def run_compiled(compiled, inputs):
    return run_plan(compiled.plan, inputs, compiled.output_shape[1:])


def noise(compiled, n_examples=None):
    """Inputs of about the size that the shipped graphs were trained on. By default one batch."""
    batch_size, *shape = compiled.input_shape
    step, zero = compiled.input_scale
    values = np.random.default_rng(0).normal(zero, 1 / step, (n_examples or batch_size, *shape))
    return values.clip(-128, 127).astype(np.int8)
