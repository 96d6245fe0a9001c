"""From a recording's events to the seconds that are scored."""

import json
from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recordings.builders import scored
from signals import SFREQ, edge_ad, eeg

from edge_ad.frontend.epoching import Epocher
from edge_ad.frontend.selection import Selection
from edge_ad.recordings.events import Event, meanings_of
from edge_ad.recordings.recording import Passband, Recording, Scope
from edge_ad.recordings.sites import SITES_16
from firmware_bridge.block import Block


def annotated(marks, **scope):
    """Ten minutes, with marks such as `60 eyes open` or, with a duration, `60+30 eyes open`."""
    events = []
    for timing, text in (mark.split(" ", 1) for mark in marks.split("; ") if mark):
        times = map(float, timing.split("+") if "+" in timing else (timing, 0))
        start, duration = times
        events += [Event(kind, start, duration, phase) for kind, phase in meanings_of(text)]
    plain = Recording.from_runs([np.zeros((1, 6000))], source="", sfreq=10, ch_names=["O1"])
    return replace(plain, events=tuple(events), seconds=600, scope=Scope(**scope))


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ("", [(0, 600)]),
        ("60 EO; 70 EC; 500 EO", [(0, 60), (70, 500)]),
        ("30 EC", [(30, 600)]),
        ("60+10 EO", [(0, 60), (70, 600)]),
        ("0 EC; 60+10 EO", [(0, 60), (70, 600)]),
        ("20+100 EC; 130+50 EO; 200+100 EC", [(20, 120), (200, 300)]),
        ("20 EC start; 120 EC end", [(20, 120)]),
        ("60 EO start; 70 EO end", [(0, 60), (70, 600)]),
        ("0 EC; 60 EO start; 70 EO end", [(0, 60), (70, 600)]),
        ("70 EO end", [(70, 600)]),
        ("100+60 HV", [(0, 100), (280, 600)]),
        ("100 HV; 160 HV 1 min; 200 HV end; 230 Post HV 0:30", [(0, 100), (320, 600)]),
        ("100 HV; 160 HV 1 min; 220 HV 2 min", [(0, 100), (400, 600)]),
        ("300 Post HV", [(0, 120), (420, 600)]),
        ("100 Photic start; 250 Photic stop", [(0, 100), (250, 600)]),
        ("100 Photic 3 Hz; 120 Photic 6 Hz", [(0, 100), (140, 600)]),
        ("100 Photic 3 Hz; 150 Photic 6 Hz; 160 Photic off", [(0, 100), (120, 150), (160, 600)]),
        ("0 awake; 100 drowsy; 200 Stage 2; 400 awake", [(0, 100), (400, 600)]),
        ("100 asleep", [(0, 100)]),
        ("100 drowsy; 200 EO; 210 EC", [(0, 100), (210, 600)]),
        ("0+300 Sleep stage W; 300+30 Sleep stage 1", [(0, 300), (330, 600)]),
        ("0 CAL; 25 REC START", [(25, 600)]),
        ("0 CAL", [(60, 600)]),
        ("0 Impedance; 599 Impedance", [(0, 600)]),
        ("0+20 Impedance; 100 Impedance start; 110 Impedance end", [(20, 100), (110, 600)]),
        (
            "100 Photo 1 Hz; 100.5 Flash; 102 Flash; 110 Flash; 300 Flash",
            [(0, 100), (111, 300), (301, 600)],
        ),
        ("100 Photic 3 Hz; 110 stimulation off; 500 stimulation off", [(0, 100), (110, 600)]),
        ("500 stimulation off", [(0, 600)]),
        ("10 BAD; 20.5+5 BAD", [(0, 20), (25.5, 599.5)]),
    ],
)
def test_only_rest_with_closed_eyes_is_scored(marks, expected):
    assert scored(annotated(marks)) == expected


def test_the_notes_say_what_was_left_out_of_the_span_asked_for():
    recording = annotated("0 EO; 50 EC; 100+20 HV; 500 asleep", start=10, stop=400)
    assert scored(recording) == [(50, 100), (240, 400)]
    asked, left_out = Selection(recording, [0]).notes
    assert "10 to 400 s" in asked
    assert (
        "eyes open, 10 to 50 s; hyperventilation and the 120 s after it, 100 to 240 s." in left_out
    )


def test_scoring_all_still_keeps_out_what_is_bad():
    recording = annotated("0 EO; 100+50 BAD", score_all=True)
    assert scored(recording) == [(0, 100), (150, 600)]
    assert "not rest" in Selection(recording, [0]).notes[1]


def test_only_the_filters_of_the_picked_channels_count():
    bands = Passband(0.5, 70), Passband(1, None), Passband(5, 15)
    selection = Selection(replace(annotated(""), passbands=bands), [0, 1])
    assert (selection.highpass, selection.lowpass) == (1, 70)


SPANS = st.lists(st.tuples(st.integers(-5, 105), st.integers(0, 20)), max_size=4)


@given(SPANS, SPANS, st.integers(1, 100))
def test_no_epoch_holds_a_skipped_sample_and_marks_follow_it(skipped, bad, size):
    skipped, bad = ([(start, start + n) for start, n in spans] for spans in (skipped, bad))
    expected, run = [], []
    for sample in range(100):
        run = [] if any(start == sample for start, _ in skipped) else run
        run += [] if any(start <= sample < stop for start, stop in skipped) else [sample]
        if len(run) == 10:
            hit = any(start <= run[-1] and max(stop, start + 1) > run[0] for start, stop in bad)
            expected, run = [*expected, (run, hit)], []
    blocks = (Block(np.arange(100.0)[None, i : i + size]) for i in range(0, 100, size))
    epochs = Epocher(
        10, 1, skipped, {0: [(start, max(stop, start + 1)) for start, stop in bad]}
    ).cut(blocks)
    assert [(each.samples[0].tolist(), each.marked[0]) for each in epochs] == expected


def test_predict_gives_the_result_of_the_part_that_it_keeps(tmp_path):
    def save(name, samples, marks=((), (), ())):
        raw = mne.io.RawArray(samples / 1e6, mne.create_info(list(SITES_16), SFREQ, "eeg"))
        raw.set_annotations(mne.Annotations(*marks)).save(tmp_path / name)
        return tmp_path / name

    def p_ad(*arguments):
        return json.loads(edge_ad("predict", "--json", *arguments).stdout)["p_ad"]

    rest = eeg(20)[:16]
    other = np.cumsum(np.random.default_rng(0).normal(0, 1, (16, 10 * SFREQ)), axis=1)
    both = np.hstack([other, rest])
    marked = save("marked_raw.fif", both, ([0, 10], 0, ["Augen auf", "Augen zu"]))
    alone, plain = p_ad(save("rest_raw.fif", rest)), save("plain_raw.fif", both)
    assert p_ad(marked) == p_ad(plain, "--start", 10) == alone
    assert p_ad(marked, "--score-all") == p_ad(plain) != alone
