"""The EEG on a page, and head maps of any sites."""

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from reports.pages import fixed_model, screen
from signals import SFREQ, eeg, recording, sine

from edge_ad.frontend.epoching import RawEpoch
from edge_ad.recordings.sites import ALL_SITES, SITES_16
from edge_ad.reports.figures.scalp_map import draw_discs
from edge_ad.reports.recording import RecordingPage
from edge_ad.reports.traces import traces
from edge_ad.runtime.screening import EpochResult

CLEAN = EpochResult(index=0, start=0, p_ad=0.5, rejected=None, votes={}, channels_left_out={})


def test_a_rhythm_keeps_its_size_and_timing_without_offset_or_mains():
    rhythm, hum = 20 * sine(10, 5 * SFREQ), 30 * sine(50, 5 * SFREQ)
    raw = RawEpoch(0.0, np.stack([rhythm + hum + 4000, rhythm * np.nan]), 0)
    shown = traces(raw, ["EEG T7-P7", "O1-SMITH"], SFREQ, CLEAN)
    assert shown.labels == ("T3-T5", "O1")
    assert shown.samples[0, 40:-40] == pytest.approx(20 * sine(10, 500, 100)[50:-50], abs=1)
    assert not shown.samples[1].any()


def test_the_cleanest_epoch_and_a_rejected_one_are_kept():
    samples = eeg(20)
    samples[3, : 5 * SFREQ] = 0
    samples[:10, 10 * SFREQ : 15 * SFREQ] = 0
    clean, rejected = screen(RecordingPage(), fixed_model(), recording(samples)).traces
    assert (clean.start, any(clean.faults)) == (5.1, False)
    assert (rejected.start, rejected.rejected) == (10.1, "flat")
    moving = {
        site for site, row in zip(rejected.labels, rejected.samples, strict=True) if row.any()
    }
    assert moving == set(SITES_16[10:])


@pytest.mark.parametrize("sites", [("TP9", "AF7", "AF8", "TP10"), ALL_SITES], ids=len)
def test_discs_stay_apart_and_inside_the_figure(sites):
    axes = Figure().add_subplot()
    draw_discs(axes, sites, dict.fromkeys(sites, 0.5), colormaps["gray"], (0, 1))
    discs = [each for each in axes.patches if isinstance(each, Circle) and each.fill]
    centres, radii = np.array([d.center for d in discs]), np.array([d.radius for d in discs])
    room = np.linalg.norm(centres[:, None] - centres, axis=2) - radii - radii[:, None]
    assert room[np.triu_indices(len(sites), 1)].min() > -1e-9
    for place, (low, high) in zip(centres.T, (axes.get_xlim(), axes.get_ylim()), strict=True):
        assert low <= (place - radii).min() < (place + radii).max() <= high
