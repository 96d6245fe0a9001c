"""Benchmarking a bundle, or a bare float graph."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from edge_ad._quiet import quiet_stderr
from edge_ad.benchmark.flops import count_flops
from edge_ad.benchmark.machine import ONE_THREAD
from edge_ad.benchmark.papers import MOBILENETV2_FLOPS, lcadnet_flops
from edge_ad.benchmark.records import Baseline, Benchmark, Timing
from edge_ad.benchmark.timing import latency
from edge_ad.errors import InputError
from edge_ad.runtime.bundle import Bundle, read_bundle, unpack_array
from edge_ad.runtime.catalog import shipped
from edge_ad.runtime.manifest import Manifest
from edge_ad.runtime.members.interpreter import Int8Network, runtime_module

_FEWEST_BASELINE_RUNS = 5


def benchmark_bundle(path: Path, n_epochs: int) -> Benchmark:
    """Count and time the bundle at `path`."""
    bundle = read_bundle(path)
    timing = _time_in_fresh_process(path, n_epochs)
    members = bundle.manifest.members
    return Benchmark(
        **msgspec.structs.asdict(timing),
        model=path.stem if path in shipped().values() else bundle.manifest.name,
        networks=sum(len(member.networks) for member in members),
        parameters=sum(member.parameters * len(member.networks) for member in members),
        flops=_executed_flops(bundle),
        paper_architecture_flops=_paper_architecture_flops(bundle.manifest),
        file_bytes=path.stat().st_size,
    )


def benchmark_baseline(name: str, parameters: int, graph: bytes, seconds: float = 5.0) -> Baseline:
    """Count a float32 graph's operations and time it on one thread for about `seconds`."""
    run, shape = float_network(graph)
    batch = np.random.default_rng(0).standard_normal(shape, np.float32)
    run(batch)
    runs: list[float] = []
    deadline = time.perf_counter() + seconds
    while (start := time.perf_counter()) < deadline or len(runs) < _FEWEST_BASELINE_RUNS:
        run(batch)
        runs.append(time.perf_counter() - start)
    times = msgspec.structs.asdict(latency(runs))
    return Baseline(**times, model=name, parameters=parameters, flops=count_flops(graph))


def float_network(
    graph: bytes,
) -> tuple[Callable[[NDArray[np.float32]], NDArray[np.float32]], tuple[int, ...]]:
    """A function that runs a float32 graph on one thread, and the shape of its input."""
    with quiet_stderr():
        interpreter = runtime_module().Interpreter(model_content=graph, num_threads=1)
        interpreter.allocate_tensors()
    (source,), (sink,) = interpreter.get_input_details(), interpreter.get_output_details()

    def run(batch: NDArray[np.float32]) -> NDArray[np.float32]:
        interpreter.set_tensor(source["index"], batch)
        interpreter.invoke()
        return np.asarray(interpreter.get_tensor(sink["index"]))

    return run, tuple(source["shape"])


def _time_in_fresh_process(path: Path, n_epochs: int) -> Timing:
    """Start-up time and peak memory mean nothing in a process that has done other work."""
    arguments = [str(path), str(n_epochs), str(time.monotonic())]
    child = subprocess.run(
        [sys.executable, "-P", "-m", "edge_ad.benchmark.timing", *arguments],
        env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
    )
    if child.returncode:
        said = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(said or f"Timing {path} ended with status {child.returncode}.")
    return msgspec.json.decode(child.stdout, type=Timing)


def _executed_flops(bundle: Bundle) -> int | None:
    counts: list[int | None] = []
    for member in bundle.manifest.members:
        n_queries = len(bundle.manifest.frontend.sites) if member.scope == "shared" else 1
        for graph in (network.graph for network in member.networks):
            if isinstance(graph, str):  # a shared one takes the sites in whole batches
                n_runs = -(-n_queries // Int8Network(bundle.files[graph]).input_shape[0])
                counts += [count_flops(bundle.files[graph])] * n_runs
            else:  # a multiplication and an addition for each stored value
                counts.append(2 * n_queries * unpack_array(bundle.files[graph.rows], "i1").size)
    return None if None in counts else sum(filter(None, counts))


def _paper_architecture_flops(manifest: Manifest) -> int | None:
    n_sites, total = len(manifest.frontend.sites), 0
    for member in manifest.members:
        n_runs = len(member.networks) * (n_sites if member.scope == "shared" else 1)
        if member.learner == "lcadnet":
            n_rows, n_columns = member.feature.shape(manifest.frontend)[-2:]
            total += n_runs * lcadnet_flops(n_rows, n_columns, len(manifest.classes))
        elif member.learner == "mobilenetv2":
            total += n_runs * MOBILENETV2_FLOPS
        else:
            return None
    return total
