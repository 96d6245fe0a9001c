"""Measure the speed targets as ratios within one run, on one thread. Needs Linux.

Contenders take turns, and each time is the median over the turns, in CPU time; of `edge-ad bench`
it is the best turn. The signal is synthetic. The tables are those of docs/speed.md.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

import msgspec
import network_speed
import numpy as np
from _claims import Claim, report
from _files import SFREQ, write_csv, write_edf
from _live import EDGE_AD, screen_share, share_of_core, watch_stream
from _racing import faster, race
from _released import ROOT, V0_1, V0_2, environment_of, unpack_release
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

import edge_ad
from edge_ad.benchmark.machine import ONE_THREAD, describe_machine
from edge_ad.core import _core
from edge_ad.features.catalog import Complexogram
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.sites import SITES_19
from edge_ad.reports.markdown import print_table
from firmware_bridge.simulator.synthetic import synthetic_eeg

EPOCH_TARGETS = {"default": 3, "mobilenetv2": 2.5, "lcadnet": 2.5, "lcadnet-power": 2.5}
LIVE_SECONDS = 45
HOUR = 3600


def process_seconds(command: Sequence[object], scored: float = 0, source: Path = ROOT) -> float:
    """The CPU time of a command that uses the packages in `source`, and scores so many seconds."""
    environment = environment_of(source)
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


def as_long(what: str, times: Sequence[float], *, target: float) -> Claim:
    ours, theirs = times
    ratio, detail = ours / theirs, f"{ours:.3g} s against {theirs:.3g} s"
    return Claim(what, detail, f"{ratio:.1f}x as long", f"{target:g}x", ratio <= target)


def stream(_: Path) -> Iterator[Claim]:
    piped = share_of_core(watch_stream("default", LIVE_SECONDS, 1)[:-1])
    for what, share in (
        ("`stream --json`, 16 electrodes, bytes to verdict", piped),
        ("`stream` with its live screen", screen_share("default", LIVE_SECONDS)),
    ):
        detail = "the whole process, after start-up"
        yield Claim(what, detail, f"{share:.2%} of a core", "0.15%", share <= 0.0015)


def start(folder: Path) -> Iterator[Claim]:
    write_edf(path := folder / "short.edf", 10)
    imports = [sys.executable, "-c", "import numpy, ai_edge_litert.interpreter"]
    times = race_processes(15, partial(predicting, path, 10), partial(process_seconds, imports))
    yield as_long("`predict`, 10 s of EDF, against importing NumPy and LiteRT", times, target=2)


def csv(folder: Path) -> Iterator[Claim]:
    write_csv(path := folder / "hour.csv", 60)
    code = "import numpy, sys; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
    ours = partial(predicting, path, HOUR, "--sfreq", SFREQ, "--unit", "uV")
    times = race_processes(3, ours, partial(process_seconds, [sys.executable, "-c", code, path]))
    yield as_long("`predict`, an hour of CSV, against `numpy.loadtxt`", times, target=3)


def edf(folder: Path) -> Iterator[Claim]:
    released = unpack_release(V0_1, folder)
    write_edf(path := folder / "long.edf", 10 * HOUR)
    times = [predicting(path, 10 * HOUR, source=each) for each in (ROOT, released)]
    yield faster("`predict`, 10 hours of EDF, against 0.1.0", times, "s", target=4)


def networks(_: Path) -> Iterator[Claim]:
    yield from network_speed.claims()


def bench(name: str, source: Path) -> list[float]:
    """Milliseconds an epoch, milliseconds to start, and megabytes."""
    command = [*EDGE_AD, "bench", "--model", name, "--json"]
    found = json.loads(
        subprocess.check_output(
            command, cwd=source, env=environment_of(source), stderr=subprocess.DEVNULL
        )
    )
    return [found[key] for key in ("p50_ms", "startup_ms", "peak_memory_mb")]


def epochs(folder: Path) -> Iterator[Claim]:
    sources = ROOT, unpack_release(V0_2, folder)
    for name, target in EPOCH_TARGETS.items():
        turns = [[bench(name, source) for source in sources] for _ in range(7)]
        # These times are by the clock, to which the rest of the machine only ever adds.
        times, starts, sizes = np.min(turns, axis=0).T.tolist()
        yield faster(
            f"`{name}`, one epoch from bytes to vote, against 0.2.0", times, "ms", target=target
        )
        for what, (ours, theirs), unit in (("start-up", starts, "ms"), ("memory", sizes, "MB")):
            detail = f"{ours:.0f} {unit} against {theirs:.0f} {unit}"
            yield Claim(
                f"`{name}`'s {what}, against 0.2.0",
                detail,
                f"{ours / theirs:.2f}x",
                "1x",
                ours <= theirs,
            )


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


def complexogram(_: Path) -> Iterator[Claim]:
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


def main() -> None:
    if not ONE_THREAD.items() <= os.environ.items():  # too late now that NumPy is loaded
        os.execve(sys.executable, sys.orig_argv, os.environ | ONE_THREAD)
    targets = {f.__name__: f for f in (networks, epochs, stream, start, csv, edf, complexogram)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=targets, default=list(targets))
    chosen = parser.parse_args().only
    print(describe_machine())
    if "networks" in chosen:
        print_table(network_speed.HEADER, network_speed.rows())
    with tempfile.TemporaryDirectory() as folder:
        report(claim for name in chosen for claim in targets[name](Path(folder)))


if __name__ == "__main__":
    main()
