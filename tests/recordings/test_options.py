import os

import numpy as np
import pytest
from recordings.builders import noise, read_all, write_edf

from edge_ad.errors import InputError
from edge_ad.recordings.read import read_recording

X = noise(3, 200)


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "a.edf", {"Fp1": X[0], "EEG 2": X[1], "F7-T3": X[2]}, 2)


def test_channels_name_and_skip(edf):
    recording, samples, _ = read_all(edf, channels=["-", "O2", "-"])
    assert recording.ch_names == ("O2",)
    np.testing.assert_allclose(samples, X[1:2], atol=1e-9)
    assert "-, O2, -" in recording.notes[0]


def test_options_that_agree_with_the_file_are_accepted(edf):
    assert read_recording(edf, sfreq=100, unit="µV", channels=["FP1", "O1", "-"]).sfreq == 100


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sfreq": 250}, "states 100 Hz, but --sfreq says 250"),
        ({"sfreq": float("nan")}, "--sfreq gives"),
        ({"sfreq": -1}, "--sfreq gives"),
        ({"unit": "mV"}, "states its unit as uV"),
        ({"unit": "ohm"}, "not a voltage"),
        ({"channels": ["O1", "O2", "-"]}, "labels channel 1 Fp1"),
        ({"channels": ["Fp1", "O2", "F7-Cz"]}, "labels channel 3 F7-T3"),
        ({"channels": ["Fp1", "O2"]}, "has 2 names, but .* 3 EEG channels"),
        ({"channels": ["-", "T3", "T7"]}, "twice"),
        ({"channels": ["-", "-", "-"]}, "at least one name"),
    ],
)
def test_options_that_contradict_it_are_refused(edf, options, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(edf, **options)


def test_edf_is_known_by_its_header_under_any_name(edf):
    assert read_recording(edf.rename(edf.with_suffix(".rec"))).sfreq == 100


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.edf", b"", "is empty"),
        ("a.edf", b"Fp1,O1\n1,2\n", "not a valid EDF"),
        ("a.edf", b"version https://git-lfs.github.com/spec/v1\n", "only a pointer"),
        ("a.xlsx", b"PK\x03\x04", "workbook"),
        ("a.cnt", bytes(range(256)), "unknown binary format"),
        ("a.eeg", bytes(range(256)), "a.vhdr, after copying"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(600), "is damaged"),
        ("a.fif", bytes(range(256)), "is damaged, or cannot be read as FIF"),
        ("a.txt", b"Dear reader,\nhello\n", "no rows of samples"),
    ],
)
def test_what_is_no_recording_is_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_recording(tmp_path / name)


def test_what_is_no_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "link").symlink_to("gone")
    for name, cause in {"": "folder", "pipe": "pipe", "link": "links", "x": "not exist"}.items():
        with pytest.raises(InputError, match=f" .*{cause}"):
            read_recording(tmp_path / name)
