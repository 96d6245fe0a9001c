from dataclasses import replace

import numpy as np
import pytest
from signals import eeg, front_end, recording, sine

from edge_ad.frontend.quality import Fault, named_faults
from edge_ad.frontend.settings import FrontEndSettings, QualityLimits
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.sites import SITES_16
from firmware_bridge.block import Block

pytestmark = pytest.mark.usefixtures("each_engine")

ANY_MONTAGE = FrontEndSettings(montage="any", quality=QualityLimits(bad_share=0.4))
N = 1250
NOISE = np.random.default_rng(0).normal(size=N)
SPOILERS = {
    "one NaN": (Fault.NON_FINITE, lambda x: np.where(np.arange(N) == 9, np.nan, x)),
    "infinite": (Fault.NON_FINITE, lambda x: x + np.inf),
    "absurd": (Fault.NON_FINITE, lambda x: x * 1e200),
    "on the rail": (Fault.RAILED, lambda x: x * 0 + 187500),
    "clipped": (Fault.RAILED, lambda x: np.minimum(x * 3, 10)),
    "zero": (Fault.FLAT, lambda x: x * 0),
    "shorted": (Fault.FLAT, lambda x: 9000 + 0.2 * NOISE),
    "dropout": (Fault.FLAT, lambda x: np.where(abs(np.arange(N) - 600) < 70, 0, x)),
    "50 Hz": (Fault.HUMMING, lambda x: x + 300 * sine(50, N)),
    "60 Hz": (Fault.HUMMING, lambda x: x + 300 * sine(60, N)),
    "blink": (Fault.ARTEFACT, lambda x: x + 200 * np.exp(-(((np.arange(N) - 600) / 20) ** 2))),
    "muscle": (Fault.ARTEFACT, lambda x: x + 50 * NOISE),
}


def only_epoch(source):
    (epoch,) = front_end(FrontEndSettings(), source).epochs()
    return epoch


@pytest.mark.parametrize("name", SPOILERS)
def test_a_bad_channel_is_named_and_does_not_spoil_the_others(name):
    fault, spoil = SPOILERS[name]
    samples = eeg(5)
    clean = only_epoch(recording(samples))
    samples[3] = spoil(samples[3])
    epoch = only_epoch(recording(samples))
    assert epoch.rejected is None
    assert epoch.faults.tolist() == [fault if site == 3 else 0 for site in range(16)]
    assert np.delete(epoch.signal - clean.signal, 3, axis=0).std() < 0.06 * clean.signal.std()


@pytest.mark.parametrize("name", SPOILERS)
@pytest.mark.parametrize("count", [4, 10])
def test_many_bad_channels_reject_the_epoch(name, count):
    fault, spoil = SPOILERS[name]
    samples = eeg(5)
    samples[:count] = [spoil(row) for row in samples[:count]]
    assert only_epoch(recording(samples)).rejected == fault.label


def test_towering_occipital_alpha_is_no_artefact():
    samples = eeg(5) / 2
    samples[-2:] += 110 * np.hanning(N) * sine(10, N)
    assert not only_epoch(recording(samples)).faults.any()


def test_a_blink_over_both_eyes_rejects_the_epoch():
    samples = eeg(5)
    samples[:2] = SPOILERS["blink"][1](samples[:2])
    assert only_epoch(recording(samples)).rejected == "artefact"


def test_a_noisy_channel_beside_a_known_rail_is_railed():
    samples = eeg(5)
    samples[0] += 187400
    source = replace(recording(samples), rails=((-187500, 187500),) * 16)
    assert only_epoch(source).faults[0] == Fault.RAILED


def test_an_epoch_made_of_bridges_is_rejected():
    parts = np.split(eeg(5.2), 65, axis=1)
    source = replace(recording(parts[0]), blocks=lambda _: (Block(p[:, 3:], 3) for p in parts))
    assert only_epoch(source).rejected == "packet loss"


@pytest.mark.parametrize("name", ["S01_N.edf", "S13_AD.edf"])
def test_uncleaned_clinical_eeg_with_heavy_mains_passes(data, name):
    epochs = list(front_end(FrontEndSettings(), read_recording(data / "ancona" / name)).epochs())
    assert sum(epoch.rejected is None for epoch in epochs) >= 0.9 * len(epochs) > 50


def in_any_montage(spoiled, spoiler):
    samples = eeg(5)
    for row in map(SITES_16.index, spoiled):
        samples[row] = SPOILERS[spoiler][1](samples[row])
    frontend = front_end(ANY_MONTAGE, recording(samples))
    (epoch,) = frontend.epochs()
    return epoch.rejected, set(named_faults(frontend.settings.sites, epoch.faults.tolist()))


def test_in_any_montage_a_blink_over_both_eyes_costs_all_the_frontal_sites_and_no_more():
    assert in_any_montage(["Fp1"], "blink") == (None, {"Fp1"})
    frontal = {"Fp1", "Fp2", "F7", "F3", "F4", "F8"}
    assert in_any_montage(["Fp1", "Fp2"], "blink") == (None, frontal)


def test_in_any_montage_artefacts_at_over_two_fifths_of_the_sites_reject_the_epoch():
    seven = ["T3", "C3", "C4", "T4", "T5", "P3", "P4"]
    assert in_any_montage(seven[:6], "blink") == (None, set(seven[:6]))
    assert in_any_montage(seven, "blink")[0] == "artefact"
    assert in_any_montage(seven, "zero") == (None, set(seven))  # broken ones are as if missing
