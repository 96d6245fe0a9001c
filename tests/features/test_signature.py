"""Knowing a recording again by its signal."""

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfilt
from signals import SFREQ, eeg, recording

from edge_ad import load_model
from edge_ad.datasets.load import load_dataset
from edge_ad.features.signature import recognise, signature_of
from edge_ad.frontend.labels import match_sites
from edge_ad.recordings.sites import SITES_16

KNOWN = {f"person {seed}": [signature_of(recording(eeg(60, seed=seed)))] for seed in range(4)}
EEG = eeg(60, seed=2)
COPIES = {
    "as it is": recording(EEG),
    "at another rate and gain": recording(resample_poly(EEG, 64, 125, axis=1) / 3, 128),
    "under another reference": recording(EEG - EEG[0]),
    "cut anywhere": recording(EEG[:, 3333:12000]),
    "filtered": recording(sosfilt(butter(2, (1.6, 15), "band", fs=SFREQ, output="sos"), EEG)),
    "as one bipolar trace": recording(EEG[[14]] - EEG[[10]], ch_names=["O1-T5"]),
}


@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_is_recognised(copy):
    assert recognise(COPIES[copy], KNOWN) == "person 2"


@pytest.mark.parametrize("samples", [eeg(60, seed=9), 0 * EEG, np.nan * EEG, EEG[:, :100]])
def test_anything_else_is_not(samples):
    assert recognise(recording(samples), KNOWN) is None


def test_the_default_knows_a_resampled_minute_of_a_patient_and_no_stranger(data):
    known = load_model().manifest.training.signatures
    entries = load_dataset(data / "ds004504").entries
    source = (patient := next(entry for entry in entries if entry.group == "ad")).read()
    blocks = source.blocks(match_sites(source.ch_names, SITES_16))
    minute = np.hstack([block.samples for block in blocks])[:, 1234:6934]
    copy = recording(resample_poly(minute, 2, 1, axis=1), 2 * source.sfreq)
    assert recognise(copy, known) == f"ds004504/{patient.person}"
    assert not [e.name for e in entries if e.group == "ftd" and recognise(e.read(), known)]
