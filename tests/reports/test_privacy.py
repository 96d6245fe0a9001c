"""Nothing that a file says about a person reaches a page."""

import datetime
import pickle

import edfio
import mne
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import SFREQ, edge_ad, eeg, write_edf

from edge_ad.errors import InputError, Quote
from edge_ad.frontend.labels import match_sites
from edge_ad.frontend.selection import Selection
from edge_ad.recordings.options import Options
from edge_ad.recordings.read import read_recording, recording_from_raw
from edge_ad.recordings.sites import SITES_16, quoted

NAME = "Zelda"


def signal(label, unit="uV", sfreq=SFREQ):
    return edfio.EdfSignal(eeg(2, sfreq)[0], sfreq, label=label, physical_dimension=unit)


def test_no_header_text_reaches_the_page(tmp_path):
    patient = edfio.Patient(name=NAME, birthdate=datetime.date(1941, 3, 9))
    sites = [signal(site) for site in SITES_16]
    odd = [signal(f"Fz-{NAME}", NAME), signal(f"Pz-{NAME}", sfreq=500), signal("1941-03-09")]
    edfio.Edf(sites + odd, patient=patient).write(tmp_path / "notes.edf")
    edfio.Edf([signal("O1"), signal(NAME), signal("9.3.1941")]).write(tmp_path / "missing.edf")
    edfio.Edf([signal("O1", NAME)]).write(tmp_path / "unit.edf")
    write_edf(tmp_path / "bipolar.edf", eeg(2)[:2], ch_names=[f"O1-{NAME}", "O2-P4"])
    (tmp_path / "cell.csv").write_text("O1,O2\n" + "1,2\n" * 999 + f"{NAME} 1941,2\n1,2\n")
    (tmp_path / "head.vhdr").write_text(f"[Common Infos]\nDataType={NAME} 1941\n")
    files, page = sorted(tmp_path.iterdir()), tmp_path / "page.html"
    outcome = edge_ad("predict", *files, "--model", "spectral", "--sfreq", SFREQ, "--report", page)
    assert outcome.output.count(NAME) >= 4
    text = page.read_text("utf-8").replace(str(tmp_path), "")
    assert NAME.lower() not in text.lower()
    assert "1941" not in text
    assert "O1, [withheld]" in text
    assert all(file.name in text for file in files)


def test_notes_quote_nothing_but_sites(tmp_path):
    info = mne.create_info(["O1", f"{NAME}1", f"O2-{NAME}"], SFREQ, "eeg")
    info["bads"] = ["O1", f"{NAME}1"]
    raw = mne.io.RawArray(eeg(2)[:3] / 1e6, info, verbose="error")
    raw.set_annotations(mne.Annotations([0, 1], 0.5, [f"BAD {NAME}", f"{NAME} asleep"]))
    notes = Selection(recording_from_raw(raw), range(3)).notes
    path = write_edf(tmp_path / "a.edf", eeg(2)[:2], ch_names=["O1", f"O2-{NAME}"])
    path.write_bytes(path.read_bytes().replace(b"-2000   -2000   ", b"-2000   2000    "))
    notes += read_recording(path).notes
    assert [note.partition(": ")[2] for note in notes[1:]] == [
        "O1 and 1 other channel.",
        "1 channel.",
    ]
    assert "sleep" in notes[0]
    assert NAME not in notes[0]


PIECES = [NAME, "O1", ", ", ". ", "(", ")", "'", '"', ": ", "\n", ". Use a model", ", but --unit"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=5).map("".join), min_size=1, max_size=3))
def test_no_label_can_end_its_own_quotation(labels):
    labels = [f"{label}{NAME}" for label in labels]
    for attempt in (
        lambda: match_sites(labels, SITES_16),
        lambda: Options("a.edf", channels=["O1"] + ["-"] * 9).names(labels),
        lambda: Options("a.edf", channels=["O2"] + ["-"] * len(labels)).names(["O1", *labels]),
    ):
        with pytest.raises(InputError) as raised:
            attempt()
        assert NAME in str(raised.value)
        assert NAME not in raised.value.public


def test_an_error_keeps_its_fields_within_another_and_between_processes():
    inner = InputError("has ", quoted(["EEG O1-REF", NAME]), Quote(NAME), option="channels")
    outer = pickle.loads(pickle.dumps(InputError("Bo's (2).edf ", inner)))
    assert str(outer) == f"Bo's (2).edf has EEG O1-REF, {NAME}{NAME}"
    assert outer.public == "Bo's (2).edf has EEG O1-REF, [withheld][withheld]"
    assert outer.option == "channels"
