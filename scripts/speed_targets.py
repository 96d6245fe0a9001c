"""Measure the speed targets as ratios within one run, on one thread. Needs the dev extra and Linux.

Contenders take turns, and each time is the median over the turns, in CPU time. The signal is
synthetic. The tables are those of docs/speed.md.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

import msgspec
import numpy as np
from _files import SFREQ, write_csv, write_edf
from _live import EDGE_AD, screen_share, share_of_core, watch_stream
from _markdown import Claim, print_table, report
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

import edge_ad
from edge_ad.benchmark.graphs import bare_run, epoch_runs
from edge_ad.benchmark.machine import ONE_THREAD, describe_machine
from edge_ad.core import _core
from edge_ad.features.catalog import Complexogram
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.sites import SITES_19
from edge_ad.runtime.catalog import shipped
from edge_ad.training.backend import keras
from firmware_bridge.simulator.synthetic import synthetic_eeg

RELEASED = "f9af471"  # 0.1.0
ROOT = Path(__file__).parents[1]
TURNS, TURN_SECONDS = 11, 0.05
LIVE_SECONDS = 45
HOUR = 3600


def race(*contenders: Callable[[], object]) -> list[float]:
    """Milliseconds a call for each contender."""
    turns: list[list[float]] = [[] for _ in contenders]
    for _ in range(TURNS):
        for run, times in zip(contenders, turns, strict=True):
            calls, start = 0, time.thread_time()
            while (elapsed := time.thread_time() - start) < TURN_SECONDS:
                run()
                calls += 1
            times.append(elapsed / calls)
    return [1e3 * statistics.median(times) for times in turns]


def process_seconds(command: Sequence[object], scored: float = 0, source: Path = ROOT) -> float:
    """The CPU time of a command that uses the packages in `source`, and scores so many seconds."""
    environment = os.environ | {"PYTHONPATH": str(source)}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(list(map(str, command)), capture_output=True, cwd=source, env=environment)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode or (scored and json.loads(done.stdout)["clean_seconds"] < 0.9 * scored):
        sys.exit(f"{command} failed, or did not score the whole file: {done.stderr.decode()}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def race_processes(n_turns: int, *contenders: Callable[[], float]) -> list[float]:
    turns = [[run() for run in contenders] for _ in range(n_turns)]
    return [statistics.median(times) for times in zip(*turns, strict=True)]


def predicting(path: Path, seconds: int, *options: object, source: Path = ROOT) -> float:
    return process_seconds([*EDGE_AD, "predict", path, *options, "--json"], seconds, source)


def faster(what: str, times: Sequence[float], unit: str, *, target: float) -> Claim:
    ours, theirs = times
    ratio, detail = theirs / ours, f"{ours:.3g} {unit} against {theirs:.3g} {unit}"
    measured = f"{ratio:,.{2 * (ratio < 10)}f}x faster"
    return Claim(what, detail, measured, f"{target:g}x", ratio >= target)


def as_long(what: str, times: Sequence[float], *, target: float) -> Claim:
    ours, theirs = times
    ratio, detail = ours / theirs, f"{ours:.3g} s against {theirs:.3g} s"
    return Claim(what, detail, f"{ratio:.1f}x as long", f"{target:g}x", ratio <= target)


def stream(_: Path, __: Path | None) -> Iterator[Claim]:
    piped = share_of_core(watch_stream("default", LIVE_SECONDS, 1)[:-1])
    for what, share in (
        ("`stream --json`, 16 sites, bytes to verdict", piped),
        ("`stream` with its live screen", screen_share("default", LIVE_SECONDS)),
    ):
        detail = "the whole process, after start-up"
        yield Claim(what, detail, f"{share:.2%} of a core", "0.15%", share <= 0.0015)


def start(folder: Path, _: Path | None) -> Iterator[Claim]:
    write_edf(path := folder / "short.edf", 10)
    imports = [sys.executable, "-c", "import numpy, ai_edge_litert.interpreter"]
    times = race_processes(15, partial(predicting, path, 10), partial(process_seconds, imports))
    yield as_long("`predict`, 10 s of EDF, against importing NumPy and LiteRT", times, target=2)


def csv(folder: Path, _: Path | None) -> Iterator[Claim]:
    write_csv(path := folder / "hour.csv", 60)
    code = "import numpy, sys; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
    ours = partial(predicting, path, HOUR, "--sfreq", SFREQ, "--unit", "uV")
    times = race_processes(3, ours, partial(process_seconds, [sys.executable, "-c", code, path]))
    yield as_long("`predict`, an hour of CSV, against `numpy.loadtxt`", times, target=3)


def edf(folder: Path, released: Path | None) -> Iterator[Claim]:
    if released is None:
        (released := folder / "released").mkdir()
        archive = subprocess.run(["git", "archive", RELEASED], cwd=ROOT, stdout=subprocess.PIPE)
        if archive.returncode:
            sys.exit("This checkout lacks the released commit. Give its folder with --released.")
        subprocess.run(["tar", "-x", "-C", released], input=archive.stdout, check=True)
    write_edf(path := folder / "long.edf", 10 * HOUR)
    times = [predicting(path, 10 * HOUR, source=each) for each in (ROOT, released)]
    yield faster("`predict`, 10 hours of EDF, against 0.1.0", times, "s", target=4)


def lcadnet(_: Path, __: Path | None) -> Iterator[Claim]:
    keras().utils.set_random_seed(0)
    from edge_ad.papers.baselines import float_graph
    from edge_ad.training.conversion import to_int8
    from edge_ad.training.learners.lcadnet import build_lcadnet, fold_lcadnet

    epochs = np.random.default_rng(0).standard_normal((4, 16, 1280, 1), np.float32)
    model = build_lcadnet(epochs.shape[1:], 2)
    graphs = to_int8(fold_lcadnet(model), epochs), float_graph(model), to_int8(model, epochs)
    *times, stock = race(*map(bare_run, graphs))
    claim = faster("Int8 LCADNet, against the paper's layers in float32", times, "ms", target=1.5)
    yield claim._replace(detail=f"{claim.detail}; in int8 they take {stock:.3g} ms")


@cache
def filters(preset: Complexogram, sfreq: float) -> list[NDArray[np.float64]]:
    return [butter(4, band, "bandpass", fs=sfreq, output="sos") for band in preset.bands]


def plain_complexogram(
    x: NDArray[np.float32], preset: Complexogram, sfreq: float
) -> NDArray[np.float64]:
    """SciPy and antropy at their best: filters designed beforehand, and every call batched."""
    import antropy

    maps = []
    for sections in filters(preset, sfreq):
        windows = sliding_window_view(sosfiltfilt(sections, x), preset.window, axis=-1)
        rows = windows[:, :: preset.hop].reshape(-1, preset.window)
        maps.append(antropy.perm_entropy(rows, preset.order, preset.delay, normalize=True))
    return np.reshape(maps, (len(maps), len(x), -1)).swapaxes(0, 1)


def complexogram(_: Path, __: Path | None) -> Iterator[Claim]:
    manifest = edge_ad.load_model("mobilenetv2").manifest
    own = manifest.members[0].feature
    assert isinstance(own, Complexogram)
    paper = FrontEndSettings(sites=SITES_19, epoch_seconds=2)
    path = "avx2" if "avx2" in _core.complexogram_paths() else _core.complexogram_paths()[0]
    for name, preset, settings in (
        ("`mobilenetv2`'s", own, manifest.frontend),
        ("The paper's", Complexogram(), paper),
    ):
        x = synthetic_eeg(settings.epoch_seconds, settings.sfreq, sites=settings.sites).astype("f4")
        ours = partial(edge_ad.complexogram, x, settings.sfreq, **msgspec.structs.asdict(preset))
        theirs = partial(plain_complexogram, x, preset, settings.sfreq)
        with patch.object(sys.modules[edge_ad.complexogram.__module__], "_PATH", path):
            if np.mean(np.abs(ours() - theirs()) <= 1e-4) < 0.99:
                sys.exit("The two complexograms differ.")
            what = f"{name} complexogram with `{path}`, against SciPy + antropy"
            yield faster(what, race(ours, theirs), "ms", target=300)


def precisions() -> Iterator[list[str]]:
    for name in shipped():
        if runs := epoch_runs(edge_ad.load_model(name)):
            int8, floats = race(runs["int8"], runs["float32"])
            yield [name, f"{int8:.3f}", f"{floats:.3f}", f"{floats / int8:.2f}x"]


def main() -> None:
    if not ONE_THREAD.items() <= os.environ.items():  # too late now that NumPy is loaded
        os.execve(sys.executable, sys.orig_argv, os.environ | ONE_THREAD)
    targets = {f.__name__: f for f in (stream, start, csv, edf, lcadnet, complexogram)}
    parts = [*targets, "precisions"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--released", type=Path, help="a checkout of 0.1.0; else it comes from git")
    options = parser.parse_args()
    print(describe_machine())
    if "precisions" in options.only:
        print_table(["Model", "int8, ms", "float32, ms", "int8's gain"], precisions())
    with tempfile.TemporaryDirectory() as folder:
        released = options.released and options.released.absolute()
        chosen = [target for name, target in targets.items() if name in options.only]
        report(claim for target in chosen for claim in target(Path(folder), released))


if __name__ == "__main__":
    main()
