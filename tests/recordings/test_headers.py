"""The filters, references, units and rates that headers state, rightly or wrongly."""

import json

import mne
import numpy as np
import pytest
from recordings import builders
from recordings.builders import noise, read_all, write_brainvision, write_edf

from edge_ad.errors import InputError
from edge_ad.recordings.filters import passband_in
from edge_ad.recordings.read import read_recording, recording_from_raw
from firmware_bridge.units import microvolts_per

X, LABELS = noise(2, 400), ["O1", "O2"]
SIGNALS = dict(zip(LABELS, X, strict=True))


@pytest.mark.parametrize(
    ("text", "band"),
    [
        ("HP:0.5Hz LP:15Hz N:50Hz", (0.5, 15)),
        ("HP: DC; LP: 417 Hz", (None, 417)),
        ("HP:-1.000 Hz LP:0.0 Hz N:0.0", (None, None)),
        ("HP:70Hz LP:0,5Hz", (0.5, 70)),
        ("LP=1kHz HP=.3", (0.3, 1000)),
        ("HP:0.1s LP:35", (1.59, 35)),
        ("TC 0.03 s, HFF 15", (5.31, 15)),
        ("LFF:1 HFF:70", (1, 70)),
        ("HighPass: 2 Hz; LowPass: 20 Hz; Notch: 48-52 Hz", (2, 20)),
        ("0.53-15 Hz", (0.53, 15)),
        ("bandpass [4, 20]", (4, 20)),
        ("1 Hz high-pass, 15 Hz low-pass", (1, 15)),
        ("No filtering", (None, None)),
        ("Notch 49-51Hz", (None, None)),
    ],
)
def test_filters_in_words(text, band):
    assert passband_in(text) == pytest.approx(band, abs=0.005)


def edf(folder):
    return write_edf(folder / "a.edf", SIGNALS, 4, prefiltering="HP:2Hz LP:15Hz")


def brainvision(folder):
    path = write_brainvision(folder / "a.vhdr", X, ["O1,,1", "O2,,1"])
    with path.open("a", encoding="utf-8") as file:
        file.write(
            "[Comment]\n"
            "#  Name  Phys. Chn.  Resolution / Unit  Low Cutoff [s]  High Cutoff [Hz]  Notch [Hz]\n"
            "1  O1    1   0.1 µV   0.0796   250   Off\n2  O2    2   0.1 µV   0.0796   250   Off\n"
            "S o f t w a r e  F i l t e r s\n#   Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]\n"
            "1   Off   15   50\n2   Off   15   50\n"
        )
    return path


def eeglab(folder):
    history = (
        "EEG = pop_eegfiltnew(EEG, 2, [], 826, 0);\nEEG = pop_eegfiltnew(EEG, 'hicutoff',15);\n"
        "EEG = pop_eegfiltnew(EEG, 'locutoff',48,'hicutoff',52,'revfilt',1);"
    )
    return builders.write_eeglab(folder / "a.set", X, LABELS, history=history)


def fieldtrip(folder):
    earlier = {"bpfilter": "yes", "bpfreq": [2, 40], "hpfilter": "no", "hpfreq": 9}
    cfg = {"lpfilter": "yes", "lpfreq": 15, "previous": earlier}
    return builders.write_fieldtrip(folder / "a.mat", [X], LABELS, fsample=100, cfg=cfg)


def fif(folder):
    raw = mne.io.RawArray(X / 1e6, mne.create_info(LABELS, 100, "eeg"))
    raw.filter(2, 15).save(folder / "a_raw.fif")
    return folder / "a_raw.fif"


def channels_tsv(folder):
    (folder / "a_channels.tsv").write_text("name\tlow_cutoff\thigh_cutoff\nO1\t15\t2\nO2\t2\t15\n")
    return write_edf(folder / "a.edf", SIGNALS, 4)


def eeg_json(folder):
    stated = {
        "HardwareFilters": {"Highpass RC filter": {"Half amplitude cutoff (Hz)": 2, "Order": 6}},
        "SoftwareFilters": {
            "Anti-aliasing filter": {"Roll-off (Hz)": 6, "cutoff": "15 Hz"},
            "Notch": {"Range": "48-52 Hz"},
        },
    }
    (folder / "sub-1_eeg.json").write_text(json.dumps(stated))
    return write_edf(folder / "sub-1_task-rest_eeg.edf", SIGNALS, 4)


@pytest.mark.parametrize(
    "write", [edf, brainvision, eeglab, fieldtrip, fif, channels_tsv, eeg_json]
)
def test_filters_of_each_format(tmp_path, write):
    np.testing.assert_allclose(read_recording(write(tmp_path)).passbands, [(2, 15)] * 2, rtol=1e-3)


def test_references_that_differ_reach_the_labels(tmp_path):
    locations = np.array([("O1", "A1"), ("O2", "A2")], [("labels", "O"), ("ref", "O")])
    (tmp_path / "b_channels.tsv").write_text("name\treference\nO1\tA1\nO2\tA2\n")
    for path in (
        write_brainvision(tmp_path / "a.vhdr", X, ["O1,A1,1", "O2,A2,1"]),
        builders.write_eeglab(tmp_path / "a.set", X, LABELS, chanlocs=locations),
        write_edf(tmp_path / "b.edf", SIGNALS, 4),
    ):
        assert read_recording(path).ch_names == ("O1-A1", "O2-A2")


@pytest.mark.parametrize(
    ("labels", "given", "expected"),
    [
        ("EEG O1-A1,EEG O2-A2", "O1,O2", "O1-A1,O2-A2"),
        ("Ch1-M1,Ch2-M2", "O1-REF,O2", "O1-A1,O2-A2"),
        ("O1-Pz,O2-Pz", "O1,-", "O1-Pz"),
        ("O1-LE,O2-LE", "O1,O2", "O1,O2"),
        ("F1,F2", "Fp1,Fp2", "Fp1,Fp2"),
    ],
)
def test_renaming_keeps_what_the_labels_said_about_references(tmp_path, labels, given, expected):
    path = write_edf(tmp_path / "a.edf", zip(labels.split(","), X, strict=True), 4)
    assert ",".join(read_recording(path, channels=given).ch_names) == expected


def test_more_spellings_of_a_microvolt():
    spellings = r"micro-volts|[uV]|µVolt|&#181;V|$\mu V$|10^-6 V|1e-06V|microvoltios|??V|㎶|u V"
    assert {microvolts_per(unit) for unit in spellings.split("|")} == {1}


@pytest.mark.parametrize("unit", [".V", "counts", "mV", "V"])
def test_unit_overrules_a_garbled_or_wrong_header_with_a_note(tmp_path, unit):
    for path in (
        write_edf(tmp_path / "a.edf", SIGNALS, 4, unit=unit.encode()),
        write_brainvision(tmp_path / "a.vhdr", X, [f"O1,,1,{unit}", f"O2,,1,{unit}"]),
    ):
        recording, samples, _ = read_all(path, unit="uV")
        np.testing.assert_allclose(samples, X, atol=1e-4)
        assert "as asked" in recording.notes[0]


def test_unit_mends_a_fif_that_holds_microvolts(tmp_path):
    mne.io.RawArray(X, mne.create_info(LABELS, 100, "eeg")).save(tmp_path / "a_raw.fif")
    with pytest.raises(InputError, match="give --unit uV"):
        read_recording(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(read_all(tmp_path / "a_raw.fif", unit="uV")[1], X, atol=1e-4)


def humming(true, hum, stated):
    """24 s by the `stated` rate of an alpha rhythm with a line at `hum` Hz."""
    time = np.arange(24 * stated) / true
    return (
        noise(2, len(time)) / 4 + 9 * np.sin(20 * np.pi * time) + 9 * np.sin(2 * np.pi * hum * time)
    )


@pytest.mark.parametrize(
    ("true", "hum", "stated"),
    [
        (125, 50, 250),
        (125, 60, 250),
        (250, 50, 200),
        (500, 60, 250),
        (250, 50, 125),
        (256, 50, 250),
    ],
)
def test_a_rate_that_the_mains_contradict_is_settled_by_sfreq(tmp_path, true, hum, stated):
    signals = zip(LABELS, humming(true, hum, stated), strict=True)
    path = write_edf(tmp_path / "a.edf", signals, 24)
    with pytest.raises(InputError, match=f"states {stated} Hz, but .* mains.* {true} ") as raised:
        read_recording(path)
    assert raised.value.option == "sfreq"
    for sfreq in (true, stated):
        recording = read_recording(path, sfreq=sfreq)
        assert (recording.sfreq, recording.seconds) == (sfreq, 24 * stated / sfreq)
        assert "as asked" in recording.notes[0]
    with pytest.raises(InputError, match="Settle it"):
        read_recording(path, sfreq=777)


@pytest.mark.parametrize(
    ("sfreq", "hum"),
    [(250, 50.1), (250, 60), (250, 100), (125, 100), (500, 120), (95, 50), (128, 15)],
)
def test_the_mains_their_overtones_and_other_lines_raise_no_doubt(tmp_path, sfreq, hum):
    signals = zip(LABELS, humming(sfreq, hum, sfreq), strict=True)
    assert read_recording(write_edf(tmp_path / "a.edf", signals, 24)).notes == ()


@pytest.mark.parametrize("stated", [100, 250])
def test_a_real_daisy_recording_under_a_wrong_rate_is_caught(data, stated):
    samples = read_all(data / "formats/brainhat/SeekingAlpha16.txt")[1]
    raw = mne.io.RawArray(samples / 1e6, mne.create_info(16, stated, "eeg"))
    assert "at 125 samples a second" in recording_from_raw(raw).notes[0]


@pytest.mark.parametrize("stamped", [True, False])
def test_a_daisy_file_that_says_250_hz_is_settled_by_sfreq(tmp_path, stamped):
    text = builders.openbci_text(noise(16, 1000), range(1, 1000), sfreq=125, stated=250)
    lines = [line if stamped else line.rsplit(", ", 1)[0] for line in text.splitlines()]
    (path := tmp_path / "a.txt").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"states 250 Hz, but .* --sfreq 125,"):
        read_recording(path)
    recording, _, breaks = read_all(path, sfreq=125)
    assert (recording.sfreq, breaks) == (125, {})
