"""The contract of every shipped model. Synthetic signals check behaviour here, never accuracy."""

import dataclasses
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import welch
from scipy.stats import gmean
from signals import eeg, front_end, recording, sine

from edge_ad import load_model
from edge_ad.frontend.traits import TRAITS
from edge_ad.recordings.recording import Passband
from edge_ad.recordings.sites import ALL_SITES, SITES_16, site_of
from edge_ad.runtime.catalog import shipped
from edge_ad.runtime.screening import Screening
from firmware_bridge.block import Block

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
    if model.manifest.frontend.flexible:  # which needs only two
        samples[2:] = 187500
    result = screen(model, samples)
    assert (result.verdict, result.p_ad) == ("inconclusive", None)
    assert "railed" in result.reasons[-1]


HEADSETS = {
    "Cyton": "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
    "Emotiv": "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    "Unicorn": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "Muse": "TP9 AF7 AF8 TP10",
    "back": "T5 T6 O1 O2",
    "pair": "T5 O1",
}


def screen_sites(labels, name="default", samples=None, **options):
    sites = [site_of(label) for label in labels.split()]
    samples = eeg(20, sites=sites, **options) if samples is None else samples[: len(sites)]
    return Screening(model_named(name), recording(samples, ch_names=labels.split())).run()


@pytest.mark.parametrize("headset", HEADSETS)
def test_the_default_tells_slowing_on_each_headset_and_says_how_it_was_tested(headset):
    healthy, slowed = (screen_sites(HEADSETS[headset], slowed=each) for each in (False, True))
    assert (healthy.verdict, slowed.verdict) == ("control-like", "ad-like")
    assert len(healthy.sites) == len(HEADSETS[headset].split())
    assert any("clinical caps" in note for note in healthy.notes)


def test_a_clinical_cap_needs_no_such_note():
    assert screen_sites(" ".join(SITES_16)).notes == ()


def test_a_dense_cap_is_as_coupled_as_a_clinical_one():
    def coupling(sites):
        source = recording(eeg(5, sites=sites), ch_names=sites)
        frontend = front_end(model_named("default").manifest.frontend, source)
        return next(frontend.epochs()).traits[TRAITS.index("coupling")]

    assert coupling(ALL_SITES) == pytest.approx(coupling(SITES), abs=0.12)


@pytest.mark.parametrize("headset", ["Cyton", "Unicorn", "back", "pair"])
@pytest.mark.parametrize("name", ["white noise", "pink noise", "square wave", "nanovolts"])
def test_what_is_not_eeg_is_inconclusive_on_a_few_sites_too(headset, name):
    result = screen_sites(HEADSETS[headset], samples=NOT_EEG[name])
    assert any("unlike" in reason or "rejected" in reason for reason in result.reasons)


def test_the_forehead_alone_is_told_which_electrode_to_add():
    result = screen_sites("Fp1 Fp2 F7 F8", slowed=True)
    assert result.verdict == "inconclusive"
    assert "O1 or O2" in result.reasons[0]


def test_default_8_reads_a_cytons_sites_and_no_others():
    result = screen_sites(" ".join(SITES_16), "default-8")
    assert result.sites == ("Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2")
    assert (result.model, result.verdict) == ("default-8", "control-like")


@pytest.mark.parametrize(
    ("name", "passband", "named"),
    [
        ("default", Passband(1.6, 15), None),
        ("default", Passband(5.3, 70), "high-pass filter at 5.3 Hz"),
        ("default", Passband(0.5, 10), "low-pass filter at 10 Hz"),
        ("spectral", Passband(0.5, 15), "low-pass filter at 15 Hz"),
    ],
)
def test_a_stated_filter_beyond_the_models_tolerance_is_named(name, passband, named):
    source = replace(recording(eeg(20)), passbands=(passband,) * 16)
    result = Screening(model_named(name), source).run()
    assert result.verdict == ("inconclusive" if named else "control-like")
    assert all(named in reason for reason in result.reasons)


def test_the_measures_agree_with_welch():
    samples = eeg(40, slowed=True)
    found = screen(model_named("default"), samples).measures
    freqs, density = welch(samples - samples.mean(axis=0), 250, nperseg=1250)

    def power(low, high):
        return gmean(density @ np.clip(np.minimum(freqs - low, high - freqs) / 2 + 0.5, 0, 1))

    assert found["relative_theta"].value == pytest.approx(power(4, 8) / power(2, 24), rel=0.08)
    assert found["theta_alpha"].value == pytest.approx(power(4, 8) / power(8, 13), rel=0.12)
    rear = density[-6:].mean(axis=0) * (freqs > 4)
    assert found["peak_hz"].value == pytest.approx(freqs[rear.argmax()], abs=0.5)
    low, high = found["peak_hz"].controls
    assert found["peak_hz"].value < low < 10 < high


@pytest.mark.parametrize("name", ["default", "spectral", "lcadnet", "mobilenetv2"])
def test_epochs_that_arrive_together_score_as_they_do_one_by_one(name):
    samples, rng = eeg(80), np.random.default_rng(0)
    n_second = samples.shape[1] // 80
    samples += rng.normal(0, 15, (16, 1)) * np.sin(np.arange(samples.shape[1]) * 33 / n_second)
    for second, row, value in ((7, 3, np.nan), (22, 15, 0), (27, 15, 0), (41, 9, 900), (62, 0, 0)):
        samples[row, second * n_second :][: n_second // 2] = value
    samples[:, 51 * n_second] += rng.normal(0, 5000, 16)
    whole = recording(samples)

    def trickle(picks):
        return (Block(part) for part in np.array_split(samples[list(picks)], 333, axis=1))

    sources = whole, dataclasses.replace(whole, blocks=trickle)
    screenings = [Screening(model_named(name), source) for source in sources]
    together, apart = (list(screening.epochs()) for screening in screenings)
    assert {bool(epoch.rejected) for epoch in together} == {True, False}
    assert len({str(epoch.channels_left_out) for epoch in together}) >= 5
    assert together == apart
    assert screenings[0].result().notes == screenings[1].result().notes
    assert screenings[0].result().p_ad == screenings[1].result().p_ad
