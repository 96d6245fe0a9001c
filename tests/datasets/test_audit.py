import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from datasets.cohorts import SFREQ, entry, head, write_edf

from edge_ad.cli import main
from edge_ad.datasets.audit.checks import audit
from edge_ad.datasets.load import Dataset, load_dataset
from edge_ad.recordings.sites import SITES_19

ROW = SITES_19.index


@pytest.fixture(scope="module")
def heads():
    return [head(person) for person in range(12)]


def cohort(heads):
    return [entry(f"p{i}", x, "ad" if i % 2 else "control") for i, x in enumerate(heads)]


def found(entries, kind=None):
    findings = audit(Dataset("synthetic", tuple(entries))).findings
    return [finding for finding in findings if kind in (None, finding.kind)]


def test_a_sound_cohort_has_no_findings(heads):
    report = audit(Dataset("synthetic", tuple(cohort(heads))))
    assert (report.findings, report.notes) == ((), ())
    assert report.groups == {"ad": 6, "control": 6}


def test_a_copy_is_found_whatever_its_channels_are_called(heads):
    entries = [*cohort(heads), entry("copy", heads[3][::-1])]
    assert [f.recordings for f in found(entries, "duplicate_recording")] == [("p3", "copy")]


@pytest.mark.parametrize("kind", ["another take", "a rescaled excerpt"])
def test_one_person_under_two_ids_is_found(heads, kind):
    again = head(3, take=1) if kind == "another take" else 3 * heads[3][:, 301:]
    (finding,) = found([*cohort(heads), entry("again", again)], "same_person")
    assert finding.people == ("p3", "again")
    assert "labelled ad and control" in finding.message


def test_two_takes_under_one_id_are_no_fault(heads):
    assert found([*cohort(heads), entry("again", head(2, take=1), person="p2")]) == []


def test_a_channel_copied_within_a_recording_is_found(heads):
    samples = heads[0].copy()
    samples[ROW("O2")] = 5 - 2 * samples[ROW("O1")]
    (finding,) = found([entry("p", samples)], "duplicate_channel")
    assert finding.details == {"channels": ["O1", "O2"]}


def test_copied_and_dead_10_10_sites_are_found_and_are_no_fault_of_order(heads):
    samples = np.vstack([heads[0], heads[0][ROW("Fp1")], 0 * heads[0][0]])
    findings = found([entry("p", samples, ch_names=(*SITES_19, "F1", "PO3"))])
    assert [(f.kind, f.details["channels"]) for f in findings] == [
        ("duplicate_channel", ["Fp1", "F1"]),
        ("flat_channel", ["PO3"]),
    ]


def test_a_channel_copied_between_recordings_is_found(heads):
    samples = heads[0].copy()
    samples[ROW("Cz")] = heads[1][ROW("Cz")]
    (finding,) = found([entry("a", samples), entry("b", heads[1])], "duplicate_channel")
    assert (finding.recordings, finding.details) == (("a", "b"), {"channels": ["Cz"]})


def test_dead_channels_are_named_and_are_not_copies(heads):
    samples = np.array(heads[:2])
    samples[:, ROW("T3")], samples[:, ROW("T4")], samples[:, ROW("Cz")] = 0, 187_500, np.nan
    (finding,) = found([entry("a", samples[0]), entry("b", samples[1])])
    assert (finding.kind, finding.details) == ("flat_channel", {"channels": ["T3", "Cz", "T4"]})


def test_exchanged_channels_are_named_even_when_everyone_has_them(heads):
    order = np.arange(19)
    order[[ROW("F3"), ROW("P4")]] = ROW("P4"), ROW("F3")
    (finding,) = found(cohort([x[order] for x in heads]), "channel_order")
    assert (len(finding.recordings), finding.details) == (12, {"channels": ["F3", "P4"]})


def test_channels_labelled_in_alphabetical_order_are_found(heads):
    entries = [*cohort(heads), entry("sorted", head(99), ch_names=tuple(sorted(SITES_19)))]
    assert [f.recordings for f in found(entries, "channel_order")] == [("sorted",)]


def test_a_loose_electrode_is_not_a_fault_of_order(heads):
    samples = heads[0].copy()
    samples[ROW("F7")] += np.random.default_rng(0).normal(0, 500, samples.shape[1])
    assert found([entry("p", samples)]) == []


def hum(samples, hertz):
    return samples + 5 * np.sin(2 * np.pi * hertz * np.arange(samples.shape[1]) / SFREQ)


@pytest.mark.parametrize(
    ("measure", "patient"),
    [
        ("mains", lambda x: {"samples": hum(x, 50)}),
        ("mains", lambda x: {"samples": hum(x, 60)}),
        ("amplitude", lambda x: {"samples": 2 * x}),
        ("channel_correlation", lambda x: {"samples": x - x.mean(axis=0)}),
        ("duration", lambda x: {"samples": x[:, : 16 * SFREQ]}),
        ("sex", lambda x: {"samples": x, "sex": "F"}),
        ("age", lambda x: {"samples": x, "age": 80}),
    ],
)
def test_a_planted_confound_is_found_and_no_other(heads, measure, patient):
    entries = [
        entry(f"p{i}", group="ad", **patient(x)) if i % 2 else entry(f"p{i}", x, sex="M", age=i)
        for i, x in enumerate(heads)
    ]
    (finding,) = found(entries)
    assert (finding.details["measure"], finding.details["auc"]) == (measure, 1)


def test_confounds_count_people_not_recordings_or_ids(heads):
    # Four people a side at 3:1 against 1:3 is chance; four takes of each would not be.
    entries = [
        entry(f"p{i}-{take}", head(i, take), "ad" if i < 4 else "control", sex="FFFMMMMF"[i])
        for i in range(8)
        for take in range(4)
    ]
    assert len(found(entries, "same_person")) == 8
    assert found(entries, "confound") == []
    assert found([replace(e, person=e.name[:2]) for e in entries]) == []


def test_short_broken_shifted_and_unusable_recordings(heads):
    entries = [
        *(entry(f"long{i}", head(20 + i, seconds=40)) for i in range(4)),
        entry("short", heads[0][:, : 6 * SFREQ]),
        entry("broken", np.hsplit(heads[1], 2)),
        entry("shifted", heads[2] + 1000),
        entry("tiny", heads[3][:, :SFREQ]),
        entry("silent", 0 * heads[3]),
        entry("slow", heads[4], sfreq=32),
    ]
    assert [(f.kind, *f.recordings) for f in found(entries)] == [
        *(("unusable", name) for name in ("tiny", "silent", "slow")),
        ("short_recording", "short"),
        ("discontinuous", "broken"),
        ("offset", "shifted"),
    ]


@pytest.mark.parametrize("ch_names", [("O1", "O2"), ("left", "right"), ("O1",)])
def test_checks_that_could_not_be_made_are_stated(heads, ch_names):
    entries = [entry(f"p{i}", heads[i][: len(ch_names)], ch_names=ch_names) for i in range(2)]
    notes = " ".join(audit(Dataset("synthetic", tuple(entries))).notes)
    for check in ("Channel order not checked", "IDs not compared", "Confounds not checked"):
        assert check in notes


def test_the_command_prints_findings_as_text_or_json(tmp_path, heads):
    for name in "ab":
        write_edf(tmp_path / f"{name}.edf", heads[0], SITES_19)
    (tmp_path / "labels.csv").write_text("file,person,group\na.edf,1,ad\nb.edf,2,control\n")
    text = CliRunner().invoke(main, ["audit", str(tmp_path)])
    assert (text.exit_code, text.stdout.count("Duplicate recording: a.edf, b.edf")) == (0, 1)
    lines = CliRunner().invoke(main, ["audit", str(tmp_path), "--json"]).stdout.splitlines()
    finding, summary = map(json.loads, lines)
    assert (finding["type"], finding["people"]) == ("finding", ["1", "2"])
    assert (summary["type"], summary["findings"], summary["recordings"]) == ("audit", 1, 2)
    assert CliRunner().invoke(main, ["audit", str(tmp_path / "absent")]).exit_code == 2


def real(data, name, kind=None):
    return found(load_dataset(data / name, eyes="all", curated=False).entries, kind)


def test_the_faults_of_florida(data):
    findings = real(data, "florida")

    def of(kind):
        return [finding for finding in findings if finding.kind == kind]

    assert [f.recordings for f in of("unusable")] == [("Healthy/Eyes_open/Paciente5",)]
    assert [f.recordings for f in of("channel_order")] == [("Healthy/Eyes_closed/Paciente6",)]
    assert [f.details["channels"] for f in of("duplicate_channel")] == [
        ["F1", "Fp1"],
        ["F2", "Fp2"],
    ]
    copies = tuple(f"florida-ad-{number}" for number in range(40, 45))
    assert [f.people for f in of("duplicate_recording")] == [copies, copies]
    runs = [
        {(int(p.removeprefix("florida-ad-")) - 1) // 4 for p in f.people} for f in of("same_person")
    ]
    assert runs == [*({run} for run in range(9)), {9, 10}]
    assert [f.details["measure"] for f in of("confound")] == ["channel_correlation"]


def test_the_faults_of_valladolid(data):
    short, broken, offset, *confounds = real(data, "valladolid")
    assert [person[-2:] for person in short.people] == ["05", "07", "23"]
    assert (broken.kind, offset.kind) == ("discontinuous", "offset")
    assert [f.details["measure"] for f in confounds] == ["mains", "amplitude"]


def test_sound_cohorts_raise_only_their_true_imbalances(data):
    assert real(data, "eegmat") == []
    assert [f.details.get("measure") for f in real(data, "ds004504")] == ["duration", "sex"]
