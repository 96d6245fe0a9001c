import re
import subprocess
import sys
import tracemalloc

import edfio
import mne
import numpy as np
import pytest
from recordings.builders import contents, noise, read_all, write_edf

from edge_ad.errors import InputError
from edge_ad.recordings.events import Event, Kind
from edge_ad.recordings.live.recorder import Recorder
from edge_ad.recordings.read import read_recording, recording_from_raw
from firmware_bridge.block import Block

X = noise(2, 400)
SIGNALS = {"Fp1": X[0], "O1": X[1]}


@pytest.fixture
def edf(tmp_path):
    return tmp_path / "a.edf"


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_values_equal_those_of_mne(tmp_path, suffix):
    path = write_edf(tmp_path / f"a{suffix}", SIGNALS, 4)
    recording, samples, breaks = read_all(path)
    expected = mne.io.read_raw(path, verbose="error").get_data(units="uV")
    np.testing.assert_allclose(samples, expected, atol=1e-9)
    assert (recording.sfreq, recording.ch_names, breaks) == (100, ("Fp1", "O1"), {})
    assert recording.notes == ()


def test_picks_come_in_the_order_asked_and_can_be_read_twice(edf):
    recording = read_recording(write_edf(edf, SIGNALS, 4))
    for _ in range(2):
        np.testing.assert_allclose(next(recording.blocks([1, 0])).samples, X[::-1], atol=1e-9)


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        *[(unit, 1) for unit in (b"UV", b"uv", b"\xb5V", "µV".encode(), "μV".encode())],
        *[(b"\x83\xcaV", 1), (b"uVolt", 1), (b"uV\0\0", 1), (b"mV", 1e3), (b"V", 1e6)],
    ],
)
def test_every_spelling_of_a_unit_gives_microvolts(edf, unit, scale):
    recording, samples, _ = read_all(write_edf(edf, SIGNALS, 4, unit=unit))
    np.testing.assert_allclose(samples / scale, X, atol=1e-9)
    assert recording.notes == ()


@pytest.mark.parametrize(("unit", "scale"), [("µV", 1), ("mV", 1e3), ("V", 1e6)])
def test_blank_unit_is_inferred_with_a_note(edf, unit, scale):
    signals = {"Fp1": X[0] / scale, "O1": X[1] / scale}
    write_edf(edf, signals, 4, unit=b"", full_scale=300 / scale)
    recording, samples, _ = read_all(edf)
    np.testing.assert_allclose(samples, X, atol=0.01)
    assert f" {unit} was inferred" in recording.notes[0]


def test_blank_unit_of_uncalibrated_counts_is_asked_for(edf):
    write_edf(edf, SIGNALS, 4, unit=b"", full_scale=32767)
    with pytest.raises(InputError, match="--unit"):
        read_recording(edf)
    np.testing.assert_allclose(read_all(edf, unit="uV")[1], X.round())


def test_eeg_in_another_kind_of_unit_is_refused(edf):
    with pytest.raises(InputError, match="not a voltage"):
        read_recording(write_edf(edf, SIGNALS, 4, unit=b"counts"))


@pytest.mark.parametrize(
    ("onsets", "expected"),
    [
        ([0, 1, 7.5, 8.5], {200: 550}),
        ([0.25, 1.25, 2.25, 3.25], {}),
        ([0, 1.0004, 2, 3], {}),
        ([0, 1, 0.5, 1.5], {200: None}),
    ],
)
def test_record_onsets_give_the_gaps(edf, onsets, expected):
    assert read_all(write_edf(edf, SIGNALS, 4, onsets=onsets, kind="EDF+D"))[2] == expected


def test_gap_that_mne_joined_is_found_again_after_a_crop(edf):
    write_edf(edf, SIGNALS, 4, onsets=[0, 1, 7, 8], kind="EDF+D")
    raw = mne.io.read_raw_edf(edf, verbose="error").crop(0.5)
    assert contents(recording_from_raw(raw))[1] == {150: None}


def test_discontinuous_file_without_onsets_is_refused(edf):
    with pytest.raises(InputError, match="no start time"):
        read_recording(write_edf(edf, SIGNALS, 4, kind="EDF+D"))


def test_annotation_after_a_gap_keeps_its_time_and_latin_1_is_no_obstacle(edf):
    notes = [(0.5, 1, "Augen geöffnet".encode("latin-1")), (10.5, 0.25, b"BAD_bl\xefnk")]
    write_edf(edf, SIGNALS, 4, onsets=[0, 1, 10, 11], kind="EDF+D", notes=notes)
    recording, samples, breaks = read_all(edf)
    np.testing.assert_allclose(samples, X, atol=1e-9)
    assert breaks == {200: 800}
    assert recording.events == (Event(Kind.EYES_OPEN, 0.5, 1), Event(Kind.BAD, 10.5, 0.25))


def test_annotations_written_by_edfio(edf):
    signal = edfio.EdfSignal(X[0], 100, label="Fp1", physical_dimension="uV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(2.5, 1, "bad move")]).write(edf)
    recording = read_recording(edf)
    assert (recording.events, recording.rails) == ((Event(Kind.BAD, 2.5, 1),), None)


@pytest.mark.parametrize("sfreq", [125, 250, 512, 487.3])
def test_recorded_gaps_come_back_exactly_and_padding_is_dropped(tmp_path, sfreq):
    path = tmp_path / "a.bdf"
    recorder = Recorder(path, sfreq=sfreq, ch_names=["Fp1", "O1"], rail=187_500)
    for start, stop, missing in [(0, 50, 0), (50, 51, 3), (51, 333, None), (333, 387, 256)]:
        recorder.write(Block(X[:, start:stop], missing))
    recorder.close()
    recording, samples, breaks = read_all(path)
    np.testing.assert_allclose(samples, X[:, :387], atol=0.02)
    assert breaks == {50: 3, 51: None, 333: 256}
    assert (recording.rails, recording.notes) == (((-187_500, 187_500),) * 2, ())


@pytest.mark.parametrize("n_records", [-1, 0, 1, 4, 9999])
def test_whole_records_are_read_whatever_the_header_counts(edf, n_records):
    write_edf(edf, SIGNALS, 4, onsets=range(4), n_records=n_records)
    edf.write_bytes(edf.read_bytes()[:-7])
    recording, samples, _ = read_all(edf)
    np.testing.assert_allclose(samples, X[:, :300], atol=1e-9)
    assert "cut short" in recording.notes[0]


def test_bytes_after_the_stated_records_are_not_signal(edf):
    edf.write_bytes(write_edf(edf, SIGNALS, 4, onsets=range(4)).read_bytes() + bytes(2000))
    assert read_all(edf)[1].shape == X.shape


def test_other_signals_and_their_rates_leave_the_eeg_alone(edf):
    signals = {"ECG II": np.zeros(2000), **SIGNALS, "SpO2": np.zeros(4), "X1": np.zeros(800)}
    write_edf(edf, signals, 4, unit=[b"mV", b"uV", b"uV", b"%", b""])
    recording, samples, _ = read_all(edf)
    assert (recording.sfreq, recording.ch_names, recording.notes) == (100, ("Fp1", "O1"), ())
    np.testing.assert_allclose(samples, X, atol=1e-9)


def test_sites_at_mixed_rates_are_brought_down_without_aliasing(edf, monkeypatch):
    monkeypatch.setattr("edge_ad.recordings.formats.edf.reader.BLOCK_VALUES", 1)

    def tone(hz, sfreq):
        return 50 * np.sin(2 * np.pi * hz * np.arange(4 * sfreq) / sfreq)

    signals = {"Fp1": tone(10, 128), "O1": 100 + tone(10, 500) + tone(118, 500), "Cz": tone(1, 8)}
    recording, samples, _ = read_all(write_edf(edf, signals, 4))
    assert (recording.sfreq, recording.ch_names) == (128, ("Fp1", "O1"))
    np.testing.assert_allclose(samples[1, 10:-10] - 100, samples[0, 10:-10], atol=0.3)
    assert recording.notes == (
        "Left out, as sampled too slowly: Cz.",
        "Resampled down to 128 Hz: O1.",
    )


def test_channel_without_a_range_is_not_a_number(edf):
    edf.write_bytes(write_edf(edf, SIGNALS, 4).read_bytes().replace(b"-327.67 ", b"327.67  ", 1))
    recording, samples, _ = read_all(edf)
    assert np.isnan(samples).all(axis=1).tolist() == [True, False]
    assert "no range: Fp1" in recording.notes[0]


def test_nothing_about_the_patient_is_kept(edf):
    shown = repr(read_recording(write_edf(edf, SIGNALS, 4, unit=b"")))
    assert "Fp1" in shown
    assert "Ada" not in shown
    assert "1951" not in re.sub("0x[0-9a-f]+", "", shown.replace(str(edf), ""))


def test_memory_does_not_grow_with_length(edf):
    def peak(repeats):
        data = write_edf(edf, SIGNALS, 4).read_bytes()
        edf.write_bytes(data[:768] + data[768:] * repeats)
        tracemalloc.start()
        n_times = sum(block.samples.shape[1] for block in read_recording(edf).blocks([0, 1]))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert n_times == 400 * repeats
        return most

    assert peak(40_000) < 1.1 * peak(4000)


def test_reading_imports_neither_mne_nor_scipy(edf):
    script = (
        "import sys; from edge_ad.recordings.read import read_recording;"
        "list(read_recording(sys.argv[1]).blocks([0]));"
        "sys.exit('mne' in sys.modules or 'scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, write_edf(edf, SIGNALS, 4)], check=True)


def test_file_that_shrinks_while_open_is_reported(edf):
    recording = read_recording(write_edf(edf, SIGNALS, 4))
    edf.write_bytes(edf.read_bytes()[:-500])
    with pytest.raises(InputError, match="became shorter"):
        contents(recording)
