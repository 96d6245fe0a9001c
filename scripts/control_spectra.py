"""Measure the controls' spectra that reports draw, into calibration/control_spectra.json.

python scripts/control_spectra.py DATA/ds004504
"""

import statistics
import sys

import msgspec

from edge_ad._atomic import write_atomically
from edge_ad.datasets.load import Entry, load_dataset
from edge_ad.frontend.pipeline import FrontEnd
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.sites import SITES_16, SITES_19
from edge_ad.reports.spectrum import CONTROLS_FILE, ControlMontage, Controls, Spectra
from edge_ad.runtime.catalog import DEFAULT_8, data_folder, load_model


def spectrum(entry: Entry, sites: tuple[str, ...]) -> list[float]:
    settings = FrontEndSettings(sites=sites)
    spectra = Spectra(settings, sites)
    for epoch in FrontEnd(settings, entry.read()).epochs():
        spectra.add(epoch)
    if (relative := spectra.relative()) is None:
        sys.exit(f"{entry.name} has no usable epoch. Fetch the dataset again.")
    return [float(f"{value:.3g}") for value in relative]


def measure(path: str) -> Controls:
    dataset = load_dataset(path)
    if "ds004504" not in dataset.credit:
        sys.exit(f"{path} is not ds004504, the only cohort whose licence lets us ship its figures.")
    controls = [entry for entry in dataset.entries if entry.group == "control"]
    ages = [entry.age for entry in controls if entry.age is not None]
    return Controls(
        dataset="ds004504",
        credit=dataset.credit,
        people=len(controls),
        ages=(min(ages), statistics.median(ages), max(ages)),
        montages=[
            ControlMontage(sites, [spectrum(entry, sites) for entry in controls])
            for sites in (load_model(DEFAULT_8).sites, SITES_16, SITES_19)
        ],
    )


if __name__ == "__main__":
    content = msgspec.json.encode(measure(sys.argv[1])).replace(b"],[", b"],\n[") + b"\n"
    write_atomically(data_folder("calibration") / CONTROLS_FILE, content)
