import numpy as np
import pytest
from scipy.stats import mode

from edge_ad.datasets.splits import deal
from edge_ad.frontend.traits import TRAITS
from edge_ad.training.decision import choose_voters, familiar_ranges, fit_probability_scaling
from edge_ad.training.examples import Examples, even_weights
from edge_ad.training.sampling import Sampler

PERSON = np.repeat(["a", "b", "c"], [90, 6, 4])
LABEL = np.repeat([0, 0, 1], [90, 6, 4])


def sampler():
    """Each example holds its own row and site. Site 2 is bad in the first half of the epochs."""
    features = np.stack(np.meshgrid(range(100), range(3), indexing="ij"), -1)[:, None].astype("f4")
    good = np.ones((100, 3), bool)
    good[:50, 2] = False
    examples = Examples([features], good, np.zeros((100, 4)), PERSON, LABEL, about=[])
    return Sampler(examples, 0, np.ones(100, bool), "shared", None)


def test_classes_and_people_weigh_evenly_however_long_they_were_recorded():
    weights = even_weights(PERSON, LABEL)
    assert [weights[each == PERSON].sum() for each in "abc"] == pytest.approx([0.25, 0.25, 0.5])
    rows, sites = sampler().draw(20_000, np.random.default_rng(0))[0].astype(int).T
    assert [(PERSON[rows] == each).mean() for each in "abc"] == pytest.approx(
        [0.25, 0.25, 0.5], abs=0.02
    )
    assert not ((rows < 50) & (sites == 2)).any()


def test_int8_calibration_examples_are_balanced_by_class_and_site():
    rows, sites = sampler().representative(60, np.random.default_rng(0)).astype(int).T
    assert np.bincount(LABEL[rows] * 3 + sites).tolist() == [10] * 6


def test_folds_spread_each_group_evenly_and_follow_the_seed():
    groups = np.array(["ad"] * 27 + ["control"] * 22)
    folds = deal(groups, 5, seed=1)
    assert all(np.ptp(np.bincount(folds[groups == group])) <= 1 for group in set(groups))
    assert (folds == deal(groups, 5, seed=1)).all()
    assert (folds != deal(groups, 5, seed=2)).any()


@pytest.mark.parametrize("seed", range(5))
def test_voters_are_those_of_algorithm_1_done_by_the_book(seed):
    rng = np.random.default_rng(seed)
    truth = rng.integers(2, size=300)
    decided = truth[:, None] ^ (rng.random((300, 9)) > rng.uniform(0.4, 0.8, 9))
    ranked = np.argsort(-(decided == truth[:, None]).sum(axis=0), kind="stable")
    by_size = {h: (mode(decided[:, ranked[:h]], axis=1).mode == truth).sum() for h in range(3, 10)}
    best = max(reversed(by_size), key=by_size.get)
    voters = choose_voters(np.eye(2)[decided], np.ones((300, 9), bool), truth, np.ones(300), 3)
    assert set(np.flatnonzero(voters)) == set(ranked[:best])


def test_one_recording_of_noise_does_not_make_noise_familiar():
    traits = np.random.default_rng(0).uniform(0.5, 0.6, (8, len(TRAITS)))
    traits[0] = -0.05
    assert familiar_ranges(traits, np.array(list("abcdefgh")))["coupling"][0] > 0.1


def test_calibration_recovers_known_log_odds():
    rng = np.random.default_rng(0)
    label = np.arange(2000) % 2
    # Two unit normals 2 apart have log-odds of twice the distance from their midpoint.
    x = rng.normal(2 * label - 1) + 0.5
    familiar = dict.fromkeys(TRAITS, (0, 1))
    found = fit_probability_scaling(
        np.stack([-x, x], 1) / 2, np.arange(2000).astype(str), label, familiar
    )
    assert (found.slope, found.bias[1], found.control_log_odds) == pytest.approx(
        (2, -1, -2), abs=0.2
    )
