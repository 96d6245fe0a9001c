"""Real EEG from two amplifiers, with the dirt of a live session added."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from signals import recording, sine

from edge_ad import load_model
from edge_ad.frontend.labels import match_sites
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.screening import Screening

FILES = [
    "ancona/S01_N.edf",
    "ancona/S13_AD.edf",
    "eegmat/Subject00_1.edf",
    "eegmat/Subject06_1.edf",
]
NEAR_EYES = np.array([1, 1, 0.4, 0.35, 0.35, 0.4, 0.1, 0.1, 0.1, 0.1, *[0.03] * 6])[:, None]
NEAR_JAW = np.array([0.4, 0.4, 0.8, 0.4, 0.4, 0.8, 1, 0.4, 0.4, 1, *[0.3] * 6])[:, None]
model_named = cache(load_model)


@cache
def minute_of(path):
    source = read_recording(path)
    blocks = source.blocks(match_sites(source.ch_names, SITES_16))
    return np.hstack([block.samples for block in blocks])[
        :, -int(60 * source.sfreq) :
    ], source.sfreq


def screen(name, samples, sfreq):
    return Screening(model_named(name), recording(samples, sfreq)).run()


@cache
def clean_p_ad(name, path):
    return screen(name, *minute_of(path)).p_ad


def dirt(kind, n_times, sfreq):
    rng, time = np.random.default_rng(0), np.arange(n_times) / sfreq
    each = rng.uniform(0.5, 1, (16, 1))
    if kind == "offsets":
        return 50_000 * each * rng.choice([-1, 1], (16, 1)) + 0 * time
    if kind == "drift":
        return each * (100 * time + 300 * np.sin(0.3 * time + 20 * each))
    if kind.endswith("Hz"):
        hz = float(kind.split()[0])
        return (200 if hz > 30 else 40) * each * sine(hz + 0.03, n_times, sfreq)
    if kind.endswith("blinks"):
        size = 60 if kind.startswith("small") else 200
        return size * NEAR_EYES * np.exp(-(((time % 3.3 - 1.5) / 0.09) ** 2))
    return 60 * NEAR_JAW * (time % 9 < 1.5) * np.diff(rng.normal(size=(16, n_times + 1)))


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize(
    ("kind", "limit"),
    [
        *((kind, 0.02) for kind in ("offsets", "drift", "50 Hz", "60 Hz")),
        *((kind, 0.1) for kind in ("blinks", "small blinks", "clenches", "5.3 Hz", "9.1 Hz")),
    ],
)
@pytest.mark.parametrize("name", ["default", "default-8"])
def test_dirt_leaves_enough_signal_and_hardly_moves_p_ad(data, name, file, kind, limit):
    samples, sfreq = minute_of(data / file)
    dirty = screen(name, samples + dirt(kind, samples.shape[1], sfreq), sfreq)
    assert dirty.signal_ok or kind == "clenches"  # so many can be unlike EEG, and rightly so
    assert dirty.p_ad == pytest.approx(clean_p_ad(name, data / file), abs=limit)
    if kind in ("5.3 Hz", "9.1 Hz"):
        assert any(kind in note for note in dirty.notes)


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize(
    ("kind", "hz", "order", "limit"),
    [("high", 1.6, 1, 0.05), ("low", 15, 1, 0.06), ("low", 15, 2, 0.05), ("low", 15, 4, 0.05)],
)
def test_an_amplifiers_filter_hardly_moves_p_ad(data, file, kind, hz, order, limit):
    samples, sfreq = minute_of(data / file)
    filtered = sosfilt(butter(order, hz, kind, fs=sfreq, output="sos"), samples - samples[:, :1])
    found = screen("default", filtered, sfreq).p_ad
    assert found == pytest.approx(clean_p_ad("default", data / file), abs=limit)


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("sites", [("O1",), ("O1", "O2"), ("Fp1", "T4"), ("T5", "P4")])
@pytest.mark.parametrize("name", ["default", "mobilenetv2"])  # whole-head models move further
def test_one_or_two_bad_channels_move_p_ad_by_under_a_tenth(data, name, file, sites):
    samples, sfreq = minute_of(data / file)
    broken, rows = samples.copy(), [SITES_16.index(site) for site in sites]
    broken[rows[0]] = 187500
    broken[rows[1:]] += 2000 * sine(50, samples.shape[1], sfreq)
    result = screen(name, broken, sfreq)
    assert (
        dict(zip(sites, ["railed", "humming"], strict=False)).items()
        <= result.channels_left_out.items()
    )
    assert result.p_ad == pytest.approx(clean_p_ad(name, data / file), abs=0.1)
