"""Augmented epochs differ as amplifiers and caps do, and keep what tells the groups apart."""

import numpy as np
import pytest
from signals import eeg, front_end, recording

from edge_ad.features.spectral import log_ratio
from edge_ad.frontend.scalp import at_the_back
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.training.augmentation import amplifier_gain, augment_epoch


def copies(montage, slowed=False):
    frontend = front_end(FrontEndSettings(montage=montage), recording(eeg(5, slowed=slowed)))
    (epoch,), rng = frontend.epochs(), np.random.default_rng(0)
    return epoch, [augment_epoch(epoch, frontend.settings, rng) for _ in range(60)]


@pytest.mark.parametrize("montage", ["fixed", "any"])
def test_each_copy_differs_but_slowing_survives(montage):
    def theta(epochs):
        return [np.median(log_ratio(e.signal[e.good], 128, (4, 8), (8, 13))) for e in epochs]

    (epoch, healthy), (_, slowed) = copies(montage), copies(montage, slowed=True)
    assert all(np.std(each.signal - epoch.signal) > 0.05 * epoch.signal.std() for each in healthy)
    assert np.percentile(theta(healthy), 90) < np.percentile(theta(slowed), 10)


def test_a_fixed_montage_loses_no_more_sites_than_the_gate_allows():
    assert {int((~each.good).sum()) for each in copies("fixed")[1]} == {0, 1, 2}


def test_any_montage_is_cut_down_but_keeps_the_back_and_its_own_average():
    _, varied = copies("any")
    assert {2, 4, 8, 16} <= {int(each.good.sum()) for each in varied}
    assert any(len(set(each.groups) - {-1}) == 2 for each in varied)
    for each in varied:
        assert (each.good & at_the_back(FrontEndSettings().sites)).any()
        assert not each.signal[~each.good].any()
        np.testing.assert_allclose(each.signal.sum(axis=0), 0, atol=1e-3)


def test_some_amplifiers_have_a_clinics_low_pass_and_some_none():
    rng = np.random.default_rng(0)
    gains = np.array([amplifier_gain(np.array([10.0, 30.0]), rng) for _ in range(200)])
    assert gains[:, 0] == pytest.approx(1, abs=0.2)
    assert gains[:, 1].min() < 0.1 < 1 < gains[:, 1].max()
