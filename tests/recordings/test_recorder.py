import resource
import subprocess
import sys
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from bridge.rig import gaps, joined, ramp, read_all, simulated

from edge_ad.errors import InputError
from edge_ad.recordings.live.board import open_live
from edge_ad.recordings.live.recorder import FORMAT_MARK, Recorder
from edge_ad.recordings.read import read_recording
from firmware_bridge.block import Block
from firmware_bridge.drivers.driver import BoardSettings

FIXTURES = Path(__file__).parents[1] / "fixtures"
DATE_FIELDS = slice(88, 184)


def record(path, blocks, sfreq=125, rail=187_500, **options):
    names = ["O1", "O2", "C3", "C4"][: len(blocks[0].samples)]
    recorder = Recorder(path, sfreq=sfreq, ch_names=names, rail=rail, **options)
    for block in blocks:
        recorder.write(block)
    recorder.close()
    return path


def with_gaps():
    samples = ramp(2, 60)
    return [Block(samples[:, :10]), Block(samples[:, 10:25], 2), Block(samples[:, 25:], None)]


def with_a_burst_of_gaps():
    """Twelve gaps in the first record, and none in the five after it."""
    pieces = np.split(ramp(2, 150), range(2, 26, 2), axis=1)
    return [Block(piece, index if index < 12 else None) for index, piece in enumerate(pieces)]


def read_back(path):
    recording = read_recording(path)
    return list(recording.blocks(range(len(recording.ch_names))))


def test_mne_and_edfio_read_the_samples_gaps_and_padding(tmp_path):
    path = record(tmp_path / "a.bdf", with_gaps())
    raw = mne.io.read_raw_bdf(path, verbose="warning")
    assert (raw.info["sfreq"], raw.ch_names, raw.n_times) == (125, ["O1", "O2"], 75)
    np.testing.assert_allclose(raw.get_data(units="uV")[:, :60], ramp(2, 60), atol=0.012)
    expected = [(0.08, 0, "BAD_gap 2"), (0.2, 0, "BAD_gap"), (0.48, 0.12, "BAD_padding")]
    assert [(a["onset"], a["duration"], a["description"]) for a in raw.annotations] == expected
    bdf = edfio.read_bdf(path)
    assert list(bdf.annotations) == expected
    assert bdf.recording.equipment_code == FORMAT_MARK
    assert bdf.signals[0].physical_range == (-187_500, 187_500)


def test_a_board_s_counts_are_stored_unchanged(tmp_path):
    counts = np.random.default_rng(0).integers(1 - 2**23, 2**23, (1, 250))
    path = record(tmp_path / "a.bdf", [Block(counts * (187_500 / (2**23 - 1)))])
    np.testing.assert_array_equal(edfio.read_bdf(path).signals[0].digital, counts[0])


def test_a_freeeeg32_s_rails_are_known_again_at_a_lower_gain(tmp_path):
    path = record(tmp_path / "a.bdf", with_gaps(), rail=625_000)
    np.testing.assert_allclose(read_recording(path).rails, [(-625_000, 625_000)] * 2)


@pytest.mark.parametrize(
    ("version", "played"), [(1, with_gaps), (2, with_a_burst_of_gaps), (3, with_a_burst_of_gaps)]
)
def test_every_format_is_still_read(version, played):
    blocks = read_back(FIXTURES / f"synthetic-recording-format-{version}.bdf")
    assert gaps(blocks) == gaps(played())
    np.testing.assert_allclose(joined(blocks), joined(played()), atol=0.012)


def test_format_3_is_what_is_written_and_others_read_its_spilled_annotations(tmp_path):
    path = record(tmp_path / "a.bdf", with_a_burst_of_gaps(), board="Muse S_é")
    assert read_recording(path).board == "Muse S"
    written = bytearray(path.read_bytes())
    stored = (FIXTURES / "synthetic-recording-format-3.bdf").read_bytes()
    written[DATE_FIELDS] = stored[DATE_FIELDS]
    assert written == stored
    onsets = np.arange(2, 26, 2) / 125
    np.testing.assert_allclose(mne.io.read_raw_bdf(path, verbose="error").annotations.onset, onsets)
    np.testing.assert_allclose([each.onset for each in edfio.read_bdf(path).annotations], onsets)


def test_annotations_take_under_a_tenth_of_a_cyton_s_file(tmp_path):
    recorder = Recorder(tmp_path / "a.bdf", sfreq=250, ch_names=list("12345678"), rail=None)
    recorder.write(Block(np.zeros((8, 15_000))))
    recorder.close()
    assert recorder.path.stat().st_size < 8 * 15_000 * 3 / 0.9


def test_at_every_moment_the_file_knows_of_each_gap_in_what_it_holds(tmp_path):
    rng, played = np.random.default_rng(0), [Block(np.ones((1, 25)))]
    recorder = Recorder(tmp_path / "a.bdf", sfreq=125, ch_names=["O1"], rail=None)
    recorder.write(played[0])
    for n_times in rng.choice([1, 1, 1, 1, 2, 40], 60):
        played.append(Block(np.ones((1, n_times)), int(rng.integers(1, 300))))
        recorder.write(played[-1])
        stored = read_back(recorder.path)
        n_stored = joined(stored).shape[1]
        assert gaps(stored) == {at: n for at, n in gaps(played).items() if at < n_stored}
    recorder.close()
    assert gaps(read_back(recorder.path)) == gaps(played)


@pytest.mark.parametrize("sfreq", [125, 251, 512, 487.5, 128.03, 2000])
def test_a_gap_before_every_sample_survives_at_any_rate(tmp_path, sfreq):
    blocks = [Block(np.full((1, 1), float(n)), n) for n in range(600)]
    path = record(tmp_path / "a.bdf", blocks, sfreq, rail=None)
    assert read_recording(path).sfreq == pytest.approx(sfreq, rel=1e-5)
    assert gaps(read_back(path)) == gaps(blocks)


def test_a_file_never_closed_holds_all_but_its_last_record(tmp_path):
    path = tmp_path / "a.bdf"
    script = (
        "import os, pathlib, sys, numpy\n"
        "from edge_ad.recordings.live.recorder import Block, Recorder\n"
        "recorder = Recorder(pathlib.Path(sys.argv[1]), sfreq=125, ch_names=['O1'], rail=None)\n"
        "recorder.write(Block(numpy.ones((1, 399))))\n"
        "os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, path], check=False).returncode == -9
    assert mne.io.read_raw_bdf(path, verbose="warning").n_times == 375


def test_a_full_disk_keeps_whole_records_and_the_screening_goes_on(tmp_path):
    path, remarks = tmp_path / "a.bdf", []
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_the_disk_then_read(port):
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
            read_all(BoardSettings(port=port), 4, record=path, notify=remarks.append)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    with simulated("cyton") as port, pytest.raises(InputError, match="first 1 s are recorded"):
        fill_the_disk_then_read(port)
    assert remarks[0].endswith("The screening goes on.")
    raw = mne.io.read_raw_bdf(path, verbose="warning")
    np.testing.assert_allclose(raw.get_data(units="uV"), ramp(8, 250), atol=0.012)


def test_a_stream_and_its_recording_hold_the_same_blocks(tmp_path):
    path = tmp_path / "a.bdf"
    with simulated("cyton-daisy", "lose-1@2", "restart@3") as port:
        live, blocks = read_all(BoardSettings(port=port), 4.1, record=path)
    assert len(gaps(blocks)) == 2
    assert gaps(read_back(path)) == gaps(blocks)
    np.testing.assert_allclose(joined(read_back(path)), joined(blocks), atol=1e-6)
    np.testing.assert_allclose(read_recording(path).rails, live.recording.rails)


def test_a_source_that_cannot_be_screened_is_recorded_all_the_same(tmp_path):
    path, remarks = tmp_path / "a.bdf", []
    with (
        simulated("cyton") as port,
        pytest.raises(InputError, match="Missing electrodes"),
        open_live(BoardSettings(port=port), duration=2, record=path, notify=remarks.append),
    ):
        raise InputError("Missing electrodes.")
    assert "without a screening" in remarks[0]
    np.testing.assert_allclose(joined(read_back(path)), ramp(8, 500), atol=0.012)


def test_a_file_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "a.bdf"
    path.write_text("kept")
    with pytest.raises(InputError, match="--force"):
        read_all(BoardSettings(port=str(tmp_path / "gone")), 1, record=path)
    with pytest.raises(InputError, match="File exists"):
        record(path, with_gaps())
    assert path.read_text() == "kept"
    assert len(joined(read_back(record(path, with_gaps(), overwrite=True)))[0]) == 60


@pytest.mark.parametrize("label", ["O1 with a long remark", "Ö1", "O1\n"])
def test_a_label_that_the_header_cannot_hold_is_refused(tmp_path, label):
    with pytest.raises(InputError, match="16 ASCII"):
        Recorder(tmp_path / "a.bdf", sfreq=125, ch_names=[label], rail=None)
