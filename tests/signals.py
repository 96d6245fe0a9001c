"""Synthetic recordings and cohorts shared by the tests."""

import json

import edfio
import numpy as np
from click.testing import CliRunner

from edge_ad import core
from edge_ad.cli import main
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.engines import choose_engine
from firmware_bridge.simulator.synthetic import synthetic_eeg

SFREQ = 250
VECTOR_PATHS = core._core.paths() if core.PATH else []


def eeg(seconds=30, sfreq=SFREQ, sites=SITES_16, **options):
    return synthetic_eeg(seconds, sfreq, sites=sites, **options)


def recording(samples, sfreq=SFREQ, ch_names=SITES_16):
    return Recording.from_runs([samples], source="synthetic", sfreq=sfreq, ch_names=ch_names)


def front_end(settings, source, engine=None):
    return choose_engine(engine).read(settings, source)


def sine(hz, n_times, sfreq=SFREQ, phase=0.0):
    return np.sin(2 * np.pi * hz * np.arange(n_times) / sfreq + phase)


def planted(samples, row, hz, seed, rms=14, sfreq=128):
    """`samples` with a rhythm of `rms` µV, 3 Hz wide around `hz`, added to one row."""
    n_times = samples.shape[1]
    noise = np.fft.rfft(np.random.default_rng(seed).normal(size=n_times))
    rhythm = np.fft.irfft(noise * (np.abs(np.fft.rfftfreq(n_times, 1 / sfreq) - hz) < 1.5))
    return samples + np.outer(np.arange(len(samples)) == row, rms * rhythm / rhythm.std())


def write_edf(path, samples, sfreq=SFREQ, ch_names=SITES_16):
    bdf = str(path).endswith(".bdf")
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [
        signal(row, sfreq, label=name, physical_dimension="uV", physical_range=(-2e3, 2e3))
        for name, row in zip(ch_names, samples, strict=True)
    ]
    file(signals).write(path)
    return path


def write_cohort(folder, groups, seconds=30, first_seed=0, sites=SITES_16):
    """One EDF for each of `groups`, and their table. AD is slowed, and FTD has extra beta."""
    rows = ["file,person,group,sex,age"]
    for seed, group in enumerate(groups, first_seed):
        samples = eeg(seconds, 128, sites, slowed=group == "ad", seed=seed)
        if group == "ftd":
            samples += eeg(2 * seconds, 64, sites, seed=seed)  # played twice as fast
        write_edf(folder / f"{seed}.edf", samples, 128, sites)
        rows.append(f"{seed}.edf,synthetic-{seed},{group},{'FM'[seed // 2 % 2]},{60 + seed % 20}")
    (folder / "labels.csv").write_text("\n".join(rows))
    return folder / "labels.csv"


def edge_ad(*arguments):
    """Run the command in this process. A traceback fails the test."""
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


def records(outcome):
    return [json.loads(line) for line in outcome.stdout.splitlines()]


def dated(path, year, *, slowed=False, sites=SITES_16):
    """An EDF file whose header says 1 March of `year`."""
    write_edf(path, eeg(24, sites=sites, slowed=slowed, seed=year), ch_names=sites)
    content = bytearray(path.read_bytes())
    content[88:184] = f"Startdate 01-MAR-{year} X X X".ljust(
        80
    ).encode() + b"01.03.%02d09.30.00" % (year % 100)
    path.write_bytes(content)
    return path
