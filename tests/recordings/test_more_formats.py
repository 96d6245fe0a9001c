"""MATLAB 7.3, XDF, vendors' formats and exports, and what is none of them."""

import struct

import mne
import numpy as np
import pytest
from recordings import builders
from recordings.builders import noise, read_all, scored, table, write_brainvision, write_edf

from edge_ad.errors import InputError
from edge_ad.recordings import limits
from edge_ad.recordings.read import read_recording
from firmware_bridge.protocols.cyton import USUAL_WIRING

X, LABELS = noise(2, 400), ["O1", "O2"]
BOARD = noise(8, 400)


def check(path, *, samples=X, names=LABELS, sfreq=100, breaks=None, atol=1e-4, **options):
    recording, found, found_breaks = read_all(path, **options)
    assert (recording.sfreq, recording.ch_names) == (sfreq, tuple(names))
    assert found_breaks == (breaks or {})
    np.testing.assert_allclose(found, samples, atol=atol)
    return recording


EEGLAB = {
    "nbchan": 2,
    "pnts": 400,
    "trials": 1,
    "srate": 100,
    "data": X,
    "chanlocs": ({"labels": "O1"}, {"labels": "O2"}),
    "event": ({"type": "boundary", "latency": 100.5}, {"type": "EO", "latency": 301}),
}


@pytest.mark.parametrize(("name", "content"), [("a.set", EEGLAB), ("a.mat", {"EEG": EEGLAB})])
def test_eeglab_in_matlab_73(tmp_path, name, content):
    pytest.importorskip("pymatreader")
    path = builders.write_matlab_73(tmp_path / name, content)
    assert scored(check(path, breaks={100: None})) == [(0, 3)]


@pytest.mark.parametrize(("n_trials", "breaks"), [(1, {}), (2, {200: None})])
def test_fieldtrip_in_matlab_73_and_its_limit(tmp_path, monkeypatch, n_trials, breaks):
    pytest.importorskip("pymatreader")
    times = [np.arange(400 // n_trials) / 100] * n_trials
    content = {"data": {"trial": np.hsplit(X, n_trials), "label": LABELS, "time": times}}
    check(path := builders.write_matlab_73(tmp_path / "a.mat", content), breaks=breaks)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        read_recording(path)


def test_eeglab_saved_as_mat(tmp_path):
    check(builders.write_eeglab(tmp_path / "a.mat", X, LABELS))


def test_xdf_with_a_loss_a_wrong_rate_or_two_people(tmp_path):
    pytest.importorskip("pyxdf")
    path, stamps = tmp_path / "a.xdf", np.r_[0:150, 180:430] / 100
    check(builders.write_xdf(path, [(X, LABELS, stamps)]), breaks={150: 30})
    builders.write_xdf(path, [(X, LABELS, np.arange(400) / 32)], sfreq=64)
    with pytest.raises(InputError, match="states 64 Hz, but its time stamps show 32"):
        read_recording(path)
    assert read_recording(path, sfreq=32).sfreq == 32
    with pytest.raises(InputError, match="2 streams of EEG"):
        read_recording(builders.write_xdf(path, [(X, LABELS, stamps)] * 2))


def test_persyst_with_a_pause(tmp_path):
    times = "[SampleTimes]\n0=36000.000\n100=36001.000\n300=36100.000\n"
    check(builders.write_persyst(tmp_path / "a.lay", X, LABELS, more=times), breaks={300: None})


def test_nicolet(tmp_path):
    (tmp_path / "a.head").write_text(
        "elec_names=[O1,O2]\nsample_freq=100\nconversion_factor=0.01\nnum_channels=2\n"
        "num_samples=400\nstart_ts=2020-01-01 10:00:00.000\n"
    )
    (tmp_path / "a.data").write_bytes((X * 100).round().astype("<i2").tobytes("F"))
    check(tmp_path / "a.data")


def test_gdf_with_its_event_codes(tmp_path):
    head = (
        b"GDF 1.25" + b"X X".ljust(160) + b"2020010110000000" + struct.pack("<q", 768) + bytes(44)
    )
    head += struct.pack("<qIII", 1, 4, 1, 2) + b"O1".ljust(16) + b"O2".ljust(16) + b" " * 160
    head += b"uV".ljust(8) * 2 + struct.pack(
        "<4d4q", -327, -327, 327, 327, *[-32700] * 2, *[32700] * 2
    )
    head += b" " * 160 + struct.pack("<4i", 400, 400, 3, 3) + bytes(64)
    events = struct.pack("<B3sI2I2H", 1, b"d\0\0", 2, 101, 301, 0x114, 0x115)
    (tmp_path / "a.gdf").write_bytes(head + (X * 100).round().astype("<i2").tobytes() + events)
    assert scored(check(tmp_path / "a.gdf")) == [(0, 1), (3, 4)]


def test_v_amp_has_one_more_channel_than_it_lists(tmp_path):
    path = write_brainvision(tmp_path / "a.ahdr", np.vstack([X, X[0]]), ["O1,,1", "O2,,1"])
    check(path)
    expected = mne.io.read_raw_brainvision(path, verbose="error").get_data(units="uV")
    np.testing.assert_allclose(expected, X, atol=1e-4)


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_brainvision_text(tmp_path, orientation, mark):
    path = write_brainvision(tmp_path / "a.vhdr", X, ["O1,,1", "O2,,1"])
    header = path.read_text().replace("=BINARY", "=ASCII").replace("MULTIPLEXED", orientation)
    path.write_text(f"{header}[ASCII Infos]\nDecimalSymbol={mark}\nSkipLines=1\nSkipColumns=1\n")
    rows = X if orientation == "VECTORIZED" else X.T
    text = table("title", ["name"] * len(rows), *rows.T, separator=" ").replace(".", mark)
    path.with_suffix(".eeg").write_text(text)
    check(path)
    path.with_suffix(".eeg").write_text(text[: text.rindex(" ")])
    with pytest.raises(InputError, match="damaged"):
        read_recording(path)


def test_fif_epochs_keep_their_events_and_do_not_overlap(tmp_path):
    raw = mne.io.RawArray(X / 1e6, mne.create_info(LABELS, 100, "eeg"))
    events = [[0, 0, 1], [100, 0, 1], [200, 0, 2]]
    names = {"eyes closed": 1, "eyes open": 2}
    mne.Epochs(raw, np.array(events), names, 0, 1.99, None).save(tmp_path / "a-epo.fif")
    assert scored(check(tmp_path / "a-epo.fif")) == [(0, 2)]


def test_openbci_gui_bdf_gets_the_usual_wiring(tmp_path):
    signals = {f"EEG {n}": row for n, row in enumerate(BOARD, 1)}
    path = write_edf(tmp_path / "a.bdf", signals, 4, full_scale=187_500)
    assert (
        "wiring is assumed"
        in check(path, samples=BOARD, names=USUAL_WIRING[:8], atol=0.02).notes[0]
    )
    assert read_recording(write_edf(path, signals, 4)).ch_names == tuple(signals)


def test_openbci_gui_decimal_commas(tmp_path):
    cells = [[f"{value:.2f}".replace(".", ",") for value in row] for row in BOARD]
    header = "%OpenBCI Raw EEG Data\n%Sample Rate = 250,0 Hz"
    text = table(header, np.arange(1, 401) % 256, *cells, *[["0,00"] * 400] * 3, separator=", ")
    (path := tmp_path / "a.txt").write_text(text)
    check(path, samples=BOARD, names=USUAL_WIRING[:8], sfreq=250)
    path.write_text(text.replace(", ", ","))
    with pytest.raises(InputError, match="before their decimals"):
        read_recording(path)


@pytest.mark.parametrize("n_channels", [8, 16])
def test_cyton_sd_card_ends_where_its_recording_does(tmp_path, n_channels):
    samples = noise(n_channels, 400)
    counts = np.round(samples / (4.5e6 / 24 / (2**23 - 1))).astype(int) & 0xFFFFFF
    rows = [
        ",".join([f"{i % 256:02X}", *map("{:06X}".format, row), *["FFF0"] * 3 * (i % 10 == 0)])
        + "\n"
        for i, row in enumerate(counts.T)
    ]
    pause, footer = "%STOP AT\n0000AB12\n%START AT\n0000CD34\n", "\n%Total time mS:\n00001234\n"
    text = "".join([*rows[:300], pause, *rows[300:], footer, *rows[:50], "\0" * 9000])
    (path := tmp_path / "OBCI_01.TXT").write_text(text)
    names = USUAL_WIRING[:n_channels]
    check(path, samples=samples, names=names, sfreq=250, breaks={300: None}, atol=0.02)


def test_emotiv_exports(tmp_path):
    counter, filled = np.arange(400) % 128, (np.arange(400) // 20 == 7).astype(int)
    title = "title:a, headset type:EPOCPLUS, sampling rate:eeg_128;mot_64;pow_8, samples:400\n"
    header = "Timestamp,EEG.Counter,EEG.Interpolated,EEG.O1,EEG.O2,CQ.O1,POW.O1.Alpha"
    columns = 1.7e9 + np.arange(400) / 128, counter, filled, *X, [4] * 400, [""] * 400
    (path := tmp_path / "a.csv").write_text(table(title + header, *columns))
    assert scored(check(path, names=["EEG.O1", "EEG.O2"], sfreq=128)) == [(0, 1), (1.25, 2.25)]
    title = "title:a, sampling:128, subject:b, labels:COUNTER INTERPOLATED O1 O2 CQ_O1, chan:5"
    path.write_text(table(title, counter, 0 * filled, *X, [4] * 400, separator=", "))
    check(path, sfreq=128)


def test_openvibe_s_older_csv(tmp_path):
    columns = np.arange(400) / 100, *X, [100] + [""] * 399
    (tmp_path / "a.csv").write_text(table("Time (s);O1;O2;Sampling Rate", *columns, separator=";"))
    check(tmp_path / "a.csv", unit="uV")


def test_edf_with_a_date_for_its_version(tmp_path):
    path = write_edf(tmp_path / "a.edf", dict(zip(LABELS, X, strict=True)), 4)
    path.write_bytes(b"20160817" + path.read_bytes()[8:])
    check(path)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"Ada_", "Adä_".encode()), (b"Ada_", b"Ad_"), (b"uV", "µV".encode()), (b"uV ", b"uV")],
)
def test_edf_header_of_another_length_is_damaged(tmp_path, old, new):
    path = write_edf(tmp_path / "a.edf", dict(zip(LABELS, X, strict=True)), 4)
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match="is damaged"):
        read_recording(path)


def test_edf_onsets_rounded_to_two_decimals_are_no_breaks(tmp_path):
    onsets = np.round(np.r_[0:5, 9:12] * 0.125, 2)
    path = write_edf(tmp_path / "a.edf", {"O1": X[0]}, 8, onsets=onsets, kind="EDF+D")
    data = path.read_bytes()
    path.write_bytes(data[:244] + b"0.125   " + data[252:])
    assert list(read_all(path)[2]) == [250]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.trc", b"* MICROMED Brain-Quick file *".ljust(5000) + bytes(range(256)) * 99),
        ("a.eeg", bytes(352) + b"(.(.Info"),
        ("a.hdr", b"[Recording]\nRate=250\n[Data]\n" + b"1,2,3\n" * 99),
        ("a.xml", b"<eeg>\n" + b"1 2 3\n" * 99),
        ("a.json", b"[[\n" + b"1,2,3\n" * 99),
        ("a.txt", b"Dear reader,\nhello\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unknown_format_is_never_taken_for_a_table(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=r"unknown .*format.* as EDF"):
        read_recording(tmp_path / name, sfreq=250, unit="uV", channels="O1,O2,Cz")
