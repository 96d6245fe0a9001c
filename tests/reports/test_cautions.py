"""No result is shown as surer than it is."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import edge_ad, eeg, recording, write_edf

from edge_ad import load_model
from edge_ad.recordings.sites import SITES_16
from edge_ad.reports import wording
from edge_ad.runtime.result import no_signal, printed
from edge_ad.runtime.screening import Screening


def screen(samples):
    return Screening(load_model(), recording(samples)).run()


def blend(share, seconds=20):
    return (1 - share) * eeg(seconds, seed=1) + share * eeg(seconds, seed=2, slowed=True)


@pytest.mark.parametrize(
    ("p_ad", "text"),
    [(0.6497, "0.6497"), (0.648, "0.648"), (0.65, "0.65"), (0.4004, "0.4004"), (0.52, "0.52")],
)
def test_a_figure_has_as_many_decimals_as_its_zone_needs(p_ad, text):
    assert printed(p_ad, (0.4, 0.65)) == text


@given(st.floats(-0.01, 0.01), st.sampled_from([0.45, 0.6123]))
def test_a_printed_figure_never_crosses_a_threshold(distance, threshold):
    p_ad = threshold + distance
    shown = float(printed(p_ad, (0.45, 0.6123)))
    assert (shown <= 0.45, shown >= 0.6123) == (p_ad <= 0.45, p_ad >= 0.6123)


@pytest.mark.parametrize(
    ("verdict", "interval", "also"),
    [
        ("ad-like", (0.44, 0.79), "covers control-like and inconclusive."),
        ("ad-like", (0.5, 0.79), "covers inconclusive."),
        ("control-like", (0.2, 0.46), "covers inconclusive."),
        ("ad-like", (0.6, 0.9), ""),
        ("control-like", (0.1, 0.45), ""),
    ],
)
def test_an_interval_past_a_threshold_qualifies_the_verdict(verdict, interval, also):
    result = replace(
        no_signal("", "", ""), verdict=verdict, interval=interval, thresholds=(0.45, 0.6)
    )
    assert also in wording.cautions(result)[0]
    assert wording.verdict(result) == verdict + " but uncertain" * bool(also)


def test_the_terminal_a_study_and_a_report_show_the_uncertainty(tmp_path):
    samples = next(x for x in map(blend, np.linspace(0, 1, 41)) if screen(x).verdict == "ad-like")
    path = write_edf(tmp_path / "a.edf", samples)
    assert load_model().predict(path).uncertain
    assert "ad-like but uncertain (" in edge_ad("predict", path, path).stdout
    alone = edge_ad("predict", path, "--report", tmp_path / "a.html").stdout
    for text in (alone, (tmp_path / "a.html").read_text().partition("Clinical measures")[0]):
        assert "but uncertain" in text
        assert "A longer recording could change it" in text


def test_an_inconclusive_result_and_no_other_says_what_to_do():
    near = next(x for x in map(blend, np.linspace(0, 1, 41)) if screen(x).verdict == "inconclusive")
    cases = {
        "at least a minute": eeg(10),
        "Mend the cause": np.zeros((16, 5000)),
        "Check the electrodes": np.random.default_rng(0).normal(0, 15, (16, 5000)),
        "Record for longer": near,
    }
    for words, samples in cases.items():
        assert words in screen(samples).next_step
    assert screen(eeg(20)).next_step is None


@pytest.mark.usefixtures("each_engine")
@pytest.mark.parametrize(
    ("rear", "others", "warned"),
    [(400, 400, True), (200, 60, True), (60, 200, False), (60, 60, False)],
)
def test_heavy_hum_at_all_the_voters_gets_a_warning(rear, others, warned):
    sizes = [rear if site in ("O1", "O2", "T5", "T6", "P3", "P4") else others for site in SITES_16]
    result = screen(eeg(20) + np.outer(sizes, np.sin(2 * np.pi * 60 * np.arange(5000) / 250)))
    assert (result.epochs_used, result.channels_left_out) == (4, {})
    assert any("poor contact" in line for line in wording.cautions(result)) == warned


def test_a_real_headset_with_heavy_hum_gets_it(data):
    channels = ["CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4", "-"]
    path = data / "vendors/tables/neurosity_samples.csv"
    result = load_model().predict(path, channels=channels, unit="uV")
    assert any("poor contact" in line for line in wording.cautions(result))
