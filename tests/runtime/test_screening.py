"""The contract of every shipped model. Synthetic signals check behaviour here, never accuracy."""

from functools import cache

import numpy as np
import pytest
from signals import eeg, recording, sine

from edge_ad import load_model
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.catalog import shipped
from edge_ad.runtime.choice import ModelChoice
from edge_ad.runtime.screening import Screening

N = 7500
RNG = np.random.default_rng(0)
WHITE = RNG.normal(size=(19, N))
PINK = np.fft.irfft(np.fft.rfft(WHITE) / np.sqrt(np.arange(1, N // 2 + 2)))
SQUARE = 1875 * np.sign(sine(0.98, N, phase=0.1))
HEARTBEAT = np.exp(-(((np.arange(N) % 210 - 100) / 4) ** 2))
SITES = (*SITES_16, "Fz", "Cz", "Pz")
EEG = eeg(sites=SITES)
NOT_EEG = {
    "white noise": 15 * WHITE,
    "pink noise": 15 * PINK / PINK.std(),
    "one tone": 20 * sine(10, N) + WHITE,
    "a tone on each channel": np.array([20 * sine(6, N, phase=p) for p in RNG.uniform(0, 6, 19)]),
    "a tone with a scalp field": np.linspace(5, 60, 19)[:, None] * sine(6, N) + 0.3 * WHITE,
    "square wave": SQUARE + WHITE,
    "square wave, one board 1% lower": np.repeat([[1], [0.99]], (8, 11), 0) * SQUARE + WHITE / 2,
    "heartbeat": np.linspace(-60, 60, 19)[:, None] * HEARTBEAT + WHITE / 2,
    "a tone in noise": np.linspace(-30, 30, 19)[:, None] * sine(6, N) + 8 * WHITE,
    "volts": EEG * 1e-6,
    "a twentieth": EEG / 20,
    "gain 1 read as 24": EEG * 24,
    "nanovolts": EEG * 1000,
    "silence": 0 * WHITE,
}
model_named = cache(load_model)


@pytest.fixture(params=shipped())
def model(request):
    return model_named(request.param)


def screen(model, samples, **options):
    return Screening(model, recording(samples, ch_names=SITES[: len(samples)]), **options).run()


@pytest.mark.parametrize("name", NOT_EEG)
def test_what_is_not_eeg_is_inconclusive_for_that_reason(model, name):
    result = screen(model, NOT_EEG[name][:, :2500], min_seconds=0)
    assert result.verdict == "inconclusive"
    assert any("unlike" in reason or "rejected" in reason for reason in result.reasons)
    assert (result.p_ad is None) == (result.epochs_used == 0)


def test_slowing_raises_p_ad(model):
    assert (
        screen(model, eeg(10, sites=SITES, slowed=True)).p_ad
        > screen(model, eeg(10, sites=SITES)).p_ad + 0.3
    )


def test_a_wrong_gain_within_reason_changes_nothing(model):
    samples = eeg(10, sites=SITES)
    assert screen(model, samples / 2).p_ad == pytest.approx(screen(model, samples).p_ad, abs=0.01)


def test_too_little_signal_is_inconclusive_until_allowed():
    model = model_named("default")
    short = screen(model, eeg(10))
    assert (short.verdict, short.reasons) == (
        "inconclusive",
        ("only 10 s of clean signal, where 20 s are needed",),
    )
    allowed = screen(model, eeg(10), min_seconds=10)
    assert (allowed.verdict, allowed.p_ad, allowed.reasons) == ("control-like", short.p_ad, ())


def test_less_than_an_epoch_gives_no_probability():
    result = screen(model_named("default"), eeg(1), min_seconds=0)
    assert (result.verdict, result.p_ad) == ("inconclusive", None)
    assert "record for longer" in result.reasons[0]


def test_evidence_near_the_threshold_is_inconclusive():
    healthy, slowed = eeg(20), eeg(20, slowed=True, seed=1)
    blends = (healthy * (1 - share) + slowed * share for share in np.linspace(0, 1, 21))
    results = [screen(model_named("default"), blend) for blend in blends]
    assert list(dict.fromkeys(result.verdict for result in results)) == [
        "control-like",
        "inconclusive",
        "ad-like",
    ]
    assert all("near the threshold" in reason for result in results for reason in result.reasons)


def test_a_bad_channel_is_named_and_casts_no_vote():
    samples = eeg(10)
    samples[SITES_16.index("O1")] = 187500
    screening = Screening(model_named("mobilenetv2"), recording(samples))
    assert all(set(epoch.votes) == set(SITES_16) - {"O1"} for epoch in screening.epochs())
    assert screening.result().channels_left_out == {"O1": "railed"}


def test_many_bad_channels_are_inconclusive(model):
    samples = EEG.copy()
    samples[::2] = 187500
    result = screen(model, samples)
    assert (result.verdict, result.p_ad) == ("inconclusive", None)
    assert "railed" in result.reasons[-1]


def test_the_default_follows_the_sites_that_are_there():
    assert ModelChoice(None).for_channels(SITES_16).name == "default"
    assert (
        ModelChoice(None).for_channels(["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]).name
        == "default-8"
    )
