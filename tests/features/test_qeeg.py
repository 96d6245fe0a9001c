"""The QEEG spectrum, matrix and images, and the networks that read them."""

import numpy as np
import pytest
from scipy.signal import welch
from signals import eeg

from edge_ad import InputError
from edge_ad.features import qeeg
from edge_ad.recordings.sites import SITES_16, SITES_19
from edge_ad.training.learners.catalog import AlexNet, ResNet18, Vgg16
from edge_ad.training.recipe_files import load_recipe

MATRIX = np.random.default_rng(0).uniform(-1, 1, (11, 352)).astype("f4")


def marked(site, low, high):
    z = np.zeros((19, 176), "f4")
    z[SITES_19.index(site), (low <= qeeg.FREQS) & (high > qeeg.FREQS)] = 1
    return qeeg.feature_matrix(z, SITES_19)


def test_relative_power_equals_scipys_welch_in_quarter_hertz_bins():
    signal = eeg(8, 128, SITES_19).astype("f4")
    freqs, power = welch(signal, 128, nperseg=512, noverlap=384, detrend=False)
    kept = (freqs >= 1) & (freqs < 45)
    assert freqs[kept].tolist() == qeeg.FREQS.tolist()
    assert np.exp(qeeg.log_relative_power(signal, 128)) == pytest.approx(
        power[:, kept] / power[:, kept].sum(axis=1, keepdims=True), rel=1e-3
    )


@pytest.mark.parametrize(
    ("site", "cells"),
    [("Fp1", [[0, 36]]), ("O2", [[10, 212]]), ("T3", [[4, 36]]), ("Cz", [[6, 36], [6, 212]])],
)
def test_the_matrix_runs_front_to_back_with_the_midline_on_both_sides(site, cells):
    matrix = marked(site, 10, 10.25)
    assert matrix.shape == (11, 352)
    assert np.argwhere(matrix).tolist() == cells


def test_the_nearest_image_repeats_each_row_and_clips():
    image = qeeg.feature_image(MATRIX * 3, "nearest")
    assert image == pytest.approx(np.clip(MATRIX * 3, -1.96, 1.96).repeat(32, axis=0))


def test_the_bicubic_image_follows_keys_kernel():
    apart = np.abs((np.arange(64, 288) + 0.5)[:, None] / 32 - 0.5 - np.arange(11))
    near, far = np.polyval([1.5, -2.5, 0, 1], apart), np.polyval([-0.5, 2.5, -4, 2], apart)
    kernel = np.select([apart < 1, apart < 2], [near, far])
    assert qeeg.feature_image(MATRIX, "bicubic")[64:288] == pytest.approx(kernel @ MATRIX, abs=1e-5)


def test_the_weight_map_blanks_from_20_hz():
    image, kept = qeeg.feature_image(MATRIX, "weight-map"), np.tile(qeeg.FREQS < 20, 2)
    assert not image[:, ~kept].any()
    assert np.array_equal(image[:, kept], qeeg.feature_image(MATRIX, "bicubic")[:, kept])


def test_the_rescaled_image_gives_each_slow_band_the_same_width():
    images = [qeeg.feature_image(marked("C4", *b), "band-rescaled") for b in qeeg.BANDS.values()]
    assert {image.shape for image in images} == {(152, 152)}
    columns = [np.flatnonzero(image.any(axis=0)) for image in images]
    assert [len(each) for each in columns] == [13, 12, 13, 13, 12, 13, 0, 0]
    assert np.concatenate(columns).tolist() == list(range(76, 152))


def test_a_smaller_image_is_an_average():
    whole = qeeg.feature_image(MATRIX, "bicubic").reshape(44, 8, 44, 8).mean(axis=(1, 3))
    assert qeeg.feature_image(MATRIX, "bicubic", 44) == pytest.approx(whole, abs=1e-5)


def test_a_recipe_on_fewer_sites_says_that_it_needs_19():
    with pytest.raises(InputError, match="qeeg needs all 19 electrodes, and lacks Fz, Cz, Pz"):
        load_recipe("qeeg", SITES_16)


@pytest.mark.train
@pytest.mark.parametrize(
    ("learner", "published"),
    [(ResNet18(), 11_176_512), (AlexNet(), 3_747_200), (Vgg16(), 14_714_688)],
)
def test_the_networks_have_their_published_convolutions(learner, published):
    layers = [each for each in learner.build((32, 32, 3), 2).layers if "dense" not in each.name]
    assert sum(np.prod(w.shape) for each in layers for w in each.trainable_weights) == published
