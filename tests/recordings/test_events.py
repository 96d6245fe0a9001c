"""What annotations and BIDS names mean, and that every format hands them over alike."""

import json

import mne
import numpy as np
import pytest
from recordings import builders
from recordings.builders import marked, noise, scored

from edge_ad.datasets.entries import Entry, FileSource
from edge_ad.errors import InputError
from edge_ad.recordings.events import Kind, Phase, eyes_in_name, meanings_of
from edge_ad.recordings.read import read_recording

SPELLINGS = {
    (Kind.EYES_OPEN, Phase.BEGINS): (
        "Eyes Open|eyes_open|EyesOpen|EYESOPEN|EO|EO2|open eyes|Comment/eyes opened|Eye Opening"
        "|instructed_toOpenEyes|Augen auf|Augen geöffnet|Augen öffnen|Yeux ouverts|YO"
        "|ouverture des yeux|Ojos abiertos|Occhi aperti|olhos abertos|Ogen open|ögon öppna"
        "|Глаза открыты|開眼|eyes open start|Stimulus/EO|E/O|eyes open no blocking|pre_EO"
    ),
    (Kind.EYES_CLOSED, Phase.BEGINS): (
        "Eyes Closed|eyes-closed|EC|closed eyes|Eye closure|instructed_toCloseEyes|Augen zu"
        "|Augen geschlossen|Yeux fermés|YF|Ojos cerrados|Occhi chiusi|olhos fechados|Ogen dicht"
        "|Закрытые глаза|閉眼|rest eyes closed|E.C."
        "|eyes closed after talking"
    ),
    (Kind.EYES_OPEN, Phase.ENDS): "eyes open end|EO_stop",
    (Kind.HYPERVENTILATION, Phase.BEGINS): (
        "HV|HV Start|HVT 01:30|Hyperventilation|Begin HV|HPN|Hyperpnée|Hiperventilación"
        "|HV no change|Iperventilazione|iperpnea|overbreathing|Гипервентиляция|過呼吸"
    ),
    (Kind.HYPERVENTILATION, Phase.ENDS): "HV End|HV stop|Post HV|POST-HVT 00:30|HV Ende|Fin HPN",
    (Kind.PHOTIC, Phase.BEGINS): "Photic|Photic Stim On|IPS|SLI|Fotostimulation|Flackerlicht",
    (Kind.PHOTIC, Phase.PASSES): "Photic 10 Hz|PHOTO 3Hz|IPS 18Hz|Фотостимулятор, 50 мс, 4 Гц",
    (Kind.PHOTIC, Phase.ENDS): "Photic off|End photic|Fotostimulation aus",
    (Kind.SLEEP, Phase.BEGINS): (
        "Sleep stage 2|Sleep stage R|N2|Stage N1|REM|asleep|Drowsy"
        "|Schlaf|schläfrig|Somnolence|Sueño"
    ),
    (Kind.SLEEP, Phase.PASSES): "spindle|K-complex",
    (Kind.SLEEP, Phase.ENDS): "Sleep stage W|awake|Patient wach|Éveil|Veglia|Despierto",
    (Kind.CALIBRATION, Phase.BEGINS): "CAL|Calibration|Biocal|Eichung|REC START IA CAL",
    (Kind.CALIBRATION, Phase.INSTANT): "Impedance|Marker/Impedance",
    (Kind.PHOTIC, Phase.INSTANT): "Photo/HV mark|Flash",
    (Kind.PHOTIC, Phase.ENDS_IF_BEGUN): "Остановка стимуляции|stimulation off",
    (Kind.CALIBRATION, Phase.ENDS): "Cal end|REC START|Segment: REC START ALLE EEG",
    (Kind.BAD, Phase.BEGINS): "BAD|bad_blink|Bad Interval/|Comment/BAD_move",
    None: (
        "eye blink|eye movement|ECG|Stimulus/S  1|no HV|HV not done|sleep deprived|not drowsy"
        "|eyes open/closed|A1+A2 OFF|clinical|vertical|video|hips|Sleep stage ?|pre-HV|rest|T1"
    ),
}


@pytest.mark.parametrize("meaning", SPELLINGS, ids=str)
def test_usual_spellings_and_languages(meaning):
    expected = (meaning,) if meaning else ()
    assert [text for text in SPELLINGS[meaning].split("|") if meanings_of(text) != expected] == []


def test_one_annotation_may_say_two_things():
    assert set(meanings_of("Post HV eyes closed")) == {
        (Kind.HYPERVENTILATION, Phase.ENDS),
        (Kind.EYES_CLOSED, Phase.BEGINS),
    }


@pytest.mark.parametrize(
    ("state", "names"),
    [
        ("open", "restEO1 restopeneyes rest_acq-eo1 eyesopen EO resteo RestingOpen EOrest"),
        ("closed", "closedeyes eyesclosed restEC2 rest_acq-ec restingstateeyesclosed RestClosed"),
        ("unstated", "rest resting restingstate rest_acq-video"),
        (None, "oddball video eyesopeneyesclosed"),
    ],
)
def test_eye_state_in_a_bids_name(state, names):
    found = {name: eyes_in_name(f"sub-eo_task-{name}_eeg.edf") for name in names.split()}
    assert found == dict.fromkeys(found, state)


X, LABELS = noise(2, 1000), ["O1", "O2"]
# Open eyes from 2 s to 5 s, and a mark on O2 from 7 s to 9 s.
MARKS = [(2, 0, "Eyes open", ""), (5, 0, "Eyes closed", ""), (7, 2, "BAD_pop", "O2")]


def plain_edf(path):
    return builders.write_edf(path, dict(zip(LABELS, X, strict=True)), 10)


def edf(folder):
    notes = [(t, d, f"{text}{'@@' * bool(on)}{on}".encode()) for t, d, text, on in MARKS]
    signals = dict(zip(LABELS, X, strict=True))
    return builders.write_edf(folder / "a.edf", signals, 10, onsets=range(10), notes=notes)


def brainvision(folder):
    marks = [f"Comment,{s},{t * 100 + 1},{d * 100 or 1},{2 * bool(on)}" for t, d, s, on in MARKS]
    return builders.write_brainvision(folder / "a.vhdr", X, ["O1,,1", "O2,,1"], markers=marks)


def eeglab(folder):
    fields = [(name, "O") for name in ("type", "latency", "duration", "channel")]
    events = [(text, t * 100 + 1, d * 100, 2 * bool(on)) for t, d, text, on in MARKS]
    return builders.write_eeglab(folder / "a.set", X, LABELS, event=np.array(events, fields))


def fif(folder):
    raw = mne.io.RawArray(X / 1e6, mne.create_info(LABELS, 100, "eeg"), 77, verbose="error")
    onsets, durations, texts, on = zip(*MARKS, strict=True)
    raw.set_annotations(mne.Annotations(onsets, durations, texts, None, [c.split() for c in on]))
    raw.save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def bids(folder):
    rows = "".join(f"{t}\t{d or 'n/a'}\t{text}\t{on or 'n/a'}\n" for t, d, text, on in MARKS)
    (folder / "sub-1_task-rest_events.tsv").write_text(f"onset\tduration\tvalue\tchannel\n{rows}")
    return plain_edf(folder / "sub-1_task-rest_eeg.edf")


@pytest.mark.parametrize("write", [edf, brainvision, eeglab, fif, bids])
def test_states_and_marks_on_one_channel(tmp_path, write):
    recording = read_recording(write(tmp_path))
    assert (scored(recording), marked(recording)) == ([(0, 2), (5, 10)], {"O2": [7, 8]})


def persyst(folder):
    comments = "[Comments]\n2.0,0.0,0,65536,Eyes open, on command\n5.0,0.0,0,65536,Eyes closed\n"
    return builders.write_persyst(folder / "a.lay", X, LABELS, more=comments)


def xdf(folder):
    pytest.importorskip("pyxdf")
    markers = [(2, "eyes_open"), (5, "eyes_closed")]
    return builders.write_xdf(folder / "a.xdf", [(X, LABELS, np.arange(1000) / 100)], markers)


def fieldtrip(folder):
    fields = [(name, "O") for name in ("type", "value", "sample")]
    events = np.array([("Comment", "EO", 701), ("Comment", "EC", 1001)], fields)
    cfg = {"previous": {"event": events}}
    return builders.write_fieldtrip(
        folder / "a.mat", [X], LABELS, fsample=100, sampleinfo=[501, 1500], cfg=cfg
    )


def table(folder):
    states = ["rest"] * 200 + ["eyes open"] * 300 + ["rest"] * 500
    (folder / "a.csv").write_text(builders.table("#fs=100\nO1_uV,O2_uV,Marker", *X, states))
    return folder / "a.csv"


def openvibe(folder):
    codes = [{200: "32769:276", 500: "277"}.get(row, "") for row in range(1000)]
    header = "Time:100Hz,Epoch,O1_uV,O2_uV,Event Id,Event Date,Event Duration"
    columns = np.arange(1000) / 100, np.arange(1000) // 32, *X, codes, [""] * 1000, [""] * 1000
    (folder / "a.csv").write_text(builders.table(header, *columns))
    return folder / "a.csv"


def coded_bids(folder):
    (folder / "sub-1/eeg").mkdir(parents=True)
    levels = {"10": "The eyes are open.", "20": {"Description": "Close the eyes"}}
    (folder / "task-rest_events.json").write_text(json.dumps({"value": {"Levels": levels}}))
    events = "onset\tduration\tvalue\n2\t0\t10\n5\t0\t20\n"
    (folder / "sub-1/eeg/sub-1_task-rest_events.tsv").write_text(events)
    (folder / "sub-1/eeg/sub-1_task-rest_run-2_events.tsv").write_text("onset\tvalue\n0\tbad\n")
    return plain_edf(folder / "sub-1/eeg/sub-1_task-rest_run-1_eeg.edf")


@pytest.mark.parametrize("write", [persyst, xdf, fieldtrip, table, openvibe, coded_bids])
def test_states_in_the_other_formats(tmp_path, write):
    assert scored(read_recording(write(tmp_path))) == [(0, 2), (5, 10)]


def test_a_bids_name_with_open_eyes_leaves_nothing_unless_all_is_scored(tmp_path):
    path = plain_edf(tmp_path / "sub-1_task-restEO_eeg.edf")
    assert scored(read_recording(path)) == []
    assert scored(read_recording(path, score_all=True)) == [(0, 10)]


def test_channels_tsv_marks_channels_even_when_they_are_renamed(tmp_path):
    path = builders.write_edf(tmp_path / "sub-1_eeg.edf", {"E1": X[0], "EEG T7-REF": X[1]}, 10)
    listed = tmp_path / "sub-1_channels.tsv"
    listed.write_text("name\ttype\tstatus\nE1\tEEG\tbad\nT3\tEEG\tgood\n")
    assert marked(read_recording(path, channels=["O1", "T3"])) == {"O1": list(range(10))}
    listed.write_text("name\ttype\tstatus\nE1\tEOG\tgood\nT3\tEEG\tBAD\n")
    recording = read_recording(path)
    assert (recording.ch_names, list(marked(recording))) == (("EEG T7-REF",), ["EEG T7-REF"])


def test_a_sidecar_changes_what_is_cached_but_not_whose_recording_it_is(tmp_path):
    entry = Entry(
        person="a", group="ad", name="a", source=FileSource(plain_edf(tmp_path / "a.edf"))
    )
    fingerprint, key = entry.fingerprint(), entry.cache_key()
    (tmp_path / "a_channels.tsv").write_text("name\tstatus\nO1\tbad\n")
    assert entry.fingerprint() == fingerprint
    assert entry.cache_key() != key


def test_events_that_cannot_be_read_are_not_passed_over_in_silence(tmp_path):
    path, listed = plain_edf(tmp_path / "a.edf"), tmp_path / "a_events.tsv"
    listed.write_text("Title\nOnset;Duration;Eye State\n2,0;3,0;open\n", "utf-16")
    assert scored(read_recording(path)) == [(0, 2), (5, 10)]
    listed.write_text("start\ttrial_type\n1\tEO\n")
    assert "no column onset" in read_recording(path).notes[0]
    listed.write_text("onset\n1\nsoon\n")
    with pytest.raises(InputError, match="line 3: 'soon'"):
        read_recording(path)


@pytest.mark.parametrize(
    ("span", "cause"),
    [
        ({"start": 10}, "only 10 s long"),
        ({"start": -1}, "0 or more"),
        ({"start": 5, "stop": 5}, "after it"),
        ({"stop": float("nan")}, "after it"),
    ],
)
def test_an_impossible_span_is_refused(tmp_path, span, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(plain_edf(tmp_path / "a.edf"), **span)
