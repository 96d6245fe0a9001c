import os
from dataclasses import replace

import pytest
from reports.pages import HOSTILE, evaluation, fixed_model, screen
from signals import edge_ad, eeg, recording, write_edf

from edge_ad.evaluation.summary import plotted_people, summarise
from edge_ad.recordings.sites import SITES_19
from edge_ad.reports.evaluation import write_evaluation
from edge_ad.reports.recording import RecordingPage


@pytest.fixture(scope="session")
def batch(tmp_path_factory):
    """`predict` on a good file with a dead electrode, a missing one, a flat one and a short one."""
    folder, samples = tmp_path_factory.mktemp("batch"), eeg(30, slowed=True)
    samples[2] = 0
    files = [
        write_edf(folder / f"{HOSTILE}.edf", samples),
        folder / os.fsdecode(b"caf\xe9\x1b.edf"),
        write_edf(folder / "flat.edf", 0 * samples),
        write_edf(folder / "short.edf", samples[:, :500]),
    ]
    page = folder / "page.html"
    return page, edge_ad("predict", *files, "--json", "--report", page)


@pytest.fixture(scope="session")
def three_classes(tmp_path_factory):
    """A synthetic signal through a whole-head model of 19 sites, 8 s and 1-45 Hz at 256 Hz."""
    frontend = {"sites": SITES_19, "epoch_seconds": 8, "band": (1, 45), "sfreq": 256}
    model = fixed_model((0.2, 0.1, 0.7), ("control", "ad", HOSTILE), votes=False, **frontend)
    source = recording(eeg(24, sites=SITES_19), ch_names=SITES_19)
    page, path = RecordingPage(), tmp_path_factory.mktemp("three") / "page.html"
    screen(page, model, replace(source, notes=("The signal is synthetic: test.",)))
    page.write(path)
    return path


@pytest.fixture(scope="session")
def leaky(tmp_path_factory):
    """A leaky evaluation of three classes, with an unusable person and one of another group."""
    other = "_$\\frac{$<b>脳\x00"
    rows = [("control", (0.7, 0.2, 0.1))] * 3 + [("ad", (0.1, 0.8, 0.1))] * 4
    rows += [(other, (0.2, 0.5, 0.3)), ("ad", None), ("mci", (0.4, 0.4, 0.2))]
    scored = evaluation(rows, ("control", "ad", other), leaky=True, notes=["LEAKY: seen before."])
    path = tmp_path_factory.mktemp("leaky") / "page.html"
    write_evaluation(path, summarise(scored), plotted_people(scored), "as trained")
    return path
