import re

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.special import expit
from signals import edge_ad, eeg, recording, records, write_edf

from edge_ad import load_model
from edge_ad.datasets.load import load_dataset
from edge_ad.features.signature import signature_of
from edge_ad.recordings.sites import SITES_19
from edge_ad.reports.wording import figure
from edge_ad.runtime.bundle import write_bundle
from edge_ad.runtime.calibration.doubts import doubts
from edge_ad.runtime.calibration.fitting import calibrate, changes
from edge_ad.runtime.calibration.measuring import Labelled, Measured, measure_people
from edge_ad.runtime.voting import log_odds
from edge_ad.training.cross_validation.scoring import score_people


def through_odd_amplifier(seed, slowed=False):
    """One that loses alpha, and so makes everyone look slowed."""
    freqs = np.fft.rfftfreq(5000, 1 / 250)
    gain = 1 - 0.7 * np.exp(-(((freqs - 10) / 3) ** 2))
    return np.fft.irfft(np.fft.rfft(eeg(20, seed=seed, slowed=slowed)) * gain)


def person(name, group, odds, sites=("O1", "O2"), trained_as=None):
    return Measured(name, group, np.array([0.0, odds]), frozenset(sites), trained_as)


def people(controls, patients=()):
    groups = [("control", odds) for odds in controls] + [("ad", odds) for odds in patients]
    return [person(f"p{index}", *each) for index, each in enumerate(groups)]


def offset(path):
    return load_model(path).manifest.local_calibration.offset


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    return [write_edf(folder / f"{seed}.edf", through_odd_amplifier(seed)) for seed in range(7)]


@pytest.fixture(scope="module")
def patients(healthy):
    folder = healthy[0].parent
    return [write_edf(folder / f"{n}.edf", through_odd_amplifier(n, True)) for n in (10, 11, 12)]


@pytest.fixture(scope="module")
def bundle():
    return load_model().bundle


def test_calibration_clears_a_new_control_and_keeps_the_ranking(healthy, patients, tmp_path):
    out = tmp_path / "clinic.edgead"
    assert edge_ad("calibrate", *healthy[1:], "--out", out).exit_code == 0
    before, after = load_model(), load_model(out)
    assert before.predict(healthy[0]).verdict != "control-like"
    assert after.predict(healthy[0]).verdict == "control-like"
    shifts = [
        log_odds(after.predict(file).p_ad) - log_odds(before.predict(file).p_ad)
        for file in (healthy[0], patients[0])
    ]
    assert shifts == pytest.approx([offset(out)] * 2)


def test_calibrating_again_replaces_the_shift_and_keeps_the_earlier_bundle(healthy, tmp_path):
    out = tmp_path / "clinic.edgead"
    edge_ad("calibrate", *healthy[:3], "--out", out)
    first = offset(out)
    edge_ad("calibrate", *healthy[3:], "--model", out, "--out", out)
    assert offset(tmp_path / "clinic.1.edgead") == first != offset(out)
    edge_ad("calibrate", *healthy[:3], "--model", out, "--out", out)
    assert offset(out) == pytest.approx(first)


def test_a_persons_after_is_what_a_bundle_of_the_others_gives(healthy, patients, tmp_path):
    rows = [f"{file},h{index},HC" for index, file in enumerate(healthy[:4])]
    rows += [f"{file},a{index},AD" for index, file in enumerate(patients)]
    rows += [f"{healthy[4]},h1,HC", f"{healthy[5]},other,MCI", f"{healthy[6]},unknown,"]
    outcomes = {}
    for name, listed in (("all", rows), ("others", rows[1:])):
        (tmp_path / "labels.csv").write_text("\n".join(["file,person,group", *listed]))
        outcomes[name] = edge_ad("calibrate", tmp_path, "--out", tmp_path / f"{name}.edgead")
    before = load_model().predict(healthy[0])
    after = load_model(tmp_path / "others.edgead").predict(healthy[0])
    lines = [line.split() for line in outcomes["all"].stdout.splitlines()]
    shown = [figure(before), before.verdict, figure(after), after.verdict]
    assert ["h0", "control", *shown] in lines
    assert ["other", "mci"] in [line[:2] for line in lines]
    assert "from 4 healthy people and 3 patients" in outcomes["all"].stdout
    assert "having no group" in outcomes["all"].stderr


def test_with_patients_the_shift_is_that_of_a_balanced_logistic_fit(bundle):
    controls, patients = np.array([-1.0, 0.5, 1, 2, 0, 0.2]), np.array([1.5, 4, 3])
    shifts = np.linspace(-5, 5, 10001)[:, None]
    loss = -np.log(expit(-controls - shifts)).mean(1) - np.log(expit(patients + shifts)).mean(1)
    site = calibrate(bundle, people(controls, patients)).manifest.local_calibration
    assert site.offset == pytest.approx(shifts[loss.argmin(), 0] * 9 / 10, abs=1e-3)


def test_an_outlier_does_not_help_to_clear_themselves(bundle):
    usual = bundle.manifest.probability_scaling.control_log_odds
    *_, outlier = changes(bundle.manifest, people([usual, usual, usual, 4.0]))
    assert outlier.after == (f"{expit(4):.2f}", "ad-like")


def test_each_doubt_has_its_cause_and_usual_people_raise_none(bundle):
    usual = bundle.manifest.probability_scaling.control_log_odds
    sound = people([usual - 0.3, usual, usual + 0.5], [1, 2, 3])
    cases = {
        "": sound,
        "look like patients": people([1.5, 2, 2.5]),
        "far healthier": people([usual - 5] * 3),
        "not swapped": people([usual] * 3, [usual - 1] * 3),
        "different sets of electrodes": [*sound, person("x", "control", usual, ("T5", "T6"))],
        "as healthy, and they are given here as patients: x": [
            *sound,
            person("x", "ad", 1, trained_as="control"),
        ],
    }
    for words, group in cases.items():
        assert [words in doubt for doubt in doubts(bundle.manifest, group)] == [True] * bool(words)


def test_a_known_patient_given_as_healthy_is_named_in_any_format(bundle, healthy, tmp_path):
    samples = eeg(60, seed=50)
    signatures = {"known": (signature_of(recording(samples)),)}
    training = replace(bundle.manifest.training, people={"known": "ad"}, signatures=signatures)
    manifest = replace(bundle.manifest, training=training)
    write_bundle(bundle._replace(manifest=manifest), tmp_path / "m.edgead")
    copy = write_edf(tmp_path / "copy.bdf", 2 * samples[:, 1000:])
    options = ("--model", tmp_path / "m.edgead", "--out", tmp_path / "clinic.edgead")
    outcome = edge_ad("calibrate", *healthy[:3], copy, *options)
    assert outcome.exit_code == 0
    assert re.findall(r"WARNING: .* as patients, .*: (.*)\. Leave", outcome.stderr) == [
        f"{copy} (ad)"
    ]


def test_evaluate_knows_the_people_whom_a_bundle_was_calibrated_on(healthy, tmp_path):
    long = write_edf(tmp_path / "long.edf", eeg(60, seed=70))
    edge_ad("calibrate", *healthy[:2], long, "--out", tmp_path / "clinic.edgead")
    copy = write_edf(tmp_path / "copy.bdf", 2 * eeg(60, seed=70)[:, 1000:])

    def evaluate(*files):
        rows = [f"{file},p{index},control" for index, file in enumerate(files)]
        (tmp_path / "labels.csv").write_text("\n".join(["file,person,group", *rows]))
        options = ("--model", tmp_path / "clinic.edgead", "--json")
        return records(edge_ad("evaluate", tmp_path / "labels.csv", *options))[-1]

    assert evaluate(healthy[0], copy)["leaky"]
    mixed = evaluate(healthy[0], copy, healthy[5])
    assert (mixed["leaky"], mixed["people"]["n"]) == (False, 1)
    assert "People left out because the model was calibrated on them: 2." in mixed["notes"]


def test_noise_and_copies_do_not_count_as_people(healthy, tmp_path):
    noise = write_edf(tmp_path / "n.edf", np.random.default_rng(0).normal(0, 15, (16, 5000)))
    outcome = edge_ad("calibrate", *healthy[:2], healthy[0], noise, "--out", tmp_path / "x.edgead")
    assert outcome.exit_code == 2
    assert all(words in outcome.stderr for words in ("unlike", "same recording", "at least 3"))
    assert not (tmp_path / "x.edgead").exists()


def test_different_people_with_one_score_all_count_and_a_converted_copy_does_not(tmp_path):
    signals = [eeg(40, 250, SITES_19, seed=seed) for seed in range(6)]
    signals.append(0.9 * signals[0][:, 500:])
    files = [write_edf(tmp_path / f"{n}.edf", x, 250, SITES_19) for n, x in enumerate(signals)]
    outcome = edge_ad("calibrate", *files, "--model", "pbp", "--out", tmp_path / "x.edgead")
    assert "from 6 healthy people" in outcome.stdout
    assert f"{files[6]}: it is the same recording as {files[0]}" in outcome.stderr


def test_a_persons_recordings_are_pooled_by_epoch_as_evaluate_pools_them(tmp_path):
    write_edf(tmp_path / "long.edf", eeg(60, seed=1))
    write_edf(tmp_path / "short.edf", eeg(20, sites=SITES_19, seed=2, slowed=True), 250, SITES_19)
    (tmp_path / "labels.csv").write_text("file,person,group\nlong.edf,a,HC\nshort.edf,a,HC")
    model, entries = load_model(), load_dataset(tmp_path).entries
    labelled = [Labelled(e.person, e.group, e.read, e.about) for e in entries]
    (measured,) = measure_people(model, labelled, None, notify=pytest.fail)
    (scored,) = score_people(model, entries)
    assert measured.probabilities(0.0) == pytest.approx(scored.probabilities)
    by_epoch = [log_odds(row[1]) for row in scored.by_epoch]
    assert len(by_epoch) == 16
    assert log_odds(scored.probabilities[1]) == pytest.approx(np.mean(by_epoch))


def test_nobody_in_a_folder_or_a_list_is_taken_as_healthy_unless_it_says_so(healthy, tmp_path):
    (tmp_path / "list.csv").write_text("\n".join(["file", *map(str, healthy)]))
    for path in (healthy[0].parent, tmp_path / "list.csv"):
        outcome = edge_ad("calibrate", path, "--out", tmp_path / "x.edgead")
        assert (outcome.exit_code, "does not say who is healthy" in outcome.stderr) == (2, True)


def test_a_recording_named_as_the_output_is_kept(healthy):
    content = healthy[0].read_bytes()
    assert edge_ad("calibrate", "--out", *healthy).exit_code == 2
    assert healthy[0].read_bytes() == content
