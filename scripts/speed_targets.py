"""Measure the speed targets as ratios within one run, on one thread. Needs the dev extra.

Contenders take turns, and each time is the median over the turns. The signal is synthetic.
"""

import argparse
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from _live import watch_stream
from _markdown import Claim, report
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

import edge_ad
from edge_ad.benchmark.machine import ONE_THREAD, describe_machine
from edge_ad.benchmark.measure import float_network
from edge_ad.benchmark.replay import replay
from edge_ad.features.complexogram import PAPER_BANDS
from edge_ad.recordings.sites import SITES_16, SITES_19
from edge_ad.runtime.members.interpreter import Int8Network
from edge_ad.runtime.screening import Screening
from edge_ad.training.backend import keras
from firmware_bridge.protocols import freeeeg
from firmware_bridge.simulator.synthetic import synthetic_eeg

SFREQ = 128
TURNS, TURN_SECONDS = 15, 0.1
LIVE_SECONDS = 90
IMAGE_SIZE = 224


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


def speed_up(what: str, ours: float, theirs: float, *, target: float) -> Claim:
    ratio, detail = theirs / ours, f"{ours:.3f} ms against {theirs:,.2f} ms"
    return Claim(what, detail, f"{ratio:,.{int(ratio < 10)}f}x", f"{target:g}x", ratio >= target)


@cache
def paper_filters() -> list[NDArray[np.float64]]:
    return [butter(4, band, "bandpass", fs=SFREQ, output="sos") for band in PAPER_BANDS]


def plain_complexogram(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """SciPy and antropy at their best: filters designed beforehand, and every call batched."""
    import antropy

    maps = []
    for sections in paper_filters():
        windows = sliding_window_view(sosfiltfilt(sections, x), 32, axis=-1)
        maps.append(antropy.perm_entropy(windows.reshape(-1, 32), normalize=True))
    return np.reshape(maps, (len(maps), len(x), -1)).swapaxes(0, 1)


def complexogram(_: argparse.Namespace) -> Iterator[Claim]:
    x = synthetic_eeg(2, SFREQ, sites=SITES_19)
    if np.mean(np.abs(edge_ad.complexogram(x, SFREQ) - plain_complexogram(x)) <= 1e-4) < 0.99:
        sys.exit("The two complexograms differ.")
    ours, theirs = race(lambda: edge_ad.complexogram(x, SFREQ), lambda: plain_complexogram(x))
    yield speed_up(
        "Paper complexogram, 19 x 256, against SciPy + antropy", ours, theirs, target=150
    )


def lcadnet(_: argparse.Namespace) -> Iterator[Claim]:
    keras().utils.set_random_seed(0)
    from edge_ad.training.conversion import to_int8
    from edge_ad.training.learners.lcadnet import build_lcadnet, fold_lcadnet

    eeg = synthetic_eeg(5 * 64, 256, sites=SITES_16)
    epochs = np.stack(np.split(eeg / eeg.std(), 64, axis=1))[..., None].astype(np.float32)
    model = build_lcadnet(epochs.shape[1:], 2)
    folded, stock = (Int8Network(to_int8(m, epochs[:32])) for m in (fold_lcadnet(model), model))
    steps = max(256 * np.abs(folded(x[None]) - stock(x[None])).max() for x in epochs[32:])
    ours, theirs = race(lambda: folded(epochs[:1]), lambda: stock(epochs[:1]))
    claim = speed_up("Int8 LCADNet, against its stock int8 conversion", ours, theirs, target=1.7)
    detail = f"{claim.detail}; outputs at most {steps:.0f}/256 apart"
    yield claim._replace(detail=detail, met=claim.met and steps <= 2)


def epoch(options: argparse.Namespace) -> Iterator[Claim]:
    network = keras().applications.MobileNetV2(weights=None, classes=2)
    from edge_ad.papers.baselines import float_graph

    classify, _ = float_network(float_graph(network))
    model = edge_ad.load_model(options.mobilenetv2)
    screening = Screening(model, replay("cyton-daisy", model.sites))
    raw = next(screening.frontend.raw_epochs())
    x = synthetic_eeg(model.manifest.frontend.epoch_seconds, SFREQ, sites=model.sites)

    def ours() -> None:
        if screening.add(0, screening.frontend.prepare(raw)).rejected:
            sys.exit("The epoch was rejected, so no network ran.")

    def plain() -> bool:
        votes = []
        for cells in plain_complexogram(x).astype(np.float32):
            rows, columns = (np.arange(IMAGE_SIZE) * n // IMAGE_SIZE for n in cells.shape)
            image = cells[rows][:, columns]
            votes.append(classify(np.stack([image] * 3, axis=-1)[None]).argmax())
        return bool(np.mean(votes) > 0.5)

    what = "Whole epoch of `mobilenetv2`, against the paper's recipe done plainly"
    yield speed_up(what, *race(ours, plain), target=40)


def decoding(_: argparse.Namespace) -> Iterator[Claim]:
    blocks = replay("freeeeg32", SITES_16).blocks(range(freeeeg.N_CHANNELS))
    seconds = 30

    def decode() -> None:
        wanted = seconds * freeeeg.SFREQ
        while wanted > 0:
            wanted -= next(blocks).samples.shape[1]

    (ours,) = race(decode)
    what = "Decoding 32 channels at 512 Hz, against real time"
    yield speed_up(what, ours, 1e3 * seconds, target=200)


def load(options: argparse.Namespace) -> Iterator[Claim]:
    first, *_, last = watch_stream(options.default, LIVE_SECONDS, 1)[:-1]
    share = (last.cpu_seconds - first.cpu_seconds) / (last.clock_seconds - first.clock_seconds)
    what, detail = "Default model, bytes to verdict", "the whole `stream` process, after start-up"
    yield Claim(what, detail, f"{share:.2%} of a core", "under 0.5%", share < 0.005)


def main() -> None:
    if not ONE_THREAD.items() <= os.environ.items():  # too late now that NumPy is loaded
        os.execve(sys.executable, sys.orig_argv, os.environ | ONE_THREAD)
    targets = {f.__name__: f for f in (complexogram, lcadnet, epoch, decoding, load)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=targets, default=list(targets))
    for name in ("default", "mobilenetv2"):
        parser.add_argument(f"--{name}", default=name, help="a bundle to use in that model's place")
    options = parser.parse_args()
    print(describe_machine())
    report(claim for name in options.only for claim in targets[name](options))


if __name__ == "__main__":
    main()
