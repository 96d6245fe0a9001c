"""Measure the controls that results are set beside, into calibration/control_spectra.npz.

python scripts/models/control_spectra.py DATA/ds004504
"""

import statistics
import sys

import numpy as np
from numpy.typing import NDArray

from edge_ad._shipped import data_folder
from edge_ad.datasets.load import Entry, load_dataset
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.frontend.spectrum import FREQS, band_weights, taper
from edge_ad.recordings.sites import SITES_19
from edge_ad.runtime.controls import CONTROLS_FILE
from edge_ad.runtime.engines import choose_engine


def covariance(entry: Entry) -> NDArray[np.float16]:
    """The upper triangle of the sites' covariance at each frequency, over the clean epochs."""
    settings = FrontEndSettings(sites=SITES_19)
    epochs = choose_engine().read(settings, entry.read()).epochs()
    clean = [epoch.signal for epoch in epochs if epoch.good.all()]
    if not clean:
        sys.exit(f"{entry.name} has no clean epoch. Fetch the dataset again.")
    spectra = np.fft.rfft(clean * taper(settings.n_times, settings.sfreq)).transpose(2, 1, 0)
    weights = band_weights(settings.n_times, settings.sfreq, int(FREQS[0]), int(FREQS[-1]))
    full = np.tensordot(weights.T, (spectra @ spectra.conj().swapaxes(1, 2)).real, 1) / len(clean)
    return np.asarray(full[:, *np.triu_indices(len(SITES_19))], np.float16)


if __name__ == "__main__":
    dataset = load_dataset(sys.argv[1])
    if "ds004504" not in dataset.credit:
        sys.exit(f"{sys.argv[1]} is not ds004504, whose controls are as old as its patients.")
    controls = [entry for entry in dataset.entries if entry.group == "control"]
    ages = [entry.age for entry in controls if entry.age is not None]
    np.savez_compressed(
        data_folder("calibration") / CONTROLS_FILE,
        dataset="ds004504",
        credit=dataset.credit,
        ages=(min(ages), statistics.median(ages), max(ages)),
        upper=[covariance(entry) for entry in controls],
    )
