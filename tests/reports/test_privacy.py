"""Nothing that a file says about a person reaches a page."""

import datetime

import edfio
import mne
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import SFREQ, edge_ad, eeg, write_edf

from edge_ad.errors import InputError
from edge_ad.frontend.montage import match_sites
from edge_ad.recordings.options import Options
from edge_ad.recordings.read import read_recording, recording_from_raw
from edge_ad.recordings.sites import SITES_16
from edge_ad.reports.redaction import redact_error, redact_note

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
    (tmp_path / "head.vhdr").write_text(f"[Common Infos]\nNumberOfChannels={NAME} 1941\n")
    files, page = sorted(tmp_path.iterdir()), tmp_path / "page.html"
    outcome = edge_ad("predict", *files, "--sfreq", SFREQ, "--report", page)
    for file in files:
        assert NAME in outcome.output.partition(file.name)[2].partition("Error")[0], file
    text = page.read_text("utf-8").replace(str(tmp_path), "")
    assert NAME.lower() not in text.lower()
    assert "1941" not in text
    assert "The recording has O1, [withheld]. Use a model" in text
    assert all(file.name in text for file in files)


def test_a_label_is_withheld_from_each_kind_of_note(tmp_path):
    info = mne.create_info(["O1", f"{NAME}1", "O2"], SFREQ, ["eeg", "eeg", "misc"])
    info["bads"] = ["O1", f"{NAME}1"]
    notes = recording_from_raw(mne.io.RawArray(eeg(2)[:3] / 1e6, info, verbose="error")).notes
    path = write_edf(tmp_path / "a.edf", eeg(2)[:2], ch_names=["O1", f"O2-{NAME}"])
    path.write_bytes(path.read_bytes().replace(b"-2000   -2000   ", b"-2000   2000    "))
    notes += read_recording(path).notes
    assert [NAME in note for note in notes] == [False, True, True]
    assert [redact_note(note).partition(": ")[2] for note in notes] == [
        "O2.",
        "O1, [withheld].",
        "[withheld].",
    ]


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
        assert NAME not in redact_error(str(raised.value), "a.edf")


def test_the_file_name_the_sites_and_the_advice_are_kept():
    message = "Bo's (2) 'x'.edf has 2 EEG channels (EEG O1-REF, T7-P7). (edge-ad train --channels)"
    assert redact_error(message, "Bo's (2) 'x'.edf") == message


def test_a_live_wiring_keeps_only_its_sites():
    start = "Cyton, 250 Hz. Wiring assumed (change it with --channels): "
    assert redact_note(f"{start}1=Fp1 2={NAME} 3=O1") == f"{start}1=Fp1, 3=O1, [withheld]"
