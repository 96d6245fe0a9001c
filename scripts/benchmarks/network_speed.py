"""Race the core's networks against LiteRT and ONNX Runtime, on one thread.

Needs the train and speed extras, and a C compiler. A time is for 16 sites through one graph. Each
rival takes the graph's own batch or all the sites at once, and LCADNet as it is stored or in its
paper's layers, whichever is faster. Every rival's answers are first checked against the core's.
"""

import ctypes
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import flatbuffers
import numpy as np
import onnxruntime
from _claims import Claim, report
from _racing import faster, race
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter
from numpy.typing import NDArray

import edge_ad
from edge_ad._quiet import quiet_stderr
from edge_ad.benchmark.graphs import as_float32, graphs_of
from edge_ad.benchmark.machine import ONE_THREAD, describe_machine
from edge_ad.core import _core
from edge_ad.core.networks.compiler import CompiledGraph, compile_graph
from edge_ad.reports.markdown import print_table
from edge_ad.training.backend import tensorflow

TARGETS = {"mobilenetv2": 1.25, "lcadnet-power": 1.25, "lcadnet": 1.6}
RIVALS = ["LiteRT int8", "LiteRT float32", "ONNX Runtime int8", "ONNX Runtime float32"]
HEADER = ["Network", "Core, µs", *(f"{rival}, µs" for rival in RIVALS), "Core's share of the peak"]
N_SITES = 16
MOST_DIFFERENCE = 0.08  # in a probability: float32 lacks the rounding of every layer

Run = Callable[[], Any]
Batches = list[NDArray[Any]]


class Timing(NamedTuple):
    """Microseconds, and multiply-adds in each."""

    core: float
    rivals: dict[str, float]
    rate: float
    peak: float


def claims() -> Iterator[Claim]:
    for name, target in TARGETS.items():
        found = timing(name)
        best = min(RIVALS, key=found.rivals.__getitem__)
        what = f"`{name}`'s graph, against the fastest of LiteRT and ONNX Runtime"
        claim = faster(what, [found.core, found.rivals[best]], "µs", target=target)
        yield claim._replace(detail=f"{claim.detail} in {best}")


def rows() -> Iterator[list[str]]:
    """Those under HEADER."""
    for name in TARGETS:
        core, rivals, rate, peak = timing(name)
        share = f"{rate / peak:.0%} of {peak / 1e3:.0f} GMAC/s"
        yield [name, *(f"{time:.1f}" for time in (core, *map(rivals.get, RIVALS))), share]


@cache
def timing(name: str) -> Timing:
    graph, _ = next(graphs_of(edge_ad.load_model(name).bundle))
    compiled = compile_graph(graph)
    batch_size, *shape = compiled.input_shape
    n_examples = N_SITES if batch_size > 1 else 1
    step, zero = compiled.input_scale
    noise = np.random.default_rng(0).normal(zero, 1 / step, (n_examples, *shape))
    inputs = noise.clip(-128, 127).astype(np.int8)
    outputs = np.empty((n_examples, *compiled.output_shape[1:]), np.int8)
    core = partial(
        _core.run_network, _core.open_network(compiled.plan, _core.paths()[0]), inputs, outputs
    )
    core()
    forms = [graph, with_batch_size(graph, N_SITES) if batch_size > 1 else in_papers_layers(graph)]
    entries = [entry for form in forms for entry in rival_runs(form, compiled, inputs)]
    for rival, run in entries:
        answers = probabilities(np.concatenate(run()), compiled)
        if np.abs(answers - probabilities(outputs, compiled)).max() > MOST_DIFFERENCE:
            sys.exit(f"{rival} and the core give different answers for {name}.")
    at_peak, ours, *theirs = (1e3 * ms for ms in race(peak_run(), core, *(r for _, r in entries)))
    timed = list(zip(entries, theirs, strict=True))
    best = {rival: min(time for (own, _), time in timed if own == rival) for rival in RIVALS}
    return Timing(ours, best, compiled.multiply_adds * n_examples / ours, peak_run()() / at_peak)


def probabilities(outputs: NDArray[Any], compiled: CompiledGraph) -> NDArray[Any]:
    step, zero = compiled.output_scale
    return (outputs.astype(float) - zero) * step if outputs.dtype == np.int8 else outputs


def rival_runs(
    graph: bytes, compiled: CompiledGraph, inputs: NDArray[np.int8]
) -> Iterator[tuple[str, Run]]:
    step, zero = compiled.input_scale
    n_batches = len(inputs) // compile_graph(graph).input_shape[0]
    for precision, content, values in (
        ("int8", graph, inputs),
        ("float32", as_float32(graph), (inputs.astype(np.float32) - zero) * step),
    ):
        yield f"LiteRT {precision}", litert_run(content, np.split(values, n_batches))
        yield f"ONNX Runtime {precision}", onnx_run(content, np.split(values, n_batches))


def litert_run(graph: bytes, batches: Batches) -> Run:
    with quiet_stderr():
        interpreter = Interpreter(model_content=graph, num_threads=1)
        interpreter.allocate_tensors()
    source = interpreter.get_input_details()[0]["index"]
    sink = interpreter.get_output_details()[0]["index"]

    def answer(batch: NDArray[Any]) -> Any:
        interpreter.set_tensor(source, batch)
        interpreter.invoke()
        return interpreter.get_tensor(sink)

    return lambda: [answer(batch) for batch in batches]


def onnx_run(graph: bytes, batches: Batches) -> Run:
    tensorflow()
    import tf2onnx

    logging.getLogger("tf2onnx").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, quiet_stderr():
        (path := Path(folder, "graph.tflite")).write_bytes(graph)
        model, _ = tf2onnx.convert.from_tflite(str(path), opset=17)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.SerializeToString(), options)
    feeds = [{session.get_inputs()[0].name: batch} for batch in batches]
    return lambda: [session.run(None, feed)[0] for feed in feeds]


def with_batch_size(graph: bytes, size: int) -> bytes:
    model = schema.ModelT.InitFromPackedBuf(bytearray(graph), 0)
    (main,) = model.subgraphs
    for index in (*main.inputs, *(operator.outputs[0] for operator in main.operators)):
        main.tensors[index].shape = [size, *main.tensors[index].shape[1:]]
    for operator in main.operators:
        if model.operatorCodes[operator.opcodeIndex].builtinCode == schema.BuiltinOperator.RESHAPE:
            shape = np.array(main.tensors[operator.outputs[0]].shape, "<i4")
            model.buffers[main.tensors[operator.inputs[1]].buffer].data = shape.view(np.uint8)
    return packed(model)


def in_papers_layers(graph: bytes) -> bytes:
    """LCADNet with a plain convolution and pool at its start. This undoes `fold_lcadnet`."""
    model = schema.ModelT.InitFromPackedBuf(bytearray(graph), 0)
    (main,) = model.subgraphs
    codes = [model.operatorCodes[operator.opcodeIndex].builtinCode for operator in main.operators]
    start, rest = map(
        codes.index, (schema.BuiltinOperator.DEPTHWISE_CONV_2D, schema.BuiltinOperator.CONV_2D)
    )
    first, pool, second = (main.operators[index] for index in (start, start + 1, rest))
    first.opcodeIndex, first.builtinOptionsType = second.opcodeIndex, second.builtinOptionsType
    first.builtinOptions, first.inputs = second.builtinOptions, [*main.inputs, *first.inputs[1:]]
    pool.outputs, main.operators = second.inputs[:1], [first, pool, *main.operators[rest:]]
    _, n_sites, n_times, _ = main.tensors[main.inputs[0]].shape
    _, _, n_columns, n_filters = main.tensors[second.inputs[0]].shape
    main.tensors[first.outputs[0]].shape = [1, n_sites - 2, n_times - 2, n_filters]
    for index, dtype in zip(first.inputs[1:], ("i1", "<i4"), strict=True):
        tensor = main.tensors[index]
        buffer, scales = model.buffers[tensor.buffer], tensor.quantization
        values = buffer.data.view(dtype).reshape(tensor.shape)[..., ::n_columns].swapaxes(0, -1)
        tensor.shape, buffer.data = values.shape, values.flatten().view(np.uint8)
        scales.scale, scales.zeroPoint = scales.scale[::n_columns], scales.zeroPoint[::n_columns]
        scales.quantizedDimension = 0
    return packed(model)


def packed(model: Any) -> bytes:
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    return bytes(builder.Output())


@cache
def peak_run() -> Callable[[], int]:
    source = Path(__file__).with_name("multiply_add_peak.c")
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "peak.so")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", library, source], check=True)
        return ctypes.CDLL(str(library)).multiply_add


if __name__ == "__main__":
    if not ONE_THREAD.items() <= os.environ.items():  # too late now that NumPy is loaded
        os.execve(sys.executable, sys.orig_argv, os.environ | ONE_THREAD)
    print(describe_machine())
    print_table(HEADER, rows())
    report(claims())
