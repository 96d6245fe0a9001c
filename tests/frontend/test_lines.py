"""Interference lines are removed and named; the brain's rhythms are not taken for them."""

import numpy as np
import pytest
from signals import SFREQ, eeg, front_end, recording, sine

from edge_ad.datasets.load import load_dataset
from edge_ad.frontend.settings import FrontEndSettings

pytestmark = pytest.mark.usefixtures("each_engine")

SETTINGS = FrontEndSettings(montage="any", remove_lines=True)
FIELD = np.random.default_rng(0).uniform(0, 30, (16, 1))
EEG = eeg(30)


def cleaned(source, wanted="line"):
    frontend = front_end(SETTINGS, source)
    epochs = list(frontend.epochs())
    return epochs, " ".join(note for note in frontend.notes if wanted in note)


@pytest.mark.parametrize("hz", [2.7, 5.53, 7.0, 16.7, 26.3])
@pytest.mark.parametrize("wander", [0, 0.03])
def test_a_line_is_named_and_under_a_fiftieth_of_it_is_left(hz, wander):
    time = np.arange(EEG.shape[1]) / SFREQ
    line = FIELD * np.sin(2 * np.pi * hz * time + wander / 0.05 * np.sin(0.1 * np.pi * time))
    (dirty, note), (clean, _) = cleaned(recording(EEG + line)), cleaned(recording(EEG))
    assert f"{hz:.1f} Hz" in note
    assert all(epoch.good.all() for epoch in dirty)
    # The first epoch has nothing to be compared with, and keeps a line that could be a rhythm.
    left = np.array([a.signal - b.signal for a, b in zip(dirty, clean, strict=True)])[1:]
    assert left.var() < (line - line.mean(axis=0)).var() / 50 + 0.08 * clean[0].signal.var()


def test_harmonics_are_named_too():
    lines = FIELD * (sine(5.2, EEG.shape[1]) + 0.5 * sine(15.6, EEG.shape[1]))
    assert "5.2, 15.6 Hz" in cleaned(recording(EEG + lines))[1]


@pytest.mark.parametrize("n_epochs", [1, 3])
def test_a_line_that_comes_and_goes_is_named_with_its_count(n_epochs):
    quiet, line = eeg(80), np.zeros((16, round(80 * SFREQ)))
    length = round(5 * SFREQ) * n_epochs
    line[:, 4 * length : 5 * length] = 2 * FIELD * sine(6.3, length)
    assert f"6.3 Hz in {n_epochs} of 16 epochs" in cleaned(recording(quiet + line), "Removed")[1]


@pytest.mark.parametrize("seed", range(6))
def test_an_epoch_is_changed_only_if_a_note_says_so(seed):
    rng, samples = np.random.default_rng(seed), eeg(40, seed=seed)
    length = round(5 * SFREQ)
    samples[:, :length] += rng.uniform(0, 0.6) * FIELD * sine(rng.uniform(3, 25), length)
    plain = front_end(FrontEndSettings(montage="any"), recording(samples)).epochs()
    epochs, note = cleaned(recording(samples), "Removed")
    pairs = zip(epochs, plain, strict=True)
    assert bool(note) == any(not np.allclose(a.signal, b.signal, atol=1e-3) for a, b in pairs)


@pytest.mark.parametrize("slowed", [False, True])
def test_a_synthetic_rhythm_is_no_line(slowed):
    assert not cleaned(recording(eeg(60, slowed=slowed)))[1]


def test_no_patients_rhythm_is_taken_for_a_line(data):
    patients = [e for e in load_dataset(data / "ds004504").entries if e.group == "ad"]
    assert len(patients) > 20
    assert not [entry.name for entry in patients if cleaned(entry.read())[1]]


def test_a_real_line_is_found(data):
    entry = next(e for e in load_dataset(data / "mumtaz").entries if e.person == "H04")
    assert "4.3" in cleaned(entry.read())[1]
