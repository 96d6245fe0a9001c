"""The numbers behind the figures."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from reports.pages import evaluation, fixed_model, screen
from scipy.integrate import trapezoid
from scipy.signal import welch
from scipy.stats import binomtest
from signals import SFREQ, eeg, recording, sine

from edge_ad import InputError
from edge_ad.evaluation.summary import plotted_people, summarise
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.quality import Fault
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.sites import SITES_16, SITES_19
from edge_ad.reports.figures.evaluation import reliability_points, roc_points
from edge_ad.reports.figures.scalp_map import flat_positions
from edge_ad.reports.recording import RecordingPage
from edge_ad.reports.spectrum import band_shares, compare
from edge_ad.reports.timeline import MAX_COLUMNS, Timeline
from edge_ad.runtime.controls import load_controls
from edge_ad.runtime.screening import Screening

SITES_8 = ("Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2")


def spectra(source, **frontend):
    return screen(RecordingPage(), fixed_model(**frontend), source).spectrum


def test_the_spectrum_agrees_with_welch():
    samples = eeg(60)
    found = compare(spectra(recording(samples)))
    freqs, density = welch(samples - samples.mean(axis=0), SFREQ, nperseg=5 * SFREQ)
    triangles = np.maximum(0, 1 - np.abs(freqs[:, None] - found.freqs))
    expected = density.mean(axis=0) @ triangles
    np.testing.assert_allclose(found.own, 100 * expected / expected.sum(), rtol=0.15)


def test_a_narrower_band_is_normalised_alike_for_the_controls():
    found = spectra(recording(eeg(10)), band=(4, 20))
    freqs, _, own, controls = compare(found)
    assert (freqs[0], freqs[-1]) == (5, 19)
    np.testing.assert_allclose([own.sum(), *controls.sum(axis=1)], 100)
    assert list(band_shares(found)) == ["Alpha"]


@pytest.mark.parametrize(
    "frontend", [{"sites": ("O9", "O1")}, {"sites": ("O1", "O2"), "reference": "recorded"}]
)
def test_a_montage_that_the_controls_cannot_give_gets_no_range(frontend):
    source = recording(eeg(10, sites=frontend["sites"]), ch_names=frontend["sites"])
    assert compare(spectra(source, **frontend)).controls is None


@pytest.mark.parametrize(
    ("frontend", "tolerance"),
    [
        ({"sites": ("T5", "O1")}, 0.006),
        ({"sites": SITES_8}, 0.006),
        ({"sites": SITES_16}, 0.006),
        ({"sites": SITES_19}, 0.006),
        ({"sites": SITES_19, "epoch_seconds": 8, "band": (1, 37)}, 0.15),
        ({"sfreq": 256}, 0.02),
    ],
)
def test_a_control_lands_on_its_own_shipped_spectrum(data, frontend, tolerance):
    # This one is clean throughout; the shipped spectra leave out epochs with a bad site.
    path = next((data / "ds004504" / "sub-044").glob("eeg/*_eeg.[es][de][ft]"))
    found = compare(spectra(read_recording(path), **frontend))
    assert len(found.controls) == load_controls().people
    np.testing.assert_allclose(found.own, found.controls[5], rtol=tolerance)


def test_a_rhythm_shows_in_its_band_at_its_site():
    samples = eeg(20)
    samples[SITES_16.index("T3")] += 30 * sine(6, samples.shape[1])
    samples[SITES_16.index("F8")] = 0
    shares = band_shares(spectra(recording(samples)))
    assert max(shares["Theta"], key=shares["Theta"].get) == "T3"
    assert sum(band["O1"] for band in shares.values()) == pytest.approx(100)
    assert "F8" not in shares["Alpha"]


def test_the_map_has_the_nose_up_and_left_on_the_left():
    expected = [(0, 0), (-1, 0), (0.5, 0), (0, 0.5)]
    np.testing.assert_allclose(flat_positions(["Cz", "T3", "C4", "Fz"]), expected, atol=1e-9)


def test_ten_hours_keep_their_counts_and_their_times():
    timeline = Timeline(2, 5.0)
    for index in range(7200):
        late = index >= 3584  # a column's edge
        faults = np.array([Fault.FLAT * late, 0], np.int8)
        timeline.add(Epoch(5.0 * index, None, faults, *[None] * 4), 0.9 if late else 0.1, index)
    n = timeline.n_columns
    assert MAX_COLUMNS / 2 < n <= MAX_COLUMNS
    assert (n - 1) * timeline.step < 36000 <= n * timeline.step
    assert timeline.faults.sum(axis=0)[:, Fault.FLAT].tolist() == [7200 - 3584, 0]
    expected = np.where(np.arange(n) * timeline.step >= 5 * 3584, 0.9, 0.1)
    np.testing.assert_allclose(timeline.mean_p_ad()[:n], expected)
    assert timeline.pooled[[0, n - 1]].tolist() == [timeline.step / 5 - 1, 7199]


def test_what_is_kept_does_not_grow_with_the_recording():
    screening, page, sizes = Screening(fixed_model(), recording(eeg(5))), RecordingPage(), []
    page.watch(screening)
    epoch = next(screening.frontend.epochs())
    observation = screening.observers[0].func.__self__
    for index in range(1000):
        later = epoch._replace(start=5.0 * index, signal=epoch.signal.copy())
        screening.add(later, screening.model.score(later))
        if index in (9, 999):
            sizes.append(len(pickle.dumps(observation)))
    assert sizes[1] < 1.01 * sizes[0]


def test_a_failure_half_way_lends_nothing_to_the_next_result():
    page, screening = RecordingPage(), Screening(fixed_model(), recording(eeg(5)))
    page.watch(screening)
    result = screening.run()
    page.add_error("a.edf", InputError("cut short"))
    page.add(replace(result, source="b"))
    assert [entry.seen for entry in page.entries] == [None, None]


def test_the_roc_curve_encloses_the_stated_auc_despite_ties_and_unusable_people():
    p_ad = np.random.default_rng(0).uniform(size=30).round(1)
    rows = [("ad" if i % 3 else "control", (1 - p, p)) for i, p in enumerate(p_ad)]
    scored = evaluation([*rows, ("ad", None), ("control", None)], sites=())
    people = plotted_people(scored)
    false, true = roc_points(
        np.array([each.group == "ad" for each in people]),
        np.array([each.probabilities[1] for each in people]),
    )
    assert (false[0], true[0], false[-1], true[-1]) == (0, 0, 1, 1)
    assert trapezoid(true, false) == pytest.approx(summarise(scored)["people"]["auc"])


def test_reliability_bins_have_wilson_intervals():
    points = reliability_points(np.array([0, 0, 1, 1], bool), np.array([0.0, 0.1, 0.14, 1.0]))
    expected = [
        (3, 0.08, 1 / 3, *binomtest(1, 3).proportion_ci(method="wilson")),
        (1, 1, 1, *binomtest(1, 1).proportion_ci(method="wilson")),
    ]
    np.testing.assert_allclose(points, expected, atol=1e-6)
