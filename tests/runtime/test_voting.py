import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.special import softmax
from scipy.stats import mode
from signals import eeg, recording

from edge_ad import load_model
from edge_ad.runtime.classifiers.interpreter import Int8Network
from edge_ad.runtime.screening import Screening
from edge_ad.runtime.voting import to_scores, vote


def scores_of(p_ad):
    return to_scores(np.stack([1 - np.array(p_ad), p_ad], axis=-1))


@given(st.lists(st.sampled_from([0.0, 0.2, 0.49, 0.51, 0.9, 1.0]), min_size=7, max_size=7))
def test_the_vote_sides_with_the_majority(p_ad):
    everyone = np.ones(7, bool)
    majority = mode(np.array(p_ad).round()).mode
    assert vote(scores_of(p_ad), everyone, everyone).argmax() == majority


@pytest.mark.usefixtures("each_engine")
@pytest.mark.parametrize("sites", [("O1", "O2"), ("T5", "O1", "O2"), ("T5", "T6", "O1", "O2")])
def test_an_epochs_vote_is_the_median_of_an_odd_or_even_number_of_sites(sites):
    screening = Screening(load_model(), recording(eeg(5, sites=sites), ch_names=sites))
    odds = np.float32([0.9, -0.3, 0.1, -1.2][: len(sites)])
    # Not mirrored, as two classes' scores are: there the upper and lower middles would cancel.
    scores = np.stack([odds**2, odds], axis=1)
    found = screening.add(next(screening.frontend.epochs()), [scores])
    scaling = screening.model.manifest.probability_scaling
    expected = softmax(scaling.slope * np.median(scores, axis=0) + scaling.bias)[1]
    assert found.p_ad == pytest.approx(expected, abs=1e-6)


@pytest.mark.usefixtures("each_engine")
def test_members_count_by_their_weight_and_only_their_chosen_sites_vote():
    model = load_model("pbp")
    (spec,), sites = model.manifest.members, model.sites
    members = replace(spec, weight=3.0, voters=("O1",)), replace(spec, weight=1.0, voters=("T3",))
    model.manifest = replace(model.manifest, members=members)
    screening = Screening(model, recording(eeg(5, sites=sites), ch_names=sites))
    scores = np.random.default_rng(0).normal(0, 0.3, (2, len(sites), 2)).astype("f4")
    found = screening.add(next(screening.frontend.epochs()), list(scores))
    voted = 0.75 * scores[0, sites.index("O1")] + 0.25 * scores[1, sites.index("T3")]
    scaling = model.manifest.probability_scaling
    assert found.p_ad == pytest.approx(softmax(scaling.slope * voted + scaling.bias)[1], abs=1e-6)


def test_only_good_voters_count_unless_none_is_left():
    scores, voters = scores_of([0.9, 0.9, 0.2, 0.7]), np.array([1, 1, 1, 0], bool)
    np.testing.assert_array_equal(vote(scores, voters, np.array([0, 0, 1, 1], bool)), scores[2])
    np.testing.assert_array_equal(vote(scores, voters, ~voters), scores[3])


def test_inputs_out_of_range_clip_and_never_wrap():
    bundle = load_model("spectral").bundle
    network = Int8Network(bundle.files[bundle.manifest.members[0].networks[0].graph])
    signs = np.random.default_rng(0).choice(np.float32([-1, 1]), network.input_shape)
    for size in (7, 9, 13, 1000, 1e30):
        np.testing.assert_array_equal(network(signs * size), network(signs * 6))
    assert (network(signs * 6) != network(signs * -6)).any()
