import numpy as np
import pytest

from edge_ad.training.augmentation import rearrange
from edge_ad.training.fitting import Fitter, fit, fitter_for
from edge_ad.training.learners.catalog import Dense, Lcadnet, Network
from edge_ad.training.recipe import FitSettings
from edge_ad.training.slots import refiltered

pytestmark = pytest.mark.train
BATCH = (np.array([[[1]], [[-1]]], "f4"), np.array([[0, 1], [1, 0]], "f4"))


def weight_after_each_pass(losses, checkpoint=None, **settings):
    """Fit one weight, one step a pass, with `losses` as the validation losses."""
    fitter, weights, losses = fitter_for(Dense(l2=0), (1,), 2), [], iter(losses)

    def weight():
        return float(fitter.network.get_weights()[0][0, 1])

    def validate():
        weights.append(weight())
        return [next(losses)]

    fitter.reset(0)
    fit(fitter, FitSettings(**settings), 1, lambda _: [BATCH], validate, checkpoint)
    return weights, weight()


def test_decay_multiplies_the_rate_every_so_many_passes():
    # Under a steady gradient Adam moves a weight by the rate.
    weights, _ = weight_after_each_pass([1] * 5, passes=5, decay=0.4, decay_passes=2)
    assert np.diff([0, *weights]) == pytest.approx([1e-3, 1e-3, 4e-4, 4e-4, 1.6e-4], rel=0.01)


def test_patience_stops_after_so_many_worse_passes_and_keeps_the_best():
    weights, kept = weight_after_each_pass([5, 6, 3, 4, 3, 1], patience=2, decay=1)
    assert (len(weights), kept) == (5, weights[2])


def test_without_patience_the_last_pass_is_kept():
    weights, kept = weight_after_each_pass([1, 2, 3], passes=3, decay=1)
    assert kept == weights[2] > weights[1]


def test_weight_decay_shrinks_the_kernel_by_its_share_of_the_rate():
    weights, _ = weight_after_each_pass([1, 1], passes=2, decay=1, weight_decay=100)
    assert weights == pytest.approx([0.9e-3, 0.9 * 1.9e-3], rel=0.01)


def test_the_last_passes_are_averaged_even_across_an_interruption(tmp_path):
    settings = {"passes": 5, "decay": 1, "averaged_passes": 3}
    weights, kept = weight_after_each_pass([1] * 5, **settings)
    assert kept == pytest.approx(np.mean(weights[2:]))
    with pytest.raises(StopIteration):
        weight_after_each_pass([1] * 4, tmp_path / "checkpoint.npz", **settings)
    assert weight_after_each_pass([1], tmp_path / "checkpoint.npz", **settings)[1] == kept


def test_scatter_keeps_each_sites_spectrum_and_parts_the_sites_of_most_examples():
    rng = np.random.default_rng(0)
    batch = np.tile(rng.standard_normal((200, 1, 64), "f4"), (1, 4, 1))
    varied = rearrange(batch, ["scatter"], rng)
    assert abs(np.fft.rfft(varied)) == pytest.approx(abs(np.fft.rfft(batch)), abs=1e-4)
    assert 0.65 < np.mean((varied != varied[:, :1]).any(axis=(1, 2))) < 0.85


def test_refiltering_varies_the_spectrum_but_not_the_rms_nor_between_an_epochs_sites():
    rng = np.random.default_rng(0)
    batch = np.tile(rng.standard_normal(320, "f4"), (32, 2, 1))
    varied = refiltered(batch, 64, rng)
    assert np.linalg.norm(varied, axis=2) == pytest.approx(np.linalg.norm(batch, axis=2), rel=1e-4)
    assert varied[:, 0] == pytest.approx(varied[:, 1], abs=1e-5)
    at_25_hz = abs(np.fft.rfft(varied[:, 0])[:, 125])
    assert at_25_hz.max() > 1.5 * at_25_hz.min()


def test_lcadnets_shortcut_learns_step_for_step_as_the_plain_network(monkeypatch):
    inputs = np.random.default_rng(0).standard_normal((4, 9, 70, 1), "f4")

    def learned():
        fitter = Fitter(Lcadnet(), inputs.shape[1:], 2)
        fitter.reset(0)
        for _ in range(3):
            fitter.step(inputs, np.eye(2, dtype="f4")[[0, 1, 0, 1]], 0.01)
        return np.concatenate([each.ravel() for each in fitter.network.get_weights()])

    quick = learned()
    monkeypatch.setattr(Lcadnet, "for_training", Network.for_training)
    assert quick == pytest.approx(learned(), abs=1e-4)
