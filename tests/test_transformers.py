import numpy as np
import pytest
from signals import eeg

import edge_ad

pytest.importorskip("sklearn")

from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from edge_ad.transformers import (
    BandPower,
    BandRatio,
    BrainPattern,
    Complexogram,
    QeegSpectrum,
    Standardised,
)

pytestmark = pytest.mark.train
every = pytest.mark.parametrize(
    "transformer",
    [
        Complexogram(256, hop=64),
        BandPower(256),
        BandRatio(256),
        QeegSpectrum(256),
        BrainPattern(),
        Standardised(),
    ],
    ids=lambda each: type(each).__name__,
)


def epochs_of(seed, slowed=False):
    """Three epochs of 5 s at 256 Hz, in µV."""
    samples = eeg(15, 256, ("O1", "O2"), seed=seed, slowed=slowed)
    return samples.reshape(2, 3, -1).swapaxes(0, 1)


@every
@pytest.mark.filterwarnings("ignore:.*are mirrored")  # the checks' rows are a few samples long
def test_scikit_learns_own_checks_pass(transformer):
    outcomes = check_estimator(transformer, on_skip=None)
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 40


@every
def test_volts_with_an_offset_give_the_features_of_microvolts(transformer):
    epochs = epochs_of(0)
    expected = clone(transformer).fit_transform(epochs)
    found = clone(transformer).fit_transform((epochs + 4000) * 1e-6)
    assert expected.std() > 0
    assert np.isclose(found, expected, atol=1e-3).mean() > 0.999


@every
def test_a_pipeline_tells_slowed_people_from_others_that_it_never_saw(transformer):
    if isinstance(transformer, Standardised):
        transformer = make_pipeline(transformer, BandPower(256))  # its samples are still a signal
    if isinstance(transformer, Complexogram):
        transformer = Complexogram(256, bands=[(1, 12), (4, 13)], window=1280)
    people = np.repeat(np.arange(8), 3)
    epochs = np.concatenate([epochs_of(seed, slowed=seed % 2 == 1) for seed in range(8)])
    pipeline = make_pipeline(transformer, StandardScaler(), LogisticRegression())
    scores = cross_val_score(pipeline, epochs, people % 2, groups=people, cv=GroupKFold(4))
    assert scores.mean() > 0.7


def test_a_row_is_the_complexogram_channel_after_channel():
    epochs = epochs_of(1)
    rows = Complexogram(256, window=64, hop=32).fit_transform(epochs)
    maps = edge_ad.complexogram(epochs, 256, window=64, hop=32)
    np.testing.assert_allclose(rows.reshape(maps.shape), maps, atol=0.05)


def test_band_power_peaks_at_a_tone():
    tone = np.sin(2 * np.pi * 11 * np.arange(512) / 256)[None]
    assert BandPower(256, low=2).fit_transform(tone).argmax() == 11 - 2


def test_epochs_cut_differently_from_those_of_fit_are_refused():
    with pytest.raises(edge_ad.InputError, match="Cut them alike"):
        BandPower(256).fit(epochs_of(0)).transform(epochs_of(0)[..., :640])


def test_a_rate_too_low_for_the_bands_is_refused():
    with pytest.raises(edge_ad.InputError, match="90 Hz or more"):
        QeegSpectrum(64).fit(epochs_of(0))


def test_time_on_the_wrong_axis_is_pointed_out():
    with pytest.warns(UserWarning, match="Is time the last axis"):
        BandPower(256).fit_transform(epochs_of(0).swapaxes(1, 2)[:, :4])


def test_the_brain_pattern_takes_the_odd_lengths_that_mne_cuts():
    assert BrainPattern().fit_transform(epochs_of(0)[..., :1279]).shape == (3, 2 * 8512)
