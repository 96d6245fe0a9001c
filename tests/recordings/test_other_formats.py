"""BrainVision, EEGLAB, FieldTrip, FIF and MNE's own objects."""

import mne
import numpy as np
import pytest
from recordings.builders import (
    contents,
    marked,
    noise,
    read_all,
    scored,
    write_brainvision,
    write_eeglab,
    write_fieldtrip,
)
from scipy.io import savemat

from edge_ad.errors import InputError
from edge_ad.recordings.read import read_recording, recording_from_raw

X = noise(3, 400)
LABELS = ["Fp1", "O1", "O2"]


def make_raw(samples=X * 1e-6, kinds="eeg"):
    info = mne.create_info(LABELS, 100, kinds)
    return mne.io.RawArray(samples.copy(), info, first_samp=1234, verbose="error")


def test_raw_keeps_only_eeg_and_marks_bad_channels():
    raw = make_raw(kinds=["eeg", "ecg", "eeg"])
    raw.info["bads"] = ["O2"]
    recording = recording_from_raw(raw)
    samples, _ = contents(recording)
    assert recording.ch_names == ("Fp1", "O2")
    np.testing.assert_allclose(samples, X[::2])
    assert marked(recording) == {"O2": [0, 1, 2, 3]}
    np.testing.assert_array_equal(raw.get_data(), X * 1e-6)


@pytest.mark.parametrize("name", [None, "a_raw.fif", "a.fif.gz"])
def test_joins_and_bad_spans_of_a_raw_or_fif(tmp_path, name):
    raw = make_raw()
    raw.set_annotations(
        mne.Annotations([1, 1.2, 3, 0], [0.5, 0.5, 0, 4], ["BAD", "bad_x", "BAD_gap 2", "rest"])
    )
    raw = mne.concatenate_raws([raw, make_raw()], verbose="error")
    if name:
        raw.save(tmp_path / name, verbose="error")
    recording = read_recording(tmp_path / name) if name else recording_from_raw(raw)
    samples, breaks = contents(recording)
    np.testing.assert_allclose(samples, np.hstack([X, X]), atol=1e-4)
    assert breaks == {300: 2, 400: None}
    assert scored(recording) == [(0, 1), (1.7, 3.7), (4.02, 8.02)]


def test_raw_in_microvolts_taken_for_volts_is_refused():
    with pytest.raises(InputError, match="taken for volts"):
        recording_from_raw(make_raw(X))


def test_array_is_not_a_raw():
    with pytest.raises(InputError, match="not ndarray"):
        recording_from_raw(X)


def test_brainvision_scales_and_markers(tmp_path):
    markers = ["New Segment,,101,1,0", "Bad Interval,x,201,50,0", "DC Correction,,301,1,0"]
    channels = ["Fp1,,0.5,µV", "O1,,0.001,mV", "O2,,1"]
    path = write_brainvision(tmp_path / "a.vhdr", X, channels, markers=markers)
    recording, samples, breaks = read_all(path)
    np.testing.assert_allclose(samples, X * [[0.5], [1], [1]], atol=1e-4)
    assert (breaks, scored(recording)) == ({100: None, 300: None}, [(0, 2), (3, 4)])


def test_brainvision_pairs_are_bipolar_although_named_like_sites(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", X, ["Fp1,F7,1", "O1,T5,1", "O2,T6,1"])
    assert read_recording(path).ch_names == ("Fp1-F7", "O1-T5", "O2-T6")


def test_brainvision_spectra_and_missing_data_are_refused(tmp_path):
    path, channels = tmp_path / "a.vhdr", [f"{label},,1" for label in LABELS]
    with pytest.raises(InputError, match="FREQUENCYDOMAIN"):
        read_recording(write_brainvision(path, X, channels, settings="DataType=FREQUENCYDOMAIN"))
    write_brainvision(path, X, channels).with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"a\.eeg"):
        read_recording(path)


@pytest.mark.parametrize("fdt", [False, True])
@pytest.mark.parametrize("boundary", ["boundary", -99])
def test_eeglab_boundary_breaks_but_removes_nothing(tmp_path, fdt, boundary):
    events = [(boundary, 0.5, 10), ("S 1", 30, 0), (boundary, 100.5, 250), (boundary, 301, np.nan)]
    path = write_eeglab(tmp_path / "a.set", X, LABELS, events=events, fdt=fdt)
    recording, samples, breaks = read_all(path)
    np.testing.assert_allclose(samples, X, atol=1e-4)
    assert (recording.ch_names, breaks) == (tuple(LABELS), {100: None, 300: None})


def test_eeglab_boundary_falls_on_the_same_sample_through_mne(tmp_path):
    path = write_eeglab(tmp_path / "a.set", X, LABELS, events=[("boundary", 100.5, 250)])
    samples, breaks = contents(recording_from_raw(mne.io.read_raw_eeglab(path, verbose="error")))
    assert (samples.shape, breaks) == (X.shape, {100: None})


@pytest.mark.parametrize("fdt", [False, True])
def test_eeglab_epochs_are_separate_runs(tmp_path, fdt):
    epochs = np.stack([X[:, :200], X[:, 200:]], axis=2)
    _, samples, breaks = read_all(write_eeglab(tmp_path / "a.set", epochs, LABELS, fdt=fdt))
    np.testing.assert_allclose(samples, X, atol=1e-4)
    assert breaks == {200: None}


def test_eeglab_samples_must_be_there_and_whole(tmp_path):
    path = write_eeglab(tmp_path / "a.set", X, LABELS, fdt=True)
    path.with_suffix(".fdt").write_bytes(bytes(1200))
    with pytest.raises(InputError, match="cut short"):
        read_recording(path)
    path.with_suffix(".fdt").unlink()
    with pytest.raises(InputError, match="beside it"):
        read_recording(path)


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_fieldtrip_trials_are_separate_runs_in_an_inferred_unit(tmp_path, scale):
    trials = [(X[:, :150] + 900) * scale, (X[:, 150:] + 900) * scale]
    path = write_fieldtrip(tmp_path / "a.mat", trials, LABELS, fsample=100, compress=True)
    recording, samples, breaks = read_all(path)
    np.testing.assert_allclose(samples, X + 900)
    assert breaks == {150: None}
    assert "inferred" in recording.notes[0]


def test_fieldtrip_lone_trial_of_one_channel_with_a_time_axis_and_a_unit(tmp_path):
    header = {"label": "O1", "chanunit": "mV"}
    path = write_fieldtrip(
        tmp_path / "a.mat", [X[:1] / 1e3], ["O1"], time=np.arange(400) / 128, hdr=header
    )
    recording, samples, _ = read_all(path)
    assert (recording.sfreq, recording.notes) == (128, ())
    np.testing.assert_allclose(samples, X[:1])


def test_fieldtrip_samples_cut_out_of_a_trial_are_a_break_and_leave_the_rate_alone(tmp_path):
    time = np.r_[0:150, 250:500] / 128
    recording, samples, breaks = read_all(
        write_fieldtrip(tmp_path / "a.mat", [X], LABELS, time=time)
    )
    assert (recording.sfreq, breaks) == (128, {150: None})
    np.testing.assert_allclose(samples, X)


def test_fieldtrip_header_s_unit_is_only_a_guess(tmp_path):
    header = {"label": np.array(LABELS, object), "chanunit": np.array(["uV"] * 3, object)}
    path = write_fieldtrip(tmp_path / "a.mat", [X * 1e-6], LABELS, fsample=100, hdr=header)
    with pytest.raises(InputError, match="--unit"):
        read_recording(path)
    np.testing.assert_allclose(read_all(path, unit="V")[1], X)


def test_mne_s_annotations_exported_to_brainvision_still_mark_breaks(tmp_path):
    markers = [
        "Comment,EDGE boundary,101,0,0",
        "Comment,BAD_blink,201,50,0",
        "Comment,rest,301,9,0",
    ]
    channels = [f"{label},,1,µV" for label in LABELS]
    path = write_brainvision(tmp_path / "a.vhdr", X, channels, markers=markers)
    recording, _, breaks = read_all(path)
    assert (breaks, scored(recording)) == ({100: None}, [(0, 2), (2.5, 3.5)])


@pytest.mark.parametrize(
    ("trial", "fields", "cause"),
    [
        (X, {"time": np.arange(399) / 128}, "not as long as its trials"),
        (X, {}, "--sfreq"),
        (X, {"fsample": 256, "time": np.arange(400) / 128}, "time axis runs at 128"),
        (X.T, {"fsample": 100}, "3 channels by time"),
    ],
)
def test_doubtful_fieldtrip_is_refused(tmp_path, trial, fields, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write_fieldtrip(tmp_path / "a.mat", [trial], LABELS, **fields))


def test_plain_matrix_is_refused_with_its_variables(tmp_path):
    savemat(tmp_path / "a.mat", {"signal": X})
    with pytest.raises(InputError, match=r"no FieldTrip struct .* it has signal"):
        read_recording(tmp_path / "a.mat")
