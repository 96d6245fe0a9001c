"""The page of `bench --report`. It names no user, host or folder, so it can be shared."""

from collections.abc import Sequence
from pathlib import Path

from edge_ad.benchmark.papers import BASELINE_REMARKS, LATENCY_CAVEAT, PUBLISHED
from edge_ad.benchmark.records import STAGES, Baseline, Benchmark
from edge_ad.reports.page import write_page


def write_benchmarks(path: Path, results: Sequence[Benchmark], rivals: Sequence[Baseline]) -> None:
    """Write the page of one run's `results`, and of the baselines if it built any."""
    write_page(
        path,
        "benchmark.html",
        machine=results[-1].machine,
        results=results,
        rivals=rivals,
        stages=STAGES,
        published=PUBLISHED,
        caveat=LATENCY_CAVEAT,
        remarks=BASELINE_REMARKS,
    )
