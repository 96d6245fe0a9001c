"""A bundle's graphs alone, without the code around them, in int8 and in float32."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from edge_ad._quiet import quiet_stderr
from edge_ad.core.networks.tflite import Graph
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.classifiers.interpreter import Int8Ensemble, MissingRuntime, runtime_module
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.manifest import MemberSpec

Run = Callable[[], object]


def graphs_of(bundle: Bundle) -> Iterator[tuple[bytes, int]]:
    """Each graph, and how often LiteRT runs it in an epoch: it takes the sites in batches."""
    for member in bundle.manifest.members:
        for graph, _, n_examples in _graphs_of_member(bundle, member):
            yield graph, _count_batches(graph, n_examples)


def epoch_runs(model: Judge) -> dict[str, Run]:
    """What runs one epoch's graphs: "int8" on the model's engine, and the others in LiteRT."""
    in_use: list[Run] = []
    for member in model.members:
        for graph, site, n_examples in _graphs_of_member(model.bundle, member.spec):
            if isinstance(member.classifiers[site], Int8Ensemble):
                in_use += [bare_run(graph)] * _count_batches(graph, n_examples)
            else:
                in_use.append(native_run(graph, n_examples))
    if not in_use:
        return {}
    graphs, runs = list(graphs_of(model.bundle)), {"int8": _in_a_row(in_use)}
    with suppress(MissingRuntime, ImportError):  # tflite-runtime ships no schema
        runs["litert_int8"] = _all_of(graphs)
        runs["float32"] = _all_of([(as_float32(graph), n) for graph, n in graphs])
    return runs


def native_run(graph: bytes, n_examples: int) -> Run:
    """What runs `graph` in the core, on so many examples of noise."""
    from edge_ad import core
    from edge_ad.core import _core
    from edge_ad.core.networks.compiler import compile_graph

    compiled = compile_graph(graph)
    network = _core.open_network(compiled.plan, str(core.PATH))
    inputs = _noise((n_examples, *compiled.input_shape[1:]), np.int8)
    outputs = np.empty((n_examples, *compiled.output_shape[1:]), np.int8)
    return lambda: _core.run_network(network, inputs, outputs)


def bare_run(graph: bytes) -> Run:
    """What runs `graph` once in LiteRT, on noise and one thread."""
    with quiet_stderr():
        interpreter = runtime_module().Interpreter(model_content=graph, num_threads=1)
        interpreter.allocate_tensors()
    (source,) = interpreter.get_input_details()
    batch = _noise(source["shape"], source["dtype"])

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


def _graphs_of_member(
    bundle: Bundle, member: MemberSpec
) -> Iterator[tuple[bytes, str | None, int]]:
    """Each graph, the one site that it serves if any, and its examples in an epoch."""
    n_examples = len(bundle.manifest.frontend.sites) if member.scope == "shared" else 1
    for network in member.networks:
        if isinstance(network.graph, str):
            yield bundle.files[network.graph], network.site, n_examples


def _count_batches(graph: bytes, n_examples: int) -> int:
    return -(-n_examples // Graph(graph).inputs[0].shape[0])


def _noise(shape: tuple[int, ...], dtype: Any) -> Any:
    noise = np.random.default_rng(0).standard_normal(shape)
    return (noise * (20 if dtype == np.int8 else 1)).astype(dtype)


def _all_of(graphs: list[tuple[bytes, int]]) -> Run:
    return _in_a_row([run for graph, n in graphs for run in [bare_run(graph)] * n])


def _in_a_row(runs: list[Run]) -> Run:
    return lambda: [run() for run in runs]
