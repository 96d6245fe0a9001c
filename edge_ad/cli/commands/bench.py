"""`edge-ad bench`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad._text import counted
from edge_ad.benchmark.papers import BASELINE_REMARKS, LATENCY_CAVEAT, PUBLISHED
from edge_ad.cli.boards import wiring_option
from edge_ad.cli.options import engine_option, json_option
from edge_ad.cli.output import emit, note, say, table
from edge_ad.errors import InputError
from edge_ad.reports.destination import PAGE

if TYPE_CHECKING:
    from edge_ad.benchmark.records import Baseline, Benchmark, Comparison, Latency


@click.command("bench")
@click.option(
    "--model",
    "names",
    metavar="NAME|FILE",
    multiple=True,
    help="A shipped model or a .edgead bundle; may be repeated.  [default: all shipped]",
)
@click.option(
    "--epochs",
    type=click.IntRange(1, 100_000),
    default=200,
    show_default=True,
    help="How many epochs to time for each model.",
)
@click.option(
    "--compare",
    "old_path",
    type=click.Path(path_type=Path),
    metavar="OLD.json",
    help="Compare with an earlier run that was saved with --json.",
)
@click.option(
    "--baselines",
    is_flag=True,
    help="Also build and time the networks that the LCADNet paper compares itself with. This is "
    "slow, and needs the train extra.",
)
@click.option(
    "--report",
    "report_path",
    type=click.Path(path_type=Path, readable=False),
    metavar="F.html",
    help="Also write an HTML report.",
)
@click.option(
    "--target",
    type=click.Choice(["cortex-m4"]),
    help="Build the model's firmware, and count its memory and instructions in an emulator.",
)
@click.option(
    "--board",
    type=click.Choice(["cyton", "cyton-daisy"]),
    help="The board that the firmware of --target reads.  [default: the smaller one that the model "
    "can use]",
)
@wiring_option
@engine_option
@json_option
def command(
    names: tuple[str, ...],
    epochs: int,
    old_path: Path | None,
    baselines: bool,
    report_path: Path | None,
    target: str | None,
    board: str | None,
    wiring: tuple[str, ...] | None,
    engine: str | None,
    as_json: bool,
) -> None:
    """Measure each model's size, speed and memory on this computer.

    Synthetic EEG goes from a board's bytes to a vote, on one thread. No board or data is needed.

    \b
    Example:
      edge-ad bench --report my-pi.html
      edge-ad bench --json > before.json
      edge-ad bench --compare before.json
      edge-ad bench --target cortex-m4 --model lcadnet
    """
    from edge_ad.benchmark.compare import read_benchmarks
    from edge_ad.benchmark.measure import benchmark_baseline, benchmark_bundle
    from edge_ad.runtime.catalog import find_bundle, shipped
    from edge_ad.training.backend import keras

    if target:
        from edge_ad.cli.footprints import show_footprints

        if old_path or baselines or report_path or engine:
            raise InputError("--target takes no --compare, --baselines, --report or --engine.")
        show_footprints(names, board, wiring, as_json=as_json)
        return
    if board or wiring:
        raise InputError("--board and --channels need --target cortex-m4. Add it, or omit them.")
    paths = [find_bundle(name) for name in names or shipped()]
    if not paths:
        raise InputError("No shipped model is installed. Give a bundle with --model.")
    old = read_benchmarks(old_path) if old_path else None
    if report_path:
        PAGE.check(report_path)
    if baselines:
        keras()  # if it is missing, say so before the wait

    results = []
    for path in paths:
        note(f"Timing {path.stem}...")
        results.append(benchmark_bundle(path, epochs, engine))
    changes = _changes(old, results) if old else []
    rivals = []
    if baselines:
        from edge_ad.papers.baselines import baseline_graphs

        note("Building the baselines, which takes a few minutes...")
        rivals = [benchmark_baseline(*built) for built in baseline_graphs()]

    if as_json:
        _emit(results, rivals, changes)
    else:
        _show_models(results)
        _show_papers(rivals)
        _show_changes(changes)
    if report_path:
        from edge_ad.benchmark.page import write_benchmarks

        write_benchmarks(report_path, results, rivals)
        note(f"Report: {report_path}")


def _emit(
    results: Sequence["Benchmark"], rivals: Sequence["Baseline"], changes: Sequence["Comparison"]
) -> None:
    from msgspec import to_builtins

    measured: list[Benchmark | Baseline] = [*results, *rivals]
    for result in measured:
        paper = PUBLISHED.get(result.model)
        caveat = LATENCY_CAVEAT if paper and paper.latency_ms else None
        published = paper._asdict() | {"caveat": caveat} if paper else None
        record = to_builtins(result)
        emit({"type": record["type"], "model": result.model} | record | {"published": published})
    for change in changes:
        emit(to_builtins(change))


def _changes(old: Mapping[str, "Benchmark"], results: Sequence["Benchmark"]) -> list["Comparison"]:
    from edge_ad.benchmark.compare import compare

    changes = []
    for new in results:
        if new.model not in old:
            note(f"The earlier run has no {new.model} to compare with.")
            continue
        if old[new.model].machine != new.machine:
            note(f"The earlier run of {new.model} was on: {old[new.model].machine}")
        changes += compare(old[new.model], new)
    return changes


def _show_models(results: Sequence["Benchmark"]) -> None:
    say(f"{results[-1].machine}\n")
    table(
        ["model", "networks", "parameters", "MFLOPs an epoch", "as the paper draws it", "file kB"],
        (
            [
                r.model,
                r.networks,
                f"{r.parameters:,}",
                _scaled(r.flops, 1e6),
                _scaled(r.paper_architecture_flops, 1e6),
                f"{r.file_bytes / 1e3:,.0f}",
            ]
            for r in results
        ),
    )
    for r in results:
        say(
            f"\n{r.model}, {r.engine} engine: {r.realtime_factor:,.0f}x real time, "
            f"start-up {r.startup_ms:,.0f} ms, peak memory {r.peak_memory_mb:.0f} MB"
        )
        epochs = counted(r.epochs, "epoch")
        say(f"  {epochs} of {r.epoch_seconds:g} s, synthetic EEG as {r.board} bytes")
        if r.int8_ms:
            in_litert = (("int8", r.litert_int8_ms), ("float32", r.float32_ms))
            rivals = ", ".join(
                f"{ms:.3f} ms in {kind} ({ms / r.int8_ms:.2f}x)" for kind, ms in in_litert if ms
            )
            say(f"  its graphs alone: {r.int8_ms:.3f} ms in int8{rivals and f'; LiteRT {rivals}'}")
        stages: dict[str, Latency] = {**r.stages, "whole epoch": r}
        table(
            ["  ms", "p50", "p95", "p99"],
            (
                [f"  {name}", f"{t.p50_ms:.3f}", f"{t.p95_ms:.3f}", f"{t.p99_ms:.3f}"]
                for name, t in stages.items()
            ),
        )


def _show_papers(rivals: Sequence["Baseline"]) -> None:
    say("\nThe papers' own figures for one network, not measured here:")
    papers = {name: PUBLISHED[name] for name in ("lcadnet", "mobilenetv2")}
    table(
        ["network", "parameters", "GFLOPs", "ms", "source"],
        (
            [p.network, f"{p.parameters:,}", p.gflops or "-", p.latency_ms or "-", p.source]
            for p in papers.values()
        ),
    )
    say(LATENCY_CAVEAT)
    if not rivals:
        return
    say("\nBuilt here with random weights, as float32 TFLite, beside the LCADNet paper's Table 5:")
    table(
        ["network", "parameters", "paper's", "GFLOPs", "paper's", "p50 ms", "paper's (GPU)"],
        (
            [
                (paper := PUBLISHED[r.model]).network,
                f"{r.parameters:,}",
                f"{paper.parameters:,}",
                _scaled(r.flops, 1e9),
                paper.gflops,
                f"{r.p50_ms:.2f}",
                paper.latency_ms,
            ]
            for r in rivals
        ),
    )
    for remark in BASELINE_REMARKS:
        say(remark)


def _show_changes(changes: Sequence["Comparison"]) -> None:
    if not changes:
        return
    say("\nAgainst the earlier run:")
    table(
        ["model", "figure", "old", "new", "change", ""],
        (
            [
                c.model,
                c.figure,
                f"{c.old:,.12g}",
                f"{c.new:,.12g}",
                f"{c.new / c.old - 1:+.0%}" if c.old else "-",
                "REGRESSION" if c.regression else "",
            ]
            for c in changes
        ),
    )
    say(f"Regressions: {sum(c.regression for c in changes)}.")


def _scaled(flops: int | None, unit: float) -> str:
    return "-" if flops is None else f"{flops / unit:,.4f}"
