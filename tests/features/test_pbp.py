"""The wavelet transform, the pattern, feature selection and the nearest neighbours."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import softmax
from signals import eeg, sine

from edge_ad.features.catalog import Pbp
from edge_ad.features.pbp import pattern_counts, pbp_features
from edge_ad.features.tqwt import lower_edges, tqwt
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.runtime.classifiers.neighbours import Neighbours, neighbour_vote
from edge_ad.training.learners.nca import best_count, nca_gradient, nca_weights

PAPER = (3.5, 4, 17)
# Table 2 of the paper: row and column of each edge's start, then of its end. Row 10 is written A.
TABLE_2 = (
    "A494 9484 8474 7451 7463 7454 6351 5121 5142 5154 4244 2142 2144 6346 5436 5444 4434 3425 "
    "4425 4435 4436 3525 3625 2517 3617 4636 4617"
)


def test_the_wavelet_transform_reconstructs_perfectly():
    analysis = np.hstack(tqwt(np.eye(1280), *PAPER))
    signal = eeg(5, 256)
    assert np.hstack(tqwt(signal, *PAPER)) @ analysis.T == pytest.approx(signal, abs=1e-9)
    assert analysis.shape[1] > 3.5 * 1280  # so it is not merely the identity


@pytest.mark.parametrize("level", [2, 9, 17])
def test_a_tone_at_a_subbands_centre_is_strongest_there(level):
    high = 2 / (3.5 + 1)
    low = 1 - high / 4
    centre = low**level * (2 - high) / (4 * low) * 256  # Selesnick's formula
    energies = [np.sum(band**2) for band in tqwt(sine(round(centre * 5) / 5, 1280, 256), *PAPER)]
    assert np.argmax(energies[:17]) == level - 1
    empty = [edge * 128 > centre for edge in lower_edges(*PAPER)]
    assert np.sum(np.compress(empty, energies)) < 1e-12


def test_the_pattern_equals_the_papers_steps_ties_included():
    signal = np.random.default_rng(0).integers(4, size=(2, 130)).astype(float)
    expected = np.zeros((2, 448), int)
    for channel, samples in enumerate(signal):
        for start in range(130 - 69):
            m = samples[start : start + 70].reshape(10, 7, order="F")
            cells = ([int(digit, 16) - 1 for digit in edge] for edge in TABLE_2.split())
            bits = [m[a, b] - m[c, d] >= 0 for a, b, c, d in cells]
            for group in range(4):
                code = sum(int(bit) << j for j, bit in enumerate(bits[7 * group : 7 * group + 7]))
                expected[channel, 128 * group + code] += 1
    assert np.array_equal(pattern_counts(signal), expected)


def test_a_channel_has_8512_features_whatever_the_gain_and_offset():
    signal = eeg(5, 256)
    features = pbp_features(signal)
    assert features.shape == (16, 8512)
    assert features[:, :448].sum(axis=1).tolist() == [4 * (1280 - 69)] * 16
    assert np.array_equal(pbp_features(signal * 3 + 100), features)


def test_subbands_that_the_front_end_emptied_are_not_counted():
    signal = eeg(5, 256).astype(np.float32)
    counts = Pbp().compute(signal, np.ones(16, bool), FrontEndSettings(sfreq=256))
    assert (
        counts.reshape(16, 19, 448).any(axis=(0, 2)).tolist() == [True] + [False] * 8 + [True] * 10
    )


@pytest.mark.parametrize(("n_times", "cause"), [(640, "about 1,280"), (1281, "even"), (16, "few")])
def test_an_epoch_that_does_not_fit_is_refused(n_times, cause):
    with pytest.raises(ValueError, match=cause):
        pbp_features(np.zeros((1, n_times)))


def test_nca_climbs_the_objective_of_fscnca():
    rng = np.random.default_rng(0)
    x, label, group = rng.random((30, 6), "f4"), rng.integers(2, size=30), np.arange(30) // 3

    def objective(w):
        apart = np.abs(x[:, None].astype(float) - x) @ w**2
        picked = softmax(np.where(group[:, None] == group, -np.inf, -apart), axis=1)
        return np.mean(np.sum(picked * (label[:, None] == label), axis=1)) - np.sum(w**2) / 30

    weights = rng.uniform(0.5, 2, 6).astype("f4")
    slope = nca_gradient(x, label, group, weights, np.arange(30))
    assert slope == pytest.approx(approx_fprime(weights.astype(float), objective), abs=1e-5)


def test_nca_finds_the_features_of_a_rule_that_is_not_linear():
    x = np.random.default_rng(0).random((100, 20), "f4")
    weights = nca_weights(x, (x[:, 2] * x[:, 8] / x[:, 14] < 0.4).astype(int), np.arange(100), 0)
    assert np.flatnonzero(weights > weights.max() / 4).tolist() == [2, 8, 14]


def test_a_feature_that_only_names_the_person_wins_unless_people_are_kept_apart():
    rng = np.random.default_rng(0)
    person = np.repeat(np.arange(12), 10)
    label = person % 2
    x = rng.random((120, 10), "f4")
    x[:, 0], x[:, 1] = person / 11, 0.75 * x[:, 1] + 0.25 * label
    assert nca_weights(x * 8, label, np.arange(120), 0).argmax() == 0
    assert nca_weights(x * 8, label, person, 0).argmax() == 1


def test_constant_features_get_no_weight():
    assert not nca_weights(np.ones((20, 5), "f4"), np.arange(20) % 2, np.arange(20), 0).any()


def test_the_best_count_equals_a_plain_search():
    rng = np.random.default_rng(1)
    label, group, weights = rng.integers(2, size=80), np.arange(80) // 8, rng.random(90, "f4")
    x = rng.random((80, 90), "f4") + np.float32(0.12) * label[:, None].astype("f4")
    ranked, votes = np.argsort(-weights), {}
    for count in range(5, 71):
        apart = ((x[:, None, ranked[:count]] - x[:, ranked[:count]]) ** 2).sum(axis=2)
        votes[count] = neighbour_vote(
            np.where(group[:, None] == group, np.inf, apart), label, 10, 2
        )
    count = max(votes, key=lambda each: np.sum(votes[each].argmax(axis=1) == label))
    found = best_count(x, label, group, weights, (5, 70), 10)
    assert 25 < count < 70
    assert found.columns.tolist() == ranked[:count].tolist()
    assert found.probabilities == pytest.approx(votes[count], abs=1e-4)


@pytest.mark.train
def test_the_neighbours_equal_scikit_learns():
    from sklearn.neighbors import KNeighborsClassifier

    rng = np.random.default_rng(0)
    examples, label, queries = (
        rng.random((60, 4)),
        rng.integers(3, size=60),
        rng.random((9, 7), "f4"),
    )
    columns, scaling = np.array([6, 0, 2, 3]), np.array([[0.1] * 4, [0.8] * 4], "f4")
    reference = KNeighborsClassifier(10, weights=lambda apart: apart**-2.0).fit(examples, label)
    assert Neighbours(examples, label, columns, scaling, 10, 3)(queries) == pytest.approx(
        reference.predict_proba((queries[:, columns] - 0.1) / 0.8), abs=1e-4
    )


def test_an_exact_match_decides_alone():
    voted = neighbour_vote(np.array([[0.0, 1, 1]]), np.array([1, 0, 0]), 10, 2)
    assert voted[0] == pytest.approx([0, 1], abs=1e-6)
