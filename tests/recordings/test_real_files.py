"""Files written by real devices and programs: the right values, or the cause of a refusal."""

import shutil

import mne
import numpy as np
import pytest
from recordings.builders import read_all
from scipy.io import loadmat

from edge_ad.errors import InputError
from edge_ad.frontend.labels import match_sites, sites_in
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.sites import SITES_16

# The rate, the number of usable sites, and the breaks.
BINARY = {
    "edfio/short_psg.edf": (100, 0, {}),
    "epilepsy2bids/PN00-5_sample.edf": (512, 29, {}),
    "epilepsy2bids/aaaaaaac_s001_t000_sample.edf": (250, 20, {}),
    "epilepsy2bids/aaaaahln_s003_t001.edf": (250, 19, {}),
    "epilepsy2bids/chb01_01_sample.edf": (256, 0, {}),
    "mne-python/duplicate_channel_labels.edf": (250, 1, {}),
    "mne-python/test.bdf": (2048, 64, {}),
    "mne-python/test.vhdr": (1000, 26, {}),
    "mne-python/test_bdf_stim_channel.bdf": (500, 3, {}),
    "mne-python/test_old_layout_latin1_software_filter.vhdr": (250, 24, {1: None}),
    "mne-python/test_uneven_samp.edf": (100, 0, {}),
    "mne-testing-data/MB0400FU.EDF": (200, 19, {}),
    "mne-testing-data/MB0400FU.EEG": (200, 19, {}),
    "mne-testing-data/test_NO.vhdr": (5000, 0, {}),
    "mne-testing-data/test_raw_2021.set": (128, 0, {}),
    "mne-testing-data/test_raw_chanloc.set": (128, 61, {}),
    "mne-testing-data/test_reduced.edf": (512, 0, {}),
    "physionet/Subject04_2.edf": (500, 19, {}),
    "pyedflib/test_generator_datarec_generator_2.bdf": (500, 0, {}),
    "pyedflib/test_utf8.edf": (128, 1, {}),
}
EMOTIV = "emotiv-emokit/trimmed_emotiv_values_2019-02-05_18-32-30.371051.csv"
SD_CARD = "openbci-processing/SDconverted-2014-10-22_17-39-29.txt"
GIVEN = {
    EMOTIV: {"sfreq": 128, "unit": "uV", "channels": SITES_16[:14]},
    SD_CARD: {"sfreq": 250},
}
# The rate, the channels, the lines above the samples, the rows to leave out, and the breaks.
TEXT = {
    "brainhat/SeekingAlpha16.txt": (
        *(125, 16, 6, [2583, 2584]),
        {266: 1, 1011: 1, 1307: 1, 2583: 2, 2959: 1},
    ),
    EMOTIV: (128, 14, 0, [], {}),
    "frankcyh/BrainFlow-RAW_2023-11-02_16-27-02_51.csv": (250, 8, 0, range(125), {}),
    "frankcyh/OpenBCI-RAW-2023-11-02_17-03-56.txt": (250, 8, 5, range(125), {}),
    "frankcyh/OpenBCI-RAW-2023-11-25_exg-header.txt": (250, 8, 5, range(4), {}),
    "handcontroll/data_test2.csv": (
        *(125, 16, 0, []),
        {375: 379, 750: 378, 1125: 379, 1500: 378, 1875: 376, 1937: 1},
    ),
    "muse-lsl/subjecta-relaxed-2.csv": (256, 4, 1, [], {}),
    "openbci-gui/OpenBCI-sampleData-1-blinks-jawClench-alpha.txt": (250, 8, 6, [], {}),
    SD_CARD: (250, 8, 1, [3471], {}),
    "snarles/EyesClosed.txt": (250, 8, 6, [], {601: None}),
}
REFUSED = {
    "edfio/short_psg.edf": "bipolar",
    EMOTIV: "--sfreq .* --channels .* --unit",
    "epilepsy2bids/chb01_01_sample.edf": "bipolar",
    "laryngeal-imagery/OpenBCI-RAW-2021-08-13_18-03-39.txt": "14 of 16 channels railed",
    "mne-python/test.eeg": "Choose .*test.vhdr",
    "mne-python/test.vhdr": r"Missing electrodes: T3, T4\.",
    "mne-testing-data/MB0400FU.PNT": "Choose .*MB0400FU.EEG",
    "mne-testing-data/SC4001EC-Hypnogram.edf": "only annotations",
    "mne-testing-data/test_raw_2021.set": "has EEG 000, .* --channels",
    "mne-testing-data/test_raw_chanloc.fdt": r"Choose .*chanloc\.set",
    "mne-testing-data/test_reduced.edf": "cap numbers",
    "musemonitor/testmusemonitor.csv": "0.98 rows a second",
    SD_CARD: "--sfreq",
    "txopenbci/reset_response.raw.gz": "compressed",
    "txopenbci/stream_16samples.raw": "raw serial bytes",
    "txopenbci/stream_with_bad_end.raw": "raw serial bytes",
}


@pytest.mark.parametrize("name", BINARY)
def test_binary_file_has_the_values_that_mne_reads(data, name):
    path = data / "formats" / name
    recording, samples, breaks = read_all(path)
    assert (recording.sfreq, len(sites_in(recording.ch_names)), breaks) == BINARY[name]
    reader = mne.io.read_raw_nihon if path.suffix == ".EEG" else mne.io.read_raw
    raw = reader(path, preload=True, verbose="error")
    rows = [row for row, label in enumerate(recording.ch_names) if label in raw.ch_names]
    expected = raw.get_data([recording.ch_names[row] for row in rows]) * 1e6
    np.testing.assert_allclose(samples[rows], expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", TEXT)
def test_text_file_has_its_rows_and_losses(data, name):
    path = data / "formats" / name
    sfreq, n_channels, n_above, left_out, expected_breaks = TEXT[name]
    lines = path.read_text().replace("\t", ",").splitlines()[n_above:]
    first = int(name != EMOTIV)
    columns = range(first, first + n_channels)
    expected = np.loadtxt(np.delete(lines, list(left_out)), delimiter=",", usecols=columns)
    recording, samples, breaks = read_all(path, **GIVEN.get(name, {}))
    assert (recording.sfreq, breaks) == (sfreq, expected_breaks)
    np.testing.assert_array_equal(samples, expected.T)


@pytest.mark.parametrize("name", REFUSED)
def test_file_is_refused_with_its_cause(data, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        match_sites(read_recording(data / "formats" / name).ch_names, SITES_16)


def test_nihon_kohden_equals_its_edf_export(data):
    native, samples, _ = read_all(data / "formats/mne-testing-data/MB0400FU.EEG")
    export, expected, _ = read_all(data / "formats/mne-testing-data/MB0400FU.EDF")
    assert sites_in(native.ch_names) == sites_in(export.ch_names)
    np.testing.assert_allclose(samples[:19], expected[:19], atol=0.1)


def test_nihon_kohden_without_its_labels_is_not_read_with_left_and_right_swapped(data, tmp_path):
    native, expected, _ = read_all(data / "formats/mne-testing-data/MB0400FU.EEG")
    alone = shutil.copy(data / "formats/mne-testing-data/MB0400FU.EEG", tmp_path)
    with pytest.raises(InputError, match=r"MB0400FU\.21E"):
        read_recording(alone)
    samples = read_all(alone, channels=[*native.ch_names[:19], "-", "-", "-"])[1]
    np.testing.assert_array_equal(samples, expected[:19])


@pytest.mark.parametrize(
    ("name", "rail"),
    [
        ("formats/mne-python/test.bdf", 262_143),
        ("formats/frankcyh/OpenBCI-RAW-2023-11-25_exg-header.txt", 187_500),
        ("formats/physionet/Subject04_2.edf", None),
        ("ancona/S01_N.edf", None),
    ],
)
def test_rails_are_given_only_for_a_true_converter_limit(data, name, rail):
    rails = read_recording(data / name).rails
    assert (rails and rails[0][1]) == rail


def test_fieldtrip_cohort_file(data):
    path = data / "valladolid/preproctrials01.mat"
    trials = loadmat(path, simplify_cells=True)["data"]["trial"]
    recording, samples, breaks = read_all(path)
    assert (recording.sfreq, set(sites_in(recording.ch_names))) == (256, set(SITES_16))
    np.testing.assert_array_equal(samples, np.hstack(trials))
    assert breaks == dict.fromkeys(range(1280, samples.shape[1], 1280))
