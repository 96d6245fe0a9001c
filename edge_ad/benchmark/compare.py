"""Setting a benchmark beside an earlier one."""

from pathlib import Path

import msgspec

from edge_ad.benchmark.records import Benchmark, Comparison
from edge_ad.errors import InputError

# Timings of one build on a quiet machine differ by less than this.
TOLERANCE = 0.2
_SMALLEST_CHANGE = 0.02  # ms; the other figures never move by so little
_MAX_BYTES = 1 << 24


class _Line(msgspec.Struct):
    type: str


def read_benchmarks(path: Path) -> dict[str, Benchmark]:
    """The benchmarks, by model, in a file that `edge-ad bench --json` wrote."""
    remedy = "Make one with `edge-ad bench --json > FILE`."
    try:
        with path.open("rb") as file:
            lines = [line for line in file.read(_MAX_BYTES).splitlines() if line.strip()]
        found = [
            msgspec.json.decode(line, type=Benchmark)
            for line in lines
            if msgspec.json.decode(line, type=_Line).type == "benchmark"
        ]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from error
    except (msgspec.MsgspecError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved benchmark ({error}). {remedy}") from error
    if not found:
        raise InputError(f"{path} holds no benchmark. {remedy}")
    return {benchmark.model: benchmark for benchmark in found}


def compare(old: Benchmark, new: Benchmark) -> list[Comparison]:
    """Every figure that both have. Tail latencies are left out: they mostly measure the load."""
    before = _figures(old)
    return [
        Comparison(new.model, name, was, now, now - was > max(TOLERANCE * was, _SMALLEST_CHANGE))
        for name, now in _figures(new).items()
        if now is not None and (was := before.get(name)) is not None
    ]


def _figures(benchmark: Benchmark) -> dict[str, float | None]:
    whole = ("p50_ms", "startup_ms", "peak_memory_mb", "flops", "file_bytes")
    stages = {f"{stage}.p50_ms": times.p50_ms for stage, times in benchmark.stages.items()}
    return stages | {name: getattr(benchmark, name) for name in whole}
