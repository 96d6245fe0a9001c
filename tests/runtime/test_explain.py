"""`explain` on synthetic signals whose evidence is planted in a known band and site."""

import numpy as np
import pytest
from signals import edge_ad, eeg, planted, recording, records, write_edf

from edge_ad import load_model
from edge_ad.datasets.load import load_dataset
from edge_ad.recordings.sites import SITES_16, SITES_19
from edge_ad.runtime.explaining.explanation import explain
from edge_ad.runtime.explaining.lime import draw_masks, fit_surrogate
from edge_ad.runtime.voting import log_odds


def with_theta_at(site, sites):
    return planted(eeg(24, 128, sites), sites.index(site), 6, seed=1)


def test_lime_recovers_a_known_sum_and_its_errors():
    rng = np.random.default_rng(0)
    kept, truth = draw_masks((2000, 40), rng), np.r_[2.0, -1.0, np.zeros(38)]
    found = fit_surrogate(kept, (kept - 1) @ truth + rng.normal(0, 0.5, 2000), 1.0)
    assert found.weights.sum() == pytest.approx(1)
    assert found.weights == pytest.approx(truth, abs=0.15)
    assert np.std((found.weights - truth) / found.errors) == pytest.approx(1, abs=0.25)
    # Each of the two is off in half of the trials, and both in about 0.39 of them.
    assert found.fit == pytest.approx(1 - 0.25 / (0.25 + 2.5 - 4 * 0.39), abs=0.03)


@pytest.mark.parametrize(
    ("name", "site", "bands"),
    # A complexogram's rows are 8 Hz wide and named by their centre, so alpha1's hold 6 Hz too.
    [("mobilenetv2", "T5", ("theta", "alpha1")), ("default", "P3", ("theta",))],
)
def test_a_shipped_model_finds_planted_theta_in_its_band_and_site(name, site, bands):
    model = load_model(name)
    explanation = explain(model, recording(with_theta_at(site, model.sites), 128, model.sites))
    account = explanation.accounts[-1]
    row, column = model.sites.index(site), account.bands.index("theta")
    assert account.weights[row].max() > 0
    assert account.weights[:, column].argmax() == row
    assert account.bands[account.weights[row].argmax()] in bands
    if explanation.votes:
        assert explanation.votes[site] == "ad"
        assert list(explanation.votes.values()).count("control") > 8


def test_the_command_explains_the_result_of_predict_and_then_both_images(tmp_path):
    file = write_edf(tmp_path / "<b>.edf", with_theta_at("T6", SITES_19), 128, SITES_19)
    outcome = edge_ad("explain", file, "--age", 70, "--json", "--report", tmp_path / "why.html")
    found = records(outcome)
    assert [(each["type"], each["model"], each.get("second_opinion", False)) for each in found] == [
        (kind, model, model != "default")
        for model in ("default", "qeeg", "mobilenetv2")
        for kind in ("explanation", "result")
    ]
    (predicted,) = records(edge_ad("predict", file, "--age", 70, "--json"))
    assert found[1] | {"time": None} == predicted | {"time": None}
    assert set(found[0]["members"][0]["regions"][0]) == {"site", "band", "weight"}
    page = (tmp_path / "why.html").read_text()
    assert page.index("The result of the model default") < page.index("Second opinion of qeeg")
    assert page.count('class="card') == 1
    assert "Over the QEEG image" in page
    assert "Over the complexogram of" in page
    assert "&lt;b&gt;.edf" in page
    assert "<b>.edf" not in page


def test_a_second_opinion_is_marked_or_says_why_it_is_left_out(tmp_path):
    file = write_edf(tmp_path / "16.edf", eeg(20))
    outcome = edge_ad("explain", file, "--also", "qeeg", "--also", "lcadnet")
    first, *lines = outcome.stdout.splitlines()
    assert first == edge_ad("predict", file, "--no-epochs").stdout.splitlines()[0]
    assert "second opinion of qeeg is left out" in outcome.stderr
    assert any(line.startswith("Second opinion of lcadnet: ") for line in lines)
    assert lines[-1] == "The result stays that of default: control-like."


@pytest.mark.parametrize(
    ("labels", "voters"),
    [
        (("TP9", "AF7", "AF8", "TP10"), {"TP9", "TP10"}),
        (("Fp1-C3", "C3-O1", "Fp2-C4", "C4-O2", "C3-C4"), {"O1", "O2"}),
    ],
    ids=["four electrodes", "bipolar"],
)
def test_any_montage_is_explained_by_the_sites_that_vote(labels, voters):
    sites = sorted({site for label in labels for site in label.split("-")})
    row = dict(zip(sites, eeg(30, sites=sites, slowed=True), strict=True))
    pairs = [label.partition("-")[::2] for label in labels]
    samples = np.array([row[site] - row.get(against, 0) for site, against in pairs])
    explanation = explain(load_model(), recording(samples, ch_names=labels))
    (account,) = explanation.accounts
    assert set(explanation.votes) == set(sites)
    assert set(explanation.voters) == {region.site for region in account.regions} == voters
    assert all(region.band == "theta" and region.weight > 0 for region in account.regions)


def test_a_dead_site_has_no_region_and_no_vote():
    samples = eeg(10)
    samples[SITES_16.index("O1")] = 0
    explanation = explain(load_model("mobilenetv2"), recording(samples))
    assert set(explanation.votes) == set(SITES_16) - {"O1"}
    row = explanation.model.sites.index("O1")
    assert {each.weights[row].any() for each in explanation.accounts} == {False}


def test_a_model_without_bands_or_a_signal_without_epochs_has_no_regions():
    assert explain(load_model("lcadnet"), recording(eeg(5))).accounts == []
    silent = explain(load_model(), recording(np.zeros((16, 2500))))
    assert (silent.accounts, silent.result.verdict) == ([], "inconclusive")


@pytest.mark.parametrize("name", ["default", "mobilenetv2", "qeeg"])
def test_the_weights_add_up_to_the_result_and_have_the_sign_of_the_group(data, name):
    entries = {entry.person: entry for entry in load_dataset(data / "ds004504").entries}
    for person, sign in {"sub-001": 1, "sub-002": 1, "sub-041": -1, "sub-042": -1}.items():
        entry = entries[person]
        explanation = explain(load_model(name).for_person(entry.about), entry.read())
        (account,) = explanation.accounts
        # The result takes the median of the voters in each epoch, and the account their mean.
        assert account.log_odds == pytest.approx(log_odds(explanation.result.p_ad), abs=0.4)
        assert np.sign(sum(account.by_band.values())) == sign
        assert name == "qeeg" or abs(account.baseline) < 0.15
