"""What the pages say, for each shape of model, recording and cohort."""

import csv
import io
from dataclasses import replace

import msgspec
import pytest
from reports.pages import HOSTILE, evaluation, figures, fixed_model, screen, words
from signals import edge_ad, eeg, recording, records, write_cohort

from edge_ad.evaluation.summary import people_csv, plotted_people, summarise
from edge_ad.reports.evaluation import write_evaluation
from edge_ad.reports.identity import identify
from edge_ad.reports.recording import RecordingPage
from edge_ad.runtime.catalog import find_bundle, load_model
from edge_ad.runtime.screening import Screening


def test_a_batch_shows_each_result_and_lists_the_failure(batch):
    page, outcome = batch
    good, failed, flat, short = records(outcome)
    assert (outcome.exit_code, failed["type"]) == (2, "error")
    text = words(page)
    assert f"{HOSTILE}.edf ad-like {good['p_ad']:.2f}" in text
    assert r"caf\udce9\x1b.edf does not exist. Check the path. failed" in text
    assert all(reason in text for reason in flat["reasons"] + short["reasons"])
    assert text.count("No epoch was usable") == 2
    assert text.count("Model: default") == 1
    assert "only 22 people, aged 57 to 78" in text
    assert "Synthetic" not in text


def test_the_vote_map_has_each_sites_probability_and_none_for_a_dead_one(batch):
    page, outcome = batch
    shown = next(text for alt, text in figures(page).items() if "electrode's probability" in alt)
    for site, p_ad in records(outcome)[0]["channel_p_ad"].items():
        assert shown[shown.index(site) + 1] == f"{p_ad:.2f}"
    assert shown[shown.index("F7") + 1] == "F3"
    assert "F7 (flat)" in words(page)


def test_a_whole_head_model_of_three_classes(three_classes):
    text, drawn = words(three_classes), figures(three_classes)
    assert f"control 0.20, ad 0.10, {HOSTILE} 0.70" in text
    assert "Inconclusive" in text
    assert "control-like to" not in text  # a low p_ad is not enough here
    assert "cast no votes" in text
    assert "same 19 electrodes" in text
    assert "Synthetic EEG." in text
    assert sum(alt.startswith("Complexogram") for alt in drawn) == 4
    assert sum(alt.endswith("power") for alt in drawn) == 4


@pytest.mark.parametrize(
    ("frontend", "expected"),
    [
        ({"band": (4, 20)}, "No controls are drawn"),
        ({"band": (8, 10)}, "too narrow for a spectrum"),
    ],
)
def test_one_site_and_too_little_signal(tmp_path, frontend, expected):
    page = RecordingPage()
    model = fixed_model(sites=("O1",), reference="recorded", epoch_seconds=1, **frontend)
    screen(page, model, recording(eeg(3)))
    page.write(tmp_path / "page.html")
    assert expected in words(tmp_path / "page.html")
    assert "to be relied on" in words(tmp_path / "page.html")


def test_a_board_that_never_answered(tmp_path):
    page, result = RecordingPage(), Screening(fixed_model(), recording(eeg(1))).result()
    page.add(replace(result, reasons=("the board did not answer",)))
    page.write(tmp_path / "page.html")
    assert "the board did not answer." in words(tmp_path / "page.html")
    assert not figures(tmp_path / "page.html")


def test_a_models_identity_follows_its_weights_and_omits_leaky_tests():
    default, other = (identify(load_model(name).manifest) for name in ("default", "spectral"))
    assert default.fingerprint != other.fingerprint
    counts = default.manifest.scores["ds004504"]["verdicts"]["ad"]
    assert dict(default.tests)["ds004504: ad"] == counts
    assert not any("leaky" in name for name, _ in default.tests)


def test_evaluate_writes_the_figures_that_it_prints(tmp_path):
    cohort, page = write_cohort(tmp_path, ["ad", "control"] * 2, seconds=5), tmp_path / "page.html"
    bundle = find_bundle("default-8")
    outcome = edge_ad("evaluate", cohort, "--model", bundle, "--json", "--report", page)
    people, text, drawn = records(outcome)[-1]["people"], words(page), figures(page)
    low, high = people["intervals"]["brier"]
    assert f"Brier score {people['brier']:.2f} [{low:.2f}, {high:.2f}]" in text
    assert "control ad control {} {} ad {} {}".format(*sum(people["confusion"], [])) in text  # noqa: RUF017
    assert {"ROC curve by person", "Reliability curve by person"} < set(drawn)
    assert {"Violins of Fp1, Fp2, C3, C4", "Violins of T5, T6, O1, O2"} < set(drawn)
    assert "LEAKY" not in text


def test_a_leak_is_named_before_any_figure_and_labels_stay_text(leaky):
    text = words(leaky)
    assert text.index("LEAKY: seen before.") < text.index("Balanced accuracy")
    assert "ROC curve (LEAKY)" in text
    assert "These people have no usable epoch" in text
    assert " _$\\frac{$<b>脳…" in figures(leaky)["ROC curve by person"]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("control", (0.7, 0.3))] * 2, "reads the whole head"),
        ([("control", None)], "Nobody had a usable epoch"),
    ],
)
def test_one_group_gets_no_curves(tmp_path, rows, expected):
    scored, page = evaluation(rows, sites=()), tmp_path / "page.html"
    write_evaluation(page, summarise(scored), plotted_people(scored), "as trained")
    assert expected in words(page)
    assert not any("curve" in alt for alt in figures(page))


def test_names_stay_text_and_apart_in_the_csv():
    scored = evaluation([("ad", (0.1, 0.9))])
    names = ["\t=1+1", "=cmd|x", "caf\udce8", "caf\udce9", 'q",\n=1']
    scores = [msgspec.structs.replace(scored.scores[0], person=name) for name in names]
    rows = csv.DictReader(io.StringIO(people_csv(replace(scored, scores=scores)).decode()))
    expected = [r"\t=1+1", "'=cmd|x", r"caf\udce8", r"caf\udce9", r'q",\n=1']
    assert [row["person"] for row in rows] == expected
