"""Marks in any language, what the user says they mean, and the account that is given of them."""

import json

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recordings import builders
from recordings.builders import contents, noise, scored
from signals import SFREQ, edge_ad, eeg, records

import edge_ad as package
from edge_ad.datasets.load import load_dataset
from edge_ad.errors import InputError
from edge_ad.recordings.breaks import names_a_join
from edge_ad.recordings.events import Annotation, Kind, Phase, eyes_in_prose, meanings_of
from edge_ad.recordings.legend import Legend
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.sites import SITES_16

X, LABELS = noise(2, 1000), ["O1", "O2"]
# Opening the eyes, closing them, and a pause. The eyes come as adjective, verb and noun.
LANGUAGES = [
    (
        "eyes open|opens his eyes|opening of the eyes|eyeo",
        "eyes shut|closes her eyes|eye closure|eyec",
        "Paused|Recording Gap|discontinuity|Resume",
    ),
    (
        "Augen offen|öffnet die Augen|Augenöffnung|Augen aufmachen",
        "Augen zu|schließt die Augen|Lidschluss|Augenschluss",
        "Pause|Unterbrechung|Aufnahmepause",
    ),
    (
        "yeux ouverts|ouvre les yeux|ouverture des yeux|OY",
        "yeux fermés|fermez les yeux|fermeture des yeux|FY",
        "pause|reprise|interruption",
    ),
    (
        "ojos abiertos|abre los ojos|apertura ocular",
        "ojos cerrados|cierra los ojos|cierre de ojos",
        "pausa|interrupción",
    ),
    (
        "occhi aperti|apre gli occhi|apertura degli occhi",
        "gli occhi sono chiusi|chiude gli occhi|chiusura occhi",
        "pausa|interruzione",
    ),
    (
        "olhos abertos|abrir os olhos|abertura ocular|OA",
        "olhos fechados|fechar os olhos|fechamento dos olhos|OF",
        "pausa|interrupção",
    ),
    (
        "ogen open|opent de ogen|openen van de ogen",
        "ogen dicht|sluit de ogen|oogsluiting",
        "pauze|onderbreking",
    ),
    (
        "ögonen öppna|öppnar ögonen|ögonöppning",
        "slutna ögon|stänger ögonen|ögonslutning|blundar",
        "paus|avbrott",
    ),
    (
        "åbne øjne|åbner øjnene|øjenåbning",
        "lukkede øjne|lukker øjnene|øjenlukning",
        "pause|afbrydelse",
    ),
    ("åpne øyne|åpner øynene|øyeåpning", "lukkede øyne|lukker øynene|øyelukking", "pause|avbrudd"),
    (
        "oczy otwarte|otwiera oczy|otwarcie oczu",
        "oczy zamknięte|zamyka oczy|zamknięcie oczu",
        "pauza|przerwa",
    ),
    (
        "oči otevřené|otevírá oči|otevření očí",
        "oči zavřené|zavírá oči|zavření očí",
        "pauza|přerušení",
    ),
    (
        "глаза открыты|откройте глаза|Открывание глаз|ОГ",
        "глаза закрыты|закройте глаза|Закрывание глаз|ЗГ",
        "Пауза|Разрыв записи",
    ),
    (
        "silmät auki|avaa silmät|silmien avaus",
        "silmät kiinni|sulkee silmät|silmien sulkeminen",
        "tauko|keskeytys",
    ),
    ("開眼|目を開ける", "閉眼|目を閉じる", "一時停止|中断"),
    ("睁眼|睁开眼睛|睜眼", "闭眼|闭上眼睛|閉目", "暂停|暫停"),
    ("개안|눈 뜨기|눈을 뜬다", "폐안|눈 감기|눈을 감는다", "일시정지|중단"),
]


@pytest.mark.parametrize(("opened", "closed", "pauses"), LANGUAGES, ids=range(len(LANGUAGES)))
def test_each_language_has_both_states_and_a_pause(opened, closed, pauses):
    for kind, texts in ((Kind.EYES_OPEN, opened), (Kind.EYES_CLOSED, closed)):
        expected = ((kind, Phase.BEGINS),)
        assert [text for text in texts.split("|") if meanings_of(text) != expected] == []
        assert not any(map(names_a_join, texts.split("|")))
    assert all(map(names_a_join, pauses.split("|")))


@pytest.mark.parametrize(
    "text", ["72 yo woman", "task stage 2", "2", "PS1", "Eli moved", "velocity"]
)
def test_a_weak_match_means_nothing(text):
    assert meanings_of(text) == ()


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("Try not to move and keep your eyes open.", [Kind.EYES_OPEN]),
        ("Do not open your eyes, and do not fall asleep.", [Kind.EYES_CLOSED]),
        ("They sat with their eyes gently closed.", [Kind.EYES_CLOSED]),
        ("Look at the white cross.", [Kind.EYES_OPEN]),
        ("Five minutes with eyes open and closed.", [Kind.EYES_OPEN, Kind.EYES_CLOSED]),
        ("Relax. The EC approved this open study.", []),
    ],
)
def test_instructions(text, states):
    assert eyes_in_prose(text) == set(states)


def edf(path, *marks):
    notes = [(start, duration, text.encode()) for start, duration, text in marks]
    signals = dict(zip(LABELS, X, strict=True))
    return builders.write_edf(path, signals, 10, onsets=range(10), notes=notes)


@pytest.mark.parametrize(
    ("about", "stated", "expected"),
    [
        ({"TaskName": "RestEO"}, True, []),
        ({"TaskName": "Rest", "Instructions": "Keep your eyes open."}, True, []),
        ({"TaskDescription": "Rest with closed eyes"}, True, [(0, 10)]),
        ({"TaskName": "Rest"}, False, [(0, 10)]),
    ],
)
def test_eyes_in_the_description_of_the_task(tmp_path, about, stated, expected):
    (tmp_path / "sub-1_task-rest_eeg.json").write_text(json.dumps(about))
    recording = read_recording(path := edf(tmp_path / "sub-1_task-rest_eeg.edf"))
    assert (recording.eyes_stated, scored(recording)) == (stated, expected)
    assert scored(read_recording(path, marks={"eeg.json*": "ignore"})) == [(0, 10)]
    assert scored(read_recording(edf(path, (4, 0, "eyes closed")))) == [(4, 10)]


def test_both_states_without_marks_get_a_warning(tmp_path):
    (tmp_path / "a_eeg.json").write_text('{"Instructions": "Eyes open, then eyes closed."}')
    recording = read_recording(edf(tmp_path / "a.edf"))
    assert recording.notes[0].startswith("Warning: the eeg.json speaks of open and of closed")
    assert not recording.eyes_stated


def test_a_file_s_name_counts_only_when_it_is_spelt_out(tmp_path):
    assert scored(read_recording(edf(tmp_path / "s1_eyes_open.edf"))) == []
    assert scored(read_recording(edf(tmp_path / "s1_EO.edf"))) == [(0, 10)]


def test_emotiv_s_marker_file(tmp_path):
    rows = "latency,duration,type,marker_value\n2,3,Eyes_Opened,1\n"
    (tmp_path / "a_intervalMarker.csv").write_text(rows)
    assert scored(read_recording(edf(tmp_path / "a.md.edf"))) == [(0, 2), (5, 10)]


@pytest.mark.parametrize(("column", "expected"), [("stage", 10), ("sleep_stage", 4)])
def test_a_number_is_sleep_only_under_a_title_that_says_so(tmp_path, column, expected):
    (tmp_path / "a_events.tsv").write_text(f"onset\t{column}\n4\t2\n")
    assert scored(read_recording(edf(tmp_path / "a.edf"))) == [(0, expected)]


@pytest.mark.parametrize("onset", ["n/a", "", "NaN"])
def test_a_listed_mark_without_a_time_is_named(tmp_path, onset):
    (tmp_path / "a_events.tsv").write_text(f"onset\tduration\ttrial_type\n{onset}\t3\teyes open\n")
    recording = read_recording(path := edf(tmp_path / "a.edf"))
    assert "1 mark could not be placed on the EEG's clock (eyes open)" in recording.notes[0]
    assert (scored(recording), scored(read_recording(path, start=4))) == ([], [(4, 10)])


def test_a_pause_is_a_break_at_both_of_its_ends(tmp_path):
    _, breaks = contents(read_recording(edf(tmp_path / "a.edf", (2, 3, "Pause"), (7, 0, "gap"))))
    assert breaks == {200: None, 500: None, 700: None}


def test_the_user_s_meanings_go_before_ours(tmp_path):
    marks = (1, 0, "Stimulus/S  2"), (3, 0, "HV"), (5, 0, "S 4"), (8, 0, "x[1]?"), (9, 0, "Ann")
    path = edf(tmp_path / "a.edf", *marks)
    assert read_recording(path).marks_not_understood == 4
    said = {"s2": "eyes open", "S*": "eyes closed", "hv": "ignore", "x[1]?": "break", "y": "bad"}
    recording = read_recording(path, marks=said)
    assert scored(recording) == [(0, 1), (5, 10)]
    assert contents(recording)[1] == {800: None}
    assert recording.marks_not_understood == 1
    assert recording.notes == ("The file lacks 1 of the marks that were given a meaning.",)


def test_a_table_s_numeric_markers_can_be_given_a_meaning(tmp_path):
    codes = [{200: 7, 500: 8}.get(row, 0) for row in range(1000)]
    (path := tmp_path / "a.csv").write_text(
        builders.table("#fs=100\nO1_uV,O2_uV,Marker", *X, codes)
    )
    assert read_recording(path).marks_not_understood == 2
    assert scored(read_recording(path, marks={7: "EO", "8": "EC"})) == [(0, 2), (5, 10)]


@given(st.text(max_size=20))
def test_any_text_can_be_given_a_meaning(text):
    assert Legend({text: "bad"}).find(Annotation(text, 0, 0))[1] == "bad"


def test_markers_on_another_clock_are_named_and_never_moved(tmp_path):
    pytest.importorskip("pyxdf")

    def written(second):
        stream = X, LABELS, np.arange(1000) / 100
        return builders.write_xdf(tmp_path / "a.xdf", [stream], [(second, "Ann: eyes closed")])

    recording = read_recording(written(-500))
    assert (scored(recording), recording.marks[0].start) == ([], None)
    assert "1 mark could not be placed on the EEG's clock (eyes closed)" in recording.notes[0]
    assert scored(read_recording(written(-500), start=4)) == [(4, 10)]
    early = read_recording(written(-2))
    assert (scored(early), early.marks[0].start) == ([(0, 10)], pytest.approx(-2))


@pytest.fixture
def coded(tmp_path):
    """Open eyes for the first 10 s of 40, by two codes, and a remark that names someone."""
    raw = mne.io.RawArray(eeg(40) / 1e6, mne.create_info(list(SITES_16), SFREQ, "eeg"))
    raw.set_annotations(mne.Annotations([0, 10, 20], 0, ["S  2", "S  4", "Ann Lee came in"]))
    raw.save(tmp_path / "a_raw.fif")
    return tmp_path / "a_raw.fif"


SAID = ("--mark", "S 2=eyes open", "--mark", "S 4=eyes closed")


def test_a_result_accounts_for_the_marks_and_quotes_none(coded, tmp_path):
    (plain,) = records(edge_ad("predict", coded, "--json", "--report", tmp_path / "a.html"))
    (told,) = records(edge_ad("predict", coded, "--json", *SAID))
    keys = "eyes_stated", "marks_not_understood", "clean_seconds"
    assert [[each[key] for key in keys] for each in (plain, told)] == [
        [False, 3, 40],
        [True, 1, 30],
    ]
    assert "does not say whether the eyes were closed" in (tmp_path / "a.html").read_text()
    assert "Ann Lee" not in json.dumps(plain) + (tmp_path / "a.html").read_text()
    said = {"S 2": "eyes open", "S 4": "eyes closed"}
    for source in (coded, mne.io.read_raw(coded)):
        assert package.load_model().predict(source, marks=said).p_ad == told["p_ad"]


def test_the_command_lists_each_mark_and_its_meaning(coded):
    shown = " ".join(edge_ad("marks", coded, *SAID).stdout.split())
    assert "S 2 1 0.0 s eyes open, as you said" in shown
    assert "Ann Lee came in 1 20.0 s not understood" in shown
    assert "eyes open, 0 to 10 s" in shown
    assert [each["meaning"] for each in records(edge_ad("marks", coded.parent, "--json"))] == [
        None
    ] * 3


@pytest.mark.parametrize(
    ("given", "cause"), [("S 2=ajar", "Write eyes open"), ("S 2", "TEXT=MEANING")]
)
def test_a_meaning_that_is_not_known_is_refused_once(coded, given, cause):
    outcome = edge_ad("predict", coded, coded, "--mark", given)
    assert (outcome.exit_code, outcome.stderr.count(cause)) == (2, 1)


def test_a_study_takes_the_meanings_and_counts_stages_as_ad(coded, tmp_path):
    (labels := tmp_path / "labels.csv").write_text(f"file,person,group\n{coded.name},a,Mild AD\n")
    (before,) = load_dataset(labels).entries
    (after,) = load_dataset(labels, marks={"S 4": "EC"}, count_as={"Mild AD": "AD"}).entries
    assert (after.group, scored(after.read())) == ("ad", [(10, 40)])
    assert after.fingerprint() == before.fingerprint()
    assert after.cache_key() != before.cache_key()
    with pytest.raises(InputError, match="does not know"):
        load_dataset(labels, marks={"S 4": "?"})
    assert "--count-as 'mild ad=ad'" in edge_ad("evaluate", labels, "--as-shipped").stderr
    assert edge_ad("evaluate", labels, "--as-shipped", "--count-as", "mild ad=ad").exit_code == 0
