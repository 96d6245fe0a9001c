"""Removing eye movements, on synthetic EEG with blinks added."""

import numpy as np
import pytest
from msgspec.structs import replace
from signals import SFREQ, edge_ad, eeg, front_end, recording, records, write_edf

from edge_ad import load_model
from edge_ad.frontend.quality import Fault
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.bundle import write_bundle

pytestmark = pytest.mark.usefixtures("each_engine")

FIELD = {"Fp1": 1, "Fp2": 1, "F7": 0.4, "F8": 0.4, "F3": 0.3, "F4": 0.3}
BRAIN = eeg(40)
BLINK = 250 * np.exp(-(((np.arange(40 * SFREQ) % 925 - 400) / 25) ** 2))
BLINKING = BRAIN + np.outer([FIELD.get(site, 0.05) for site in SITES_16], BLINK)


def epochs(samples, *, ica):
    frontend = front_end(FrontEndSettings(ica=ica), recording(samples))
    return list(frontend.epochs()), frontend.notes


def test_blinks_are_removed_and_the_brain_is_kept():
    assert all(epoch.rejected for epoch in epochs(BLINKING, ica=False)[0])
    (cleaned, notes), (truth, _) = epochs(BLINKING, ica=True), epochs(BRAIN, ica=False)
    assert notes == ["Components of eye movement that ICA removed: 1."]
    assert not any(epoch.rejected for epoch in cleaned)
    pair = [np.ravel([epoch.signal for epoch in each]) for each in (cleaned, truth)]
    assert np.corrcoef(pair)[0, 1] > 0.9


def test_slowed_eeg_without_blinks_is_left_alone():
    slowed = eeg(40, slowed=True)
    (cleaned, _), (plain, _) = epochs(slowed, ica=True), epochs(slowed, ica=False)
    assert np.array_equal([each.signal for each in cleaned], [each.signal for each in plain])


@pytest.mark.parametrize("dead", [slice(None), slice(0, 5 * SFREQ)])
def test_a_dead_electrode_is_still_named(dead):
    samples = np.hstack([BLINKING, BLINKING[:, : 5 * SFREQ]])
    samples[SITES_16.index("F7"), dead] = 0
    cleaned, notes = epochs(samples, ica=True)
    assert "removed: 1" in notes[0]
    assert cleaned[0].faults[SITES_16.index("F7")] == Fault.FLAT


def test_predict_takes_the_option_and_says_when_there_is_too_little(tmp_path):
    outcome = edge_ad("predict", write_edf(tmp_path / "short.edf", eeg(2)), "--ica", "--json")
    assert "ICA was not applied" in records(outcome)[-1]["notes"][0]


def test_a_stream_refuses_a_model_that_needs_ica(tmp_path):
    bundle = load_model().bundle
    manifest = replace(bundle.manifest, frontend=replace(bundle.manifest.frontend, ica=True))
    write_bundle(bundle._replace(manifest=manifest), tmp_path / "ica.edgead")
    outcome = edge_ad("stream", "--port", tmp_path / "absent", "--model", tmp_path / "ica.edgead")
    assert (outcome.exit_code, "needs the whole recording" in outcome.stderr) == (2, True)
