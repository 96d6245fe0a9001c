"""Vendors' own files, against the values that `vendors/SOURCES.md` gives for them."""

import json
import shutil
import subprocess
import sys
from collections import Counter

import mne
import numpy as np
import pytest
from recordings import builders
from recordings.builders import contents, noise, scored

from edge_ad.datasets.load import list_recordings, load_dataset
from edge_ad.datasets.splits import require_people
from edge_ad.errors import InputError
from edge_ad.frontend.selection import Selection
from edge_ad.recordings.nets import net_sites
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.sites import SITES_19, site_of

UNICORN = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
CROWN = ["CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4"]
LIBRARIES = {".cnt": "antio", ".mff": "mffpy", ".cdt": "curryreader", ".xdf": "pyxdf"}


@pytest.fixture
def vendor(data):
    def find(name):
        path = data / "vendors" / name
        if path.suffix in LIBRARIES:
            pytest.importorskip(LIBRARIES[path.suffix])
        return path

    return find


@pytest.mark.parametrize(
    ("name", "options", "sfreq", "shape", "spread"),
    [
        ("neuroscan/scan41_short.cnt", {}, 400, (127, 2000), 36),  # less its HEOG
        ("neuroscan/events_clipped.cnt", {}, 1000, (2, 90_000), 48),
        ("bci2000/eeg1_1.dat", {}, 160, (64, 4800), None),
        ("xdf/unicorn_lsl.xdf", {}, 250, (8, 2251), None),
        ("xdf/unicorn_lsl.xdf", {"channels": UNICORN + ["-"] * 9}, 250, (8, 2251), None),
        ("tables/UnicornRecorder_eyes_closed.csv", {"channels": UNICORN}, 250, (8, 10_000), None),
        ("tables/dsi24_raw.csv", {}, 300, (18, 3000), None),
    ],
)
def test_rate_shape_and_size(vendor, name, options, sfreq, shape, spread):
    recording = read_recording(vendor(name), **options)
    samples, _ = contents(recording)
    assert (recording.sfreq, samples.shape) == (sfreq, shape)
    assert spread is None or np.median(samples.std(axis=1)) == pytest.approx(spread, abs=1)


def test_bci2000_s_gain_is_applied(vendor):
    samples, _ = contents(read_recording(vendor("bci2000/eeg1_1.dat")))
    assert np.median(samples.reshape(64, -1, 160).std(axis=2)) == pytest.approx(11.4, abs=0.3)


def test_bci2000_s_units_offsets_and_names(tmp_path):
    header = (
        "HeaderLen= 300 SourceCh= 2 StatevectorLen= 1\r\nSource int SamplingRate= 0.1kHz\r\n"
        "Source floatlist SourceChGain= { a b } 0.1muV 0.001mV 1 % % // gain\r\n"
        "Source floatlist SourceChOffset= 2 10 0\r\nSource list ChannelNames= 2 O1 EEG%20O2\r\n"
    )
    rows = b"".join(np.array([n, -n], "<i2").tobytes() + b"\1" for n in range(100))
    (tmp_path / "a.dat").write_bytes(header.ljust(300).encode() + rows)
    recording = read_recording(tmp_path / "a.dat")
    assert (recording.sfreq, recording.ch_names) == (100, ("O1", "EEG O2"))
    np.testing.assert_allclose(contents(recording)[0][:, 30], [2, -30])


@pytest.mark.parametrize("skipped", [[], ["-"]])
def test_an_empty_column_needs_no_name(vendor, skipped):
    path = vendor("tables/neurosity_samples.csv")
    assert read_recording(path, unit="uV", channels=CROWN + skipped).ch_names == tuple(CROWN)


def test_ant_s_impedance_marks_cost_nothing_and_its_pauses_are_breaks(vendor):
    assert Selection(read_recording(vendor("ant/test_CA_208.vhdr")), [0]).skipped == []
    recording = read_recording(vendor("ant/test_CA_208_start_stop.cnt"))
    assert contents(recording)[1] == {3827: None, 7655: None}


def test_curry_s_header_points_to_its_samples(vendor):
    path = vendor("curry/curry8.cdt")
    assert contents(read_recording(path))[0].shape[0] == 3
    with pytest.raises(InputError, match=r"Choose \S*curry8.cdt instead"):
        read_recording(f"{path}.dpa")


def test_an_egi_net_has_the_sites_of_the_10_20_system(vendor):
    names = read_recording(vendor("egi/example_3.mff")).ch_names
    assert (names[115], names[149], names[36]) == ("O1", "O2", "Fp1")
    assert set(filter(site_of, names)) == set(SITES_19) - {"Cz"}


@pytest.mark.parametrize("net", ["32", "64_1.0", "65_1.0", "128", "129", "256", "257"])
def test_each_net_s_numbers_lie_where_mne_has_them(net):
    places = mne.channels.make_standard_montage(f"GSN-HydroCel-{net}").get_positions()["ch_pos"]
    labels, positions = list(places), list(places.values())
    assert len(net_sites(labels, positions)) == 18
    shuffled = list(np.random.default_rng(0).permutation(positions))
    assert net_sites(labels, shuffled) == {}
    assert bool(net_sites(labels, None)) == (len(labels) >= 128)


@pytest.mark.parametrize("name", ["nicolet/test_nicolet_raw.data", "egi/example_3.mff"])
def test_only_json_reaches_standard_output(vendor, name):
    command = [sys.executable, "-m", "edge_ad", "predict", "--json", "--jobs", "2"]
    done = subprocess.run([*command, *[vendor(name)] * 3], capture_output=True, check=False)
    assert len([json.loads(line) for line in done.stdout.splitlines()]) == 3


def test_not_even_a_c_library_or_a_child_prints_among_the_json():
    program = (
        "import ctypes, os\nfrom edge_ad.cli.output import emit, reserved_output\n"
        "with reserved_output():\n"
        "    print('a'); os.system('echo b'); ctypes.CDLL(None).puts(b'c'); emit({'d': 1})\n"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert (done.stdout, sorted(done.stderr.split())) == (b'{"d": 1}\n', [b"a", b"b", b"c"])


def beside_sidecars(source, folder, seconds):
    shutil.copytree(source, folder, dirs_exist_ok=True)
    stem = next(folder.glob("sub-*")).name.rpartition("_")[0]
    signals = {"O1": noise(1, 100 * seconds)[0]}
    return read_recording(builders.write_edf(folder / f"{stem}_eeg.edf", signals, seconds))


@pytest.mark.parametrize(
    ("dataset", "seconds", "spans"),
    [
        ("ds004796", 300, [(0, 23), (276.07, 299.07)]),
        ("ds003944", 10, []),
        ("ds003800", 10, []),
        ("ds006036", 200, [(0, 3), (74.79, 199.79)]),
    ],
)
def test_public_sidecars(vendor, tmp_path, dataset, seconds, spans):
    recording = beside_sidecars(vendor(f"bids/{dataset}"), tmp_path, seconds)
    np.testing.assert_allclose(scored(recording), spans, atol=0.05)


def test_each_discontinuity_is_a_break(vendor, tmp_path):
    recording = beside_sidecars(vendor("bids/ds004577"), tmp_path, 400)
    assert [round(sample / 100) for sample in contents(recording)[1] if sample > 1] == [
        *(41, 48, 135, 197, 296, 299, 376)
    ]
    assert recording.marks_not_understood == 0


def test_the_refusal_of_staged_labels_says_how_to_count_them(vendor, tmp_path):
    shutil.copy(vendor("bids/ds005048/participants.tsv"), tmp_path)
    for number in range(1, 36):
        (folder := tmp_path / f"sub-{number:02}/eeg").mkdir(parents=True)
        (folder / f"sub-{number:02}_task-rest_eeg.edf").write_bytes(bytes([number]))
    groups = {entry.person: entry.group for entry in list_recordings(tmp_path).entries}
    with pytest.raises(InputError, match="--count-as 'mild ad=ad' --count-as 'moderate ad=ad'"):
        require_people(groups, ["control", "ad"], 3, "to train")
    merged = load_dataset(tmp_path, count_as={"Mild AD": "ad", "Moderate AD": "ad"})
    assert Counter(entry.group for entry in merged.entries) == {"ad": 17, "control": 10, "mci": 6}


def test_the_rate_in_an_sd_log_s_footer(tmp_path):
    rows = "".join(f"{n % 256:02X}" + f",{n:06X}" * 8 + "\n" for n in range(600))
    for footer, sfreq in (("", 250), ("%SamplingFreq:\n001F4\n", 500)):
        (tmp_path / "a.TXT").write_text(f"{rows}\n%Total time mS:\n0000EA60\n{footer}")
        assert read_recording(tmp_path / "a.TXT").sfreq == sfreq


def test_one_of_several_xdf_streams_is_chosen_and_a_rate_need_not_be_stated(tmp_path):
    pytest.importorskip("pyxdf")
    stamps = np.arange(2000) / 100
    streams = [(noise(1, 2000), [site], stamps) for site in ("O1", "O2")]
    path = builders.write_xdf(tmp_path / "a.xdf", streams, sfreq=0)
    with pytest.raises(InputError, match=r"--stream.*1 s \(EEG\), 2 s \(EEG\)"):
        read_recording(path)
    recording = read_recording(path, stream="2")
    assert (recording.ch_names, recording.sfreq) == (("O2",), 100)
