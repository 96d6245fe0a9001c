"""`calibrate --false-alarms`, and what a calibrated bundle keeps of its volunteers."""

import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm
from signals import edge_ad, eeg, recording, records, write_edf

from edge_ad import load_model
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.calibration.conformal import rank_for, volunteers_needed
from edge_ad.runtime.calibration.fitting import calibrate
from edge_ad.runtime.calibration.measuring import Measured
from edge_ad.runtime.screening import Screening
from edge_ad.runtime.voting import leaning, log_odds

FIXTURES = Path(__file__).parents[1] / "fixtures"


def controls(odds):
    return [Measured("", "control", np.array([0.0, each]), frozenset(), None) for each in odds]


def warnings(result):
    return [note for note in result.notes if note.startswith("Warning: ")]


@pytest.fixture(scope="module")
def bundle():
    return load_model().bundle


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    """Nine synthetic volunteers, each slower than the one before, and their bundle."""
    folder, rows = tmp_path_factory.mktemp("clinic"), ["file,person,group,age"]
    for n in range(9):
        write_edf(folder / f"{n}.edf", eeg(25, seed=n) + n / 6 * eeg(25, seed=20 + n, slowed=True))
        rows.append(f"{n}.edf,Secret{n},control,{65 + n}")
    (folder / "labels.csv").write_text("\n".join(rows))
    outcome = edge_ad("calibrate", folder, "--false-alarms", 0.2, "--out", folder / "own.edgead")
    assert outcome.exit_code == 0, outcome.output
    return folder


@pytest.mark.parametrize(("rate", "needed"), [(0.5, 1), (0.3, 3), (0.1, 9), (0.05, 19), (0.07, 14)])
def test_the_fewest_volunteers_are_those_whose_highest_score_will_do(rate, needed):
    assert volunteers_needed(rate) == needed == rank_for(rate, needed)
    assert rank_for(rate, needed - 1) > needed - 1


def test_a_rank_is_not_raised_by_rounding():
    assert rank_for(0.45, 99) == 55  # in binary, 100 * (1 - 0.45) is over 55


@pytest.mark.parametrize(
    ("n", "rate", "expected"), [(9, 0.1, 0.1), (25, 0.1, 2 / 26), (9, 0.2, 0.2)]
)
def test_the_rate_and_its_interval_hold_for_normal_scores_on_a_shifted_amplifier(
    bundle, n, rate, expected
):
    random, healthy, rates = np.random.default_rng(0), norm(3, 2), []
    for _ in range(600):
        manifest = calibrate(bundle, controls(healthy.rvs(n, random_state=random)), rate).manifest
        rates.append(healthy.sf(log_odds(manifest.thresholds.ad_like) - manifest.offset))
    low, high = manifest.local_calibration.false_alarms.interval
    assert np.mean(rates) == pytest.approx(expected, abs=0.012)
    assert np.mean([low <= each <= high for each in rates]) == pytest.approx(0.95, abs=0.025)


def test_those_who_tie_with_the_threshold_are_no_false_alarms(bundle):
    people = controls([-4] * 4 + [3] * 5)
    manifest = calibrate(bundle, people, 0.2).manifest
    verdicts = {leaning(manifest.thresholds, p.probabilities(manifest.offset)) for p in people}
    assert verdicts == {"control-like", "inconclusive"}


def test_ad_like_never_begins_inside_the_control_like_zone(bundle):
    limits = calibrate(bundle, controls(np.linspace(-1, -0.9, 9)), 0.1).manifest.thresholds
    assert (limits.control_like, limits.ad_like) == (0.45, 0.4501)


def test_the_offset_follows_the_volunteers_alone_and_a_new_calibration_starts_afresh(bundle):
    healthy = controls(np.linspace(-2, 3, 9))
    patients = [replace(each, group="ad") for each in controls([4, 5, 6])]
    stated, plain = calibrate(bundle, healthy + patients, 0.1), calibrate(bundle, healthy)
    assert stated.manifest.offset == plain.manifest.offset
    assert stated.manifest.thresholds.ad_like == pytest.approx(
        expit(3 + plain.manifest.offset), abs=1e-4
    )
    assert plain.manifest.thresholds == bundle.manifest.thresholds
    assert calibrate(stated, healthy) == plain


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        (0.05, "at least 19 healthy volunteers; got 9. Record 10 more, or ask for 0.1."),
        (10, "give 0.1"),
        (0, "above 0"),
        ("nan", "above 0"),
    ],
)
def test_a_rate_that_cannot_be_promised_is_refused(clinic, tmp_path, rate, words):
    outcome = edge_ad("calibrate", clinic, "--false-alarms", rate, "--out", tmp_path / "x.edgead")
    assert (outcome.exit_code, words in outcome.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_results_are_set_against_the_volunteers(clinic):
    model = load_model(clinic / "own.edgead")
    results = sorted((model.predict(f) for f in clinic.glob("*.edf")), key=lambda each: each.p_ad)
    assert [each.calibration["slower_than"] for each in results] == list(range(9))
    assert [each.verdict == "ad-like" for each in results] == [False] * 8 + [True]
    assert not any(map(warnings, results))
    theirs = [each.measures["relative_theta"].value for each in results]
    assert results[0].measures["relative_theta"].controls == pytest.approx(
        np.percentile(theirs, [5, 95])
    )


def test_the_terminal_and_the_report_say_whether_it_is_calibrated(clinic, tmp_path):
    shown = {}
    for name, model in (("own", clinic / "own.edgead"), ("shipped", "default")):
        page = tmp_path / f"{name}.html"
        printed = edge_ad("predict", clinic / "4.edf", "--model", model, "--report", page).stdout
        shown[name] = printed, page.read_text().partition("Clinical measures")[0]
    assert all("of your 9 healthy volunteers" in text for text in shown["own"])
    assert not any("Not calibrated" in text for text in shown["own"])
    assert all("Not calibrated to this clinic" in text for text in shown["shipped"])
    assert "this clinic's 9 healthy volunteers" in (tmp_path / "own.html").read_text()


def test_a_bundle_names_no_volunteer(clinic):
    with zipfile.ZipFile(clinic / "own.edgead") as archive:
        manifest = archive.read("manifest.json").decode()
    assert "Secret" not in manifest
    assert ".edf" not in manifest


def test_each_difference_from_the_volunteers_gets_one_warning(clinic):
    model = load_model(clinic / "own.edgead")
    usual = {"sfreq": 250, "channels": SITES_16, "unit": "uV"}
    cases = {
        "is 200 Hz, and the healthy volunteers' was 250 Hz": (eeg(20, 200), {"sfreq": 200}),
        f"lacks {SITES_16[0]})": (eeg(20)[1:], {"channels": SITES_16[1:]}),
        "age is 30, and the healthy volunteers were aged 65 to 73": (eeg(20), {"age": 30}),
        "": (eeg(20), {"age": 76}),
    }
    for words, (samples, options) in cases.items():
        found = warnings(model.predict(samples, **usual | options))
        assert [words in each for each in found] == [True] * bool(words)


def test_an_age_in_a_labels_file_is_held_against_the_volunteers(clinic, tmp_path):
    (tmp_path / "l.csv").write_text(f"file,person,age\n{clinic / '0.edf'},a,20")
    (result,) = records(
        edge_ad("predict", tmp_path / "l.csv", "--model", clinic / "own.edgead", "--json")
    )
    assert any("age is 20" in note for note in result["notes"])


def test_format_4_opens_and_knows_its_board():
    model = load_model(FIXTURES / "synthetic-format-4.edgead")
    assert model.manifest.local_calibration.false_alarms.rate == 0.25
    found = {
        board: Screening(model, replace(recording(eeg(20, slowed=True)), board=board)).run()
        for board in ("Cyton+Daisy", "Ganglion", None)
    }
    assert [len(warnings(result)) for result in found.values()] == [0, 1, 0]
    assert (found[None].verdict, found[None].calibration["slower_than"]) == ("ad-like", 3)
