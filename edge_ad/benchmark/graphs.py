"""A bundle's graphs alone, without the code around them, in int8 and in float32."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from edge_ad._quiet import quiet_stderr
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.members.interpreter import Int8Network, runtime_module

Run = Callable[[], object]


def graphs_of(bundle: Bundle) -> Iterator[tuple[bytes, int]]:
    """Each graph, and how often it runs in an epoch: a shared one takes the sites in batches."""
    for member in bundle.manifest.members:
        n_queries = len(bundle.manifest.frontend.sites) if member.scope == "shared" else 1
        for name in (network.graph for network in member.networks):
            if isinstance(name, str):
                graph = bundle.files[name]
                yield graph, -(-n_queries // Int8Network(graph).input_shape[0])


def epoch_runs(bundle: Bundle) -> dict[str, Run]:
    """What runs one epoch's graphs, by "int8" and "float32", as far as there are such."""
    graphs = list(graphs_of(bundle))
    if not graphs:
        return {}
    runs = {"int8": _all_of(graphs)}
    with suppress(ImportError):  # tflite-runtime ships no schema
        runs["float32"] = _all_of([(as_float32(graph), n) for graph, n in graphs])
    return runs


def bare_run(graph: bytes) -> Run:
    """What runs `graph` once, on noise and one thread."""
    with quiet_stderr():
        interpreter = runtime_module().Interpreter(model_content=graph, num_threads=1)
        interpreter.allocate_tensors()
    (source,) = interpreter.get_input_details()
    noise = np.random.default_rng(0).standard_normal(source["shape"])
    batch = (noise * (20 if source["dtype"] == np.int8 else 1)).astype(source["dtype"])

    def run() -> None:
        interpreter.set_tensor(source["index"], batch)
        interpreter.invoke()

    run()
    return run


def as_float32(graph: bytes) -> bytes:
    """The same operators on float32, with the weights that the int8 ones stand for."""
    schema = importlib.import_module("ai_edge_litert.schema_py_generated")
    model = schema.ModelT.InitFromPackedBuf(bytearray(graph), 0)
    (main,) = model.subgraphs
    for tensor in main.tensors:
        if tensor.quantization is None or tensor.quantization.scale is None:
            continue
        if (data := model.buffers[tensor.buffer].data) is not None and len(data):
            steps = data.view("i1" if tensor.type == schema.TensorType.INT8 else "<i4")
            # A new buffer, as tensors with different scales may share the old one.
            tensor.buffer = len(model.buffers)
            model.buffers.append(schema.BufferT())
            model.buffers[-1].data = _values(steps.reshape(tensor.shape), tensor.quantization)
        tensor.type, tensor.quantization = schema.TensorType.FLOAT32, None
    _drop_rescaling(model, schema.BuiltinOperator.QUANTIZE)
    builder = importlib.import_module("flatbuffers").Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    return bytes(builder.Output())


def _values(steps: Any, quantization: Any) -> Any:
    shape = [-1 if axis == quantization.quantizedDimension else 1 for axis in range(steps.ndim)]
    scale, zero = (
        each.reshape(shape) if steps.ndim > 1 else each
        for each in (quantization.scale, quantization.zeroPoint)
    )
    return ((steps - zero) * scale).astype("<f4").ravel().view(np.uint8)


def _drop_rescaling(model: Any, code: int) -> None:
    """Remove the operators that only take int8 values from one scale to another."""
    (main,), kept = model.subgraphs, []
    source: dict[int, int] = {}
    for operator in main.operators:
        operator.inputs = [source.get(index, index) for index in operator.inputs]
        if model.operatorCodes[operator.opcodeIndex].builtinCode == code:
            source[operator.outputs[0]] = operator.inputs[0]
        else:
            kept.append(operator)
    main.operators, main.outputs = kept, [source.get(index, index) for index in main.outputs]


def _all_of(graphs: list[tuple[bytes, int]]) -> Run:
    runs = [run for graph, n in graphs for run in [bare_run(graph)] * n]
    return lambda: [run() for run in runs]
