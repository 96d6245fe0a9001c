"""Synthetic cohorts, in memory and in each layout."""

import json
from dataclasses import dataclass

import edfio
import numpy as np
from scipy.io import savemat

from edge_ad.datasets.load import Entry
from edge_ad.frontend.scalp import positions
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import SITES_19

SFREQ = 128
BANDS = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30))


def head(person, take=0, seconds=20):
    """Synthetic EEG in µV, shape (19, n_times): fixed sources for a person, new noise a take."""
    anatomy, noise = np.random.default_rng(person), np.random.default_rng([person, take, 1])
    n_times = seconds * SFREQ
    freqs = np.fft.rfftfreq(n_times, 1 / SFREQ)
    samples = 0.5 * noise.standard_normal((19, n_times))
    for low, high in BANDS:
        sources = anatomy.standard_normal((60, 3))
        sources[:, 2] = abs(sources[:, 2])
        sources /= np.linalg.norm(sources, axis=1, keepdims=True)
        spread = np.exp(4 * (positions(SITES_19) @ sources.T - 1)) * anatomy.lognormal(0, 0.5, 60)
        spectrum = np.fft.rfft(noise.standard_normal((60, n_times)))
        samples += 6 * spread @ np.fft.irfft(spectrum * ((freqs >= low) & (freqs < high)))
    return samples


@dataclass(frozen=True, eq=False)
class InMemory:
    runs: list
    ch_names: tuple = SITES_19
    sfreq: float = SFREQ

    def read(self):
        return Recording.from_runs(
            self.runs, source="synthetic", sfreq=self.sfreq, ch_names=self.ch_names
        )


def entry(name, samples, group="control", *, ch_names=SITES_19, sfreq=SFREQ, **fields):
    source = InMemory(samples if isinstance(samples, list) else [samples], ch_names, sfreq)
    return Entry(**{"person": name, **fields}, group=group, name=name, source=source)


def noise(seed, n_channels=2):
    return np.random.default_rng(seed).normal(0, 20, (n_channels, 2 * SFREQ)).round(3)


def write_edf(path, samples, ch_names=("O1", "O2")):
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV", physical_range=(-300, 300))
        for name, row in zip(ch_names, samples, strict=True)
    ]
    edfio.Edf(signals).write(path)


def write_set(path, samples, fdt=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    if fdt:
        samples.T.astype("<f4").tofile(path.parent / fdt)
    eeg = {
        **{"nbchan": 2, "pnts": samples.shape[1], "trials": 1, "srate": SFREQ},
        "chanlocs": np.array([("O1",), ("O2",)], dtype=[("labels", object)]),
        "data": fdt or samples,
    }
    savemat(path, eeg, appendmat=False)


def write_bids(root, derivatives=(1, 2, 3)):
    """Three people, laid out as ds004504 is published."""
    for number in (1, 2, 3):
        name = f"sub-00{number}/eeg/sub-00{number}_task-eyesclosed_eeg.set"
        write_set(root / name, noise(number))
        if number in derivatives:
            write_set(root / "derivatives" / name, noise(number) / 2)
    (root / "participants.tsv").write_bytes(
        b"participant_id\tGender\tAge\tGroup\tMMSE\r\n"
        b"sub-001\tF\t60\tA\t15\r\nsub-002\tM\t70\tC\t30\r\nsub-003\tn/a\tn/a\tF\t21\r\n"
    )
    description = {"DatasetDOI": "doi:10.18112/openneuro.ds004504.v1.0.8"}
    (root / "dataset_description.json").write_text(json.dumps(description))
    return root


def write_florida(root, ad=80):
    """The published folders and their faults, with two sites and eight samples each."""
    rng = np.random.default_rng(0)
    for group, count in (("AD", ad), ("Healthy", 12)):
        for eyes in ("Eyes_closed", "Eyes_open"):
            for number in range(1, count + 1):
                folder = root / "EEG_data" / group / eyes / f"Paciente{number}"
                folder.mkdir(parents=True)
                if (group, eyes, number) == ("Healthy", "Eyes_open", 5):
                    continue
                if not 41 <= number <= 44:
                    rows = rng.normal(0, 20, (2, 8))
                for site, row in zip(("Fp1", "F1", "O1"), rows[[0, 0, 1]], strict=True):
                    (folder / f"{site}.txt").write_text("".join(f"{v:.6f}\r\n" for v in row))
    return root


def samples_of(entry):
    recording = entry.read()
    return np.hstack([block.samples for block in recording.blocks(range(len(recording.ch_names)))])
