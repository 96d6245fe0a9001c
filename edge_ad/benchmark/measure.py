"""Benchmarking a bundle, or a bare float graph."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

import msgspec

from edge_ad.benchmark.graphs import Run, bare_run, epoch_runs, graphs_of
from edge_ad.benchmark.machine import ONE_THREAD
from edge_ad.benchmark.papers import MOBILENETV2_FLOPS, lcadnet_flops
from edge_ad.benchmark.records import Baseline, Benchmark, Latency, Timing
from edge_ad.benchmark.timing import latency
from edge_ad.errors import InputError
from edge_ad.runtime.bundle import Bundle, unpack_array
from edge_ad.runtime.catalog import load_model, shipped
from edge_ad.runtime.layers import count_flops
from edge_ad.runtime.manifest import Manifest

_FEWEST_TURNS = 5


def benchmark_bundle(path: Path, n_epochs: int, engine: str | None = None) -> Benchmark:
    """Count and time the bundle at `path`."""
    model = load_model(path, engine=engine)
    bundle, timing = model.bundle, _time_in_fresh_process(path, n_epochs, model.engine.name)
    members = bundle.manifest.members
    graphs = {kind: each.p50_ms for kind, each in _in_turns(epoch_runs(model), n_epochs).items()}
    return Benchmark(
        **msgspec.structs.asdict(timing),
        model=path.stem if path in shipped().values() else bundle.manifest.name,
        networks=sum(len(member.networks) for member in members),
        parameters=sum(member.parameters * len(member.networks) for member in members),
        flops=_executed_flops(bundle),
        paper_architecture_flops=_paper_architecture_flops(bundle.manifest),
        file_bytes=path.stat().st_size,
        int8_ms=graphs.get("int8"),
        litert_int8_ms=graphs.get("litert_int8"),
        float32_ms=graphs.get("float32"),
    )


def benchmark_baseline(name: str, parameters: int, graph: bytes, seconds: float = 5.0) -> Baseline:
    """Count a float32 graph's operations and time it on one thread for about `seconds`."""
    times = msgspec.structs.asdict(_in_turns({name: bare_run(graph)}, 0, seconds)[name])
    return Baseline(**times, model=name, parameters=parameters, flops=count_flops(graph))


def _in_turns(runs: Mapping[str, Run], n_turns: int, seconds: float = 0) -> dict[str, Latency]:
    """Time each run in turn, so that a change in the load meets them all alike."""
    spent: dict[str, list[float]] = {name: [] for name in runs}
    deadline, left = time.perf_counter() + seconds, max(n_turns, _FEWEST_TURNS)
    while (left := left - 1) >= 0 or time.perf_counter() < deadline:
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            spent[name].append(time.perf_counter() - start)
    return {name: latency(times) for name, times in spent.items()}


def _time_in_fresh_process(path: Path, n_epochs: int, engine: str) -> Timing:
    """Start-up time and peak memory mean nothing in a process that has done other work."""
    arguments = [str(path), str(n_epochs), str(time.monotonic()), engine]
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
    counts = [each for graph, n in graphs_of(bundle) for each in [count_flops(graph)] * n]
    for member in bundle.manifest.members:
        n_queries = len(bundle.manifest.frontend.sites) if member.scope == "shared" else 1
        for graph in (network.graph for network in member.networks):
            if not isinstance(graph, str):  # a multiplication and an addition for each stored value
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
