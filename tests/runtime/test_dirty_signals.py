"""Real EEG from amplifiers that no model trained on, with the dirt of a live session added."""

from functools import cache

import numpy as np
import pytest
from signals import recording, sine

from edge_ad import load_model
from edge_ad.frontend.montage import match_sites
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
    return np.hstack([block.samples for block in blocks])[:, : int(60 * source.sfreq)], source.sfreq


def screen(name, samples, sfreq):
    return Screening(model_named(name), recording(samples, sfreq)).run()


def dirt(kind, n_times, sfreq):
    rng, time = np.random.default_rng(0), np.arange(n_times) / sfreq
    each = rng.uniform(0.5, 1, (16, 1))
    if kind == "offsets":
        return 50_000 * each * rng.choice([-1, 1], (16, 1)) + 0 * time
    if kind == "drift":
        return each * (100 * time + 300 * np.sin(0.3 * time + 20 * each))
    if kind.endswith("Hz"):
        return 200 * each * sine(float(kind[:2]) + 0.03, n_times, sfreq)
    if kind.endswith("blinks"):
        size = 60 if kind.startswith("small") else 200
        return size * NEAR_EYES * np.exp(-(((time % 3.3 - 1.5) / 0.09) ** 2))
    return 60 * NEAR_JAW * (time % 9 < 1.5) * np.diff(rng.normal(size=(16, n_times + 1)))


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize(
    "kind", ["offsets", "drift", "50 Hz", "60 Hz", "blinks", "small blinks", "clenches"]
)
@pytest.mark.parametrize("name", ["default", "default-8"])
def test_dirt_gives_the_clean_verdict_or_none(data, name, file, kind):
    samples, sfreq = minute_of(data / file)
    clean = screen(name, samples, sfreq)
    dirty = screen(name, samples + dirt(kind, samples.shape[1], sfreq), sfreq)
    if clean.verdict == "inconclusive" and dirty.verdict != "inconclusive":
        assert dirty.p_ad == pytest.approx(clean.p_ad, abs=0.05)  # it sat on a threshold
    else:
        assert dirty.verdict in (clean.verdict, "inconclusive")
    if kind in ("offsets", "drift", "50 Hz", "60 Hz") and not clean.epochs_rejected:
        assert dirty.p_ad == pytest.approx(clean.p_ad, abs=0.02)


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
    assert result.p_ad == pytest.approx(screen(name, samples, sfreq).p_ad, abs=0.1)
