"""Damaged and oversized files give an InputError, and nothing else."""

import contextlib
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recordings import builders
from recordings.builders import noise, read_all

from edge_ad.errors import InputError
from edge_ad.recordings import limits
from edge_ad.recordings.breaks import Break, split_at_breaks
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.text import read_text

X = noise(8, 200)
LABELS = ["Fp1", "O1"]
SPLINTERS = [b"", b"\0", b"\xff", b"-", b"9", b"1e308", b"nan", b",", b"\n", b'"', b":", b"\x14"]


def write_intact_files(folder):
    signals = {"Fp1": X[0], "O1": X[1]}
    notes = [(0.5, 0, b"BAD_gap 3")]
    builders.write_edf(folder / "a.edf", signals, 2, unit=b"")
    builders.write_edf(folder / "a.bdf", signals, 2, onsets=[0, 5], kind="BDF+D", notes=notes)
    builders.write_eeglab(folder / "a.set", X[:2, :20], LABELS, events=[("boundary", 9.5, 1)])
    builders.write_fieldtrip(folder / "a.mat", [X[:2, :20]] * 2, LABELS, fsample=100)
    builders.write_persyst(folder / "damaged.lay", X[:2], LABELS)
    builders.write_brainvision(folder / "damaged.vhdr", X[:2], [])
    builders.write_brainvision(folder / "a.vhdr", X[:2], ["Fp1,,1,µV", "O1,,1,µV"])
    builders.write_persyst(folder / "a.lay", X[:2], LABELS, more="[Comments]\n1,0,0,0,EO\n")
    (folder / "a.txt").write_text(builders.openbci_text(X, range(30)))
    (folder / "a.csv").write_text(builders.table("time,O1_uV,O2_uV", np.arange(200) / 250, *X[:2]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    write_intact_files(folder)
    return folder


@pytest.mark.parametrize("suffix", ["edf", "bdf", "set", "mat", "vhdr", "lay", "txt", "csv"])
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 1500), st.sampled_from(SPLINTERS) | st.binary(max_size=4)),
        min_size=1,
        max_size=4,
    ),
    length=st.none() | st.integers(0, 2000),
)
def test_damaged_recording_is_read_or_refused(folder, suffix, edits, length):
    data = bytearray((folder / f"a.{suffix}").read_bytes())
    for position, splinter in edits:
        position %= len(data)
        data[position : position + max(len(splinter), 1)] = splinter
    path = folder / f"damaged.{suffix}"
    path.write_bytes(data[:length])
    with contextlib.suppress(InputError):
        recording, samples, breaks = read_all(path)
        assert limits.MIN_SFREQ <= recording.sfreq <= limits.MAX_SFREQ
        assert samples.dtype == np.float64
        assert all(missing is None or missing > 0 for missing in breaks.values())


@given(
    spans=st.lists(st.tuples(st.integers(-5, 55), st.integers(0, 9)), max_size=6),
    size=st.integers(1, 50),
)
def test_chunk_size_does_not_move_a_break(spans, size):
    breaks = [Break(start, start + length) for start, length in spans]
    chunks = [np.arange(50.0)[np.newaxis, start : start + size] for start in range(0, 50, size)]
    blocks = list(split_at_breaks(chunks, breaks))
    kept = [i for i in range(50) if not any(b.start <= i < b.stop for b in breaks)]
    after_a_break = [i for i in kept[1:] if any(b.stop == i for b in breaks)]
    assert [i for block in blocks for i in block.samples[0]] == kept
    assert [block.samples[0, 0] for block in blocks if block.missing is None] == after_a_break


@pytest.mark.parametrize(
    ("offset", "field", "cause"),
    [
        (252, b"9999", "9999 channels"),
        (244, b"1e-6    ", "sampling rate of 1e"),
        (244, b"0       ", "record duration"),
        (256 + 216 * 2, b"99999999", "the limit is"),
    ],
)
def test_edf_past_a_limit_is_refused_from_its_header(folder, offset, field, cause):
    data = (folder / "a.edf").read_bytes()
    (folder / "big.edf").write_bytes(data[:offset] + field + data[offset + len(field) :])
    with pytest.raises(InputError, match=cause):
        read_recording(folder / "big.edf")


@pytest.mark.parametrize(
    ("n_cells", "cause"),
    [(limits.MAX_CHANNELS + 1, "columns; the limit"), (limits.MAX_LINE_CHARS, "line of over")],
)
def test_table_past_a_limit_is_refused(tmp_path, n_cells, cause):
    (tmp_path / "a.csv").write_text(("1," * n_cells + "\n") * 3)
    with pytest.raises(InputError, match=cause):
        read_recording(tmp_path / "a.csv")


def test_text_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "a.toml").open("wb") as file:
        file.truncate(limits.MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="MiB"):
        read_text(tmp_path / "a.toml")


def test_matlab_file_that_unpacks_past_the_limit_is_refused(folder, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    packed = zlib.compress(bytes(2**21))
    header = (folder / "a.mat").read_bytes()[:128]
    (folder / "big.mat").write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="unpacks to over"):
        read_recording(folder / "big.mat")


def test_fif_whose_tags_run_in_a_circle_is_refused(tmp_path):
    tags = struct.pack(">4i", 100, 31, 0, 0) + struct.pack(">4i", 101, 3, 0, 16)
    (tmp_path / "a.fif").write_bytes(tags)
    with pytest.raises(InputError, match="chain of tags"):
        read_recording(tmp_path / "a.fif")
