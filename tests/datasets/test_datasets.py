import json
import pickle
import re
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from datasets.cohorts import noise, samples_of, write_bids, write_edf, write_florida, write_set
from hypothesis import given
from hypothesis import strategies as st

from edge_ad.datasets.load import list_recordings, load_dataset
from edge_ad.errors import InputError

TABLE = "file,person,group,age,sex\na.edf,José,AD,71.5,F\nb.edf,p2,control,,M\n"


def people(dataset):
    return Counter({entry.person: entry.group for entry in dataset.entries}.values())


def labels(dataset):
    return [(e.person, e.group, e.sex, e.age) for e in dataset.entries]


def coded(title):
    return TABLE.replace("AD", "1.0").replace("control", "0").replace("group", title).encode()


@pytest.fixture
def table(tmp_path):
    write_edf(tmp_path / "a.edf", noise(1))
    write_edf(tmp_path / "b.edf", noise(2))
    (tmp_path / "labels.csv").write_text(TABLE, encoding="utf-8")
    return tmp_path / "labels.csv"


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.encode("utf-16"),
        TABLE.replace(",", ";").replace("71.5", "71,5").encode("cp1252"),
        f"Our cohort\n\n{TABLE}\n,,,,\n".replace("file,person", "File,PERSON").encode("utf-8-sig"),
        TABLE.replace("AD", "Alzheimer's disease").replace("control", "HC").encode(),
        TABLE.replace("sex", "Gender").replace(",F", ",female").replace(",,", ",n/a,").encode(),
        TABLE.replace("file,person,group", "Filename,Subject ID,Diagnosis").encode(),
        TABLE.replace("age,sex", "Age (months),Sex (M/F)").replace("71.5", "858").encode(),
        coded("group (0=control, 1=AD)"),
        coded('"Dx [healthy control: 0; AD: 1]"'),
        coded("Label (1=AD 0=HC)"),
    ],
    ids=[
        *("plain", "utf16", "semicolons", "title", "synonyms", "gender", "headers", "months"),
        *("codes", "codes reversed", "codes spaced"),
    ],
)
def test_a_table_means_the_same_however_it_was_saved(table, content):
    table.write_bytes(content)
    expected = [("José", "ad", "F", 71.5), ("p2", "control", "M", None)]
    assert labels(load_dataset(table)) == labels(load_dataset(table.parent)) == expected


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("c.edf,p2,ad,,", "'p2' has group 'control' in b.edf but 'ad' in c.edf"),
        ("c.edf,Jose\u0301\u200b,control,,", "'José' has group 'ad'"),
        ("c.edf,p2,control,,F", "'p2' has sex 'M'"),
        ("c.edf,P2,control,,", "differ only in letter case"),
        ("a.edf,p3,ad,,", "same recording"),
        ("copy.edf,p3,ad,,", "a.edf .* and copy.edf .* are the same recording"),
        ("gone.edf,p3,ad,,", "do not exist: gone.edf"),
        ("c.edf,,ad,,", "person is not given"),
        ("c.edf,p3,n/a,,", "group is not given"),
        ("c.edf,p3,ad,1950,", "age is '1950'"),
        ("c.edf,p3,ad,,1", "sex is '1'"),
    ],
)
def test_a_faulty_row_is_refused_with_its_cause(table, row, message):
    write_edf(table.parent / "c.edf", noise(3))
    shutil.copy(table.parent / "a.edf", table.parent / "copy.edf")
    table.write_text(f"{TABLE}{row}\n", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_dataset(table)


def test_a_persons_repeated_file_counts_once_unless_uncurated(table):
    table.write_text(f"{TABLE}b.edf,p2,control,,\n", encoding="utf-8")
    dataset = load_dataset(table)
    assert [e.name for e in dataset.entries] == ["a.edf", "b.edf"]
    assert "byte-identical" in dataset.notes[0]
    assert len({e.name for e in load_dataset(table, curated=False).entries}) == 3


def test_unknown_groups_are_kept_and_letters_are_not_guessed(table):
    table.write_text("file,person,group\na.edf,1,MCI\nb.edf,2,C\n")
    dataset = load_dataset(table)
    assert [e.group for e in dataset.entries] == ["mci", "c"]
    assert "c, mci" in dataset.notes[0]


def test_codes_need_their_meaning_stated(table):
    table.write_bytes(coded("group"))
    with pytest.raises(InputError, match=r"\(0, 1\) is never guessed.*group \(0=control, 1=ad\)"):
        load_dataset(table)
    assert [e.group for e in load_dataset(table, curated=False).entries] == ["1", "0"]


@pytest.mark.parametrize(
    ("group", "meant"),
    [("contol", "control"), ("Alzhiemer", "alzheimer"), ("abnormal", None), ("MCI", None)],
)
def test_a_slip_in_a_group_is_pointed_out_and_never_corrected(table, group, meant):
    table.write_text(f"file,person,group\na.edf,1,ad\nb.edf,2,{group}\n")
    dataset = load_dataset(table)
    assert dataset.entries[1].group == group.lower()
    assert re.findall(r"did you mean '(\w+)'", " ".join(dataset.notes)) == [meant] * bool(meant)


def test_the_plainest_header_wins_and_a_tie_is_refused(table):
    table.write_text("ID,File,Subject,Label,Group,Age (at onset)\n1,a.edf,p,x,AD,60\n")
    assert labels(load_dataset(table)) == [("p", "ad", None, None)]
    table.write_text("File,Subject,Patient ID,Group\na.edf,p,q,AD\n")
    with pytest.raises(InputError, match="'Subject' and 'Patient ID'"):
        load_dataset(table)


def test_a_list_for_screening_needs_only_files(table):
    table.write_text("File list\nFilename,Age\na.edf,70\ngone.edf,\n")
    for path in (table, table.parent):
        here, gone = list_recordings(path).entries
        assert (here.name, here.person, here.group, here.age) == ("a.edf", "", "", 70)
    with pytest.raises(InputError, match="does not exist"):
        gone.read()


def test_bids_is_listed_for_screening_without_participants(tmp_path):
    (write_bids(tmp_path) / "participants.tsv").unlink()
    found = [(e.person, e.group) for e in list_recordings(tmp_path).entries]
    assert found == [("sub-001", ""), ("sub-002", ""), ("sub-003", "")]


def test_recordings_and_plain_folders_are_no_list(tmp_path):
    write_bids(tmp_path / "study")
    write_edf(tmp_path / "a.edf", noise(1))
    (tmp_path / "b.csv").write_text("File,b.edf\nRate,128\nO1,O2\n1.5,2.5\n")
    (tmp_path / "c.csv").write_text("file,subject,group,O1,O2\n" + "c.edf,1,ad,1.5,2.5\n" * 99)
    for name in ("", "a.edf", "b.csv", "c.csv", "absent"):
        assert list_recordings(tmp_path / name) is None


def test_open_eyes_are_left_out_unless_asked_for(table):
    table.write_text("file,person,group,eyes\na.edf,1,ad,Open\nb.edf,1,ad,\n")
    assert [e.name for e in load_dataset(table).entries] == ["b.edf"]
    assert [e.eyes for e in load_dataset(table, eyes="all").entries] == ["open", "closed"]


def test_a_table_supplies_what_a_file_lacks_and_the_fingerprint_follows(tmp_path):
    (tmp_path / "sub").mkdir()
    np.savetxt(tmp_path / "sub/x.csv", noise(1).T / 1000, delimiter=",")
    prints = set()
    for sfreq in (128, 256):
        (tmp_path / "labels.csv").write_text(
            f"file,person,group,sfreq,channels,unit\nsub\\x.csv,1,ad,{sfreq},O1 O2,mV\n"
        )
        (entry,) = load_dataset(tmp_path).entries
        assert (entry.read().sfreq, entry.read().ch_names) == (sfreq, ("O1", "O2"))
        np.testing.assert_allclose(samples_of(entry), noise(1))
        prints.add(entry.fingerprint())
    assert len(prints) == 2
    (tmp_path / "labels.csv").write_text("file,person,group,channels\nsub/x.csv,1,ad,O1 O2\n")
    with pytest.raises(InputError, match="the column sfreq"):
        load_dataset(tmp_path).entries[0].read()


def test_the_fingerprint_ignores_names_labels_and_place(table, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    shutil.copy(table.parent / "a.edf", elsewhere / "z.edf")
    table.with_name("other.csv").write_text(f"file,person,group\n{elsewhere / 'z.edf'},x,ftd\n")
    (moved,) = load_dataset(table.with_name("other.csv")).entries
    a, b = load_dataset(table).entries
    assert moved.name == "z.edf"
    assert moved.fingerprint() == a.fingerprint() != b.fingerprint()
    assert pickle.loads(pickle.dumps(a)) == a


@pytest.mark.parametrize("main", ["x.set", "renamed.set", "renamed.vhdr"])
def test_the_fingerprint_covers_sidecar_files(tmp_path, main):
    write_set(tmp_path / main, noise(1), fdt="x.fdt")
    (tmp_path / "renamed.vhdr").write_text("[Common Infos]\nDataFile=x.fdt\n")
    (tmp_path / "labels.csv").write_text(f"file,person,group\n{main},1,ad\n")
    (entry,) = load_dataset(tmp_path).entries
    before = entry.fingerprint()
    noise(2).T.astype("<f4").tofile(tmp_path / "x.fdt")
    assert entry.fingerprint() != before


@pytest.fixture(scope="module")
def fuzzed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzzed")
    write_edf(folder / "a.edf", noise(1))
    return folder


CELLS = st.sampled_from(["a.edf", "ad", "1", "", "F", "x" * 300]) | st.text(max_size=6)


@given(st.lists(st.lists(CELLS, min_size=3, max_size=9), max_size=3))
def test_any_table_loads_or_is_refused_cleanly(fuzzed, rows):
    lines = ["file,person,group,age,sex,sfreq,channels,unit,eyes", *map(",".join, rows)]
    (fuzzed / "labels.csv").write_text("\n".join(lines), encoding="utf-8")
    try:
        dataset = load_dataset(fuzzed)
    except InputError as error:
        assert str(fuzzed) in str(error)  # it names the file
    else:
        assert all(e.person and e.group and e.name == "a.edf" for e in dataset.entries)


def test_derivatives_are_read_in_place_of_raw_files_not_as_more_people(tmp_path):
    dataset = load_dataset(write_bids(tmp_path))
    assert labels(dataset) == [
        ("sub-001", "ad", "F", 60),
        ("sub-002", "control", "M", 70),
        ("sub-003", "ftd", None, None),
    ]
    assert (dataset.name, dataset.entries[0].mmse) == ("ds004504", 15)
    assert "Miltiadous" in dataset.credit
    np.testing.assert_allclose(samples_of(dataset.entries[0]), noise(1) / 2)


def test_cleaned_and_raw_recordings_are_never_mixed(tmp_path):
    dataset = load_dataset(write_bids(tmp_path, derivatives=[1]))
    assert [e.name[:7] for e in dataset.entries] == ["sub-001", "sub-002", "sub-003"]
    assert "derivatives/ is not used" in dataset.notes[0]


def write_pipeline(root, name, numbers=(1, 2, 3)):
    for number in numbers:
        file = f"sub-00{number}/eeg/sub-00{number}_task-eyesclosed_desc-clean_eeg.edf"
        write_edf(root / "derivatives" / name / file, noise(number) / 2)


def test_the_one_whole_pipeline_is_read_and_several_must_be_chosen_from(tmp_path):
    write_pipeline(write_bids(tmp_path, []), "ica")
    write_pipeline(tmp_path, "unfinished", [1])
    assert [e.name[:16] for e in load_dataset(tmp_path).entries] == ["derivatives/ica/"] * 3
    write_pipeline(tmp_path, "asr")
    whole, chosen = load_dataset(tmp_path), load_dataset(tmp_path / "derivatives/asr")
    assert whole.entries[0].name.startswith("sub-001")
    assert "several cleaned versions" in whole.notes[0]
    assert (chosen.name, labels(chosen)) == ("ds004504", labels(whole))
    np.testing.assert_allclose(samples_of(chosen.entries[0]), noise(1) / 2, atol=0.01)


@pytest.mark.parametrize(("units", "years"), [("years", 60), ("month", 5), ("decades", None)])
def test_bids_ages_are_in_their_stated_units(tmp_path, units, years):
    (write_bids(tmp_path) / "participants.json").write_text(json.dumps({"Age": {"Units": units}}))
    if years is None:
        with pytest.raises(InputError, match="age is in 'decades'"):
            load_dataset(tmp_path)
    else:
        assert load_dataset(tmp_path).entries[0].age == years


def test_bids_sessions_tasks_and_coded_columns(tmp_path):
    tasks = ["task-rest", "task-rest_acq-EO", "task-EyesClosed", "task-oddball"]
    for seed, task in enumerate(tasks):
        write_edf(tmp_path / f"sub-a/ses-{seed}/eeg/sub-a_ses-{seed}_{task}_eeg.edf", noise(seed))
    write_edf(tmp_path / "sub-b/eeg/sub-b_task-rest_eeg.edf", noise(9))
    (tmp_path / "participants.tsv").write_text(
        "participant_id\tdiagnosis\tsex\nsub-a\tA\t2\nsub-b\tn/a\t1\nsub-c\tA\t1\n"
    )
    columns = {"diagnosis": {"Levels": {"A": "Healthy"}}, "sex": {"Levels": {"2": "female"}}}
    (tmp_path / "participants.json").write_text(json.dumps(columns))
    dataset = load_dataset(tmp_path, eyes="all")
    assert set(labels(dataset)) == {("sub-a", "control", "F", None)}
    assert [e.eyes for e in dataset.entries] == ["closed", "open", "closed"]
    for mention in ("sub-b", "sub-c", "oddball", "not stated"):
        assert mention in " ".join(dataset.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("participant_id\tGroup\nsub-001\tA\n", "sub-002 has no row"),
        ("Age\tGroup\n60\tA\n", "none of Age, Group says participant_id"),
        ("participant_id\tAge\nsub-001\t60\n", "no group or diagnosis column"),
        ("participant_id\tGroup\nsub-001\tA\nsub-001\tC\n", "two different rows"),
    ],
)
def test_a_faulty_participants_table_is_refused(tmp_path, content, message):
    (write_bids(tmp_path) / "participants.tsv").write_text(content)
    with pytest.raises(InputError, match=message):
        load_dataset(tmp_path)


def test_a_clone_without_its_content_says_how_to_get_it(tmp_path):
    path = write_bids(tmp_path, []) / "sub-002/eeg/sub-002_task-eyesclosed_eeg.set"
    path.unlink()
    path.symlink_to("absent")
    with pytest.raises(InputError, match="datalad get"):
        load_dataset(tmp_path)


def test_valladolid_groups_follow_from_the_published_numbers(tmp_path):
    for number in range(1, 24):
        (tmp_path / f"preproctrials{number:02}.mat").write_text(str(number))
    dataset = load_dataset(tmp_path)
    ad = [int(e.person[-2:]) for e in dataset.entries if e.group == "ad"]
    assert (ad, dataset.notes) == ([1, 3, 6, 8, 9, 11, 12, 13, 15, 17, 19, 21], ())
    (tmp_path / "preproctrials24.mat").write_text("24")
    with pytest.raises(InputError, match="group of 24 is unknown"):
        load_dataset(tmp_path)


@pytest.fixture(scope="module")
def florida(tmp_path_factory):
    return write_florida(tmp_path_factory.mktemp("florida"))


def test_the_whole_florida_set_is_nineteen_patients(florida):
    dataset = load_dataset(florida, eyes="all")
    assert people(dataset) == {"ad": 19, "control": 12}
    assert len(dataset.entries) == 2 * 76 + 22
    person = {e.name: e.person for e in dataset.entries}
    folder = "AD/Eyes_open/Paciente{}".format
    assert person[folder(1)] == person[folder(4)] != person[folder(5)]
    assert dataset.entries[0].read().ch_names == ("Fp1", "O1")
    for name in ("Healthy/Eyes_open/Paciente5", "Healthy/Eyes_closed/Paciente6", folder(41)):
        assert name not in person
        assert name in " ".join(dataset.notes)


def test_florida_uncurated_is_as_published(florida):
    dataset = load_dataset(florida, eyes="all", curated=False)
    assert (people(dataset), len(dataset.entries)) == ({"ad": 80, "control": 12}, 184)
    assert dataset.entries[0].read().ch_names == ("F1", "Fp1", "O1")


@pytest.mark.parametrize(
    ("content", "outcome"),
    [
        ("1,5\r\n-2,25\r\n\r\n".encode("utf-16"), [1.5, -2.25]),
        (b"1.5,\n2,5;\n", [1.5, 2.5]),
        (b"1.5\nabc\n", "line 2: 'abc' is not a number"),
        (b"1.5\n", "O1.txt has 1 samples but Fp1.txt has 2"),
        (b"", "O1.txt is empty"),
    ],
)
def test_a_florida_channel_file_is_read_rightly_or_refused(tmp_path, content, outcome):
    folder = tmp_path / "AD/Eyes_closed/Paciente1"
    folder.mkdir(parents=True)
    (folder / "Fp1.txt").write_text("1\n2\n")
    (folder / "O1.txt").write_bytes(content)
    (entry,) = load_dataset(tmp_path).entries
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            entry.read()
    else:
        assert samples_of(entry)[1].tolist() == outcome


@pytest.mark.parametrize("form", ["zip", "tar", "gztar", "bztar", "xztar"])
def test_an_archive_or_a_folder_holding_one_equals_the_folder(tmp_path, form):
    plain = write_florida(tmp_path / "plain", ad=2)
    archive = shutil.make_archive(str(tmp_path / "packed/EEG_data"), form, plain)
    folder, *packed = (
        [(e.name, e.person, e.fingerprint()) for e in load_dataset(path).entries]
        for path in (plain, archive, tmp_path / "packed")
    )
    assert packed == [folder, folder]


def test_what_is_no_dataset_is_refused(tmp_path):
    write_edf(tmp_path / "a.edf", noise(1))
    for name, message in [("", "It holds a.edf"), ("a.edf", "not a dataset"), ("b", "not exist")]:
        with pytest.raises(InputError, match=message):
            load_dataset(tmp_path / name)


def test_no_training_library_is_imported():
    code = (
        "import sys, edge_ad.datasets.audit.checks, edge_ad.datasets.fetch; "
        "sys.exit(bool({'tensorflow', 'keras', 'sklearn'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("name", "expected", "sfreq"),
    [
        ("ds004504", {"ad": 27, "control": 22, "ftd": 23}, 95),
        ("valladolid", {"ad": 11, "control": 11}, 256),
        ("florida", {"ad": 10, "control": 11}, 128),
        ("eegmat", {"control": 12}, 500),
    ],
)
def test_real_cohorts(data, name, expected, sfreq):
    dataset = load_dataset(data / name)
    assert (dataset.name, people(dataset)) == (name, expected)
    assert dataset.entries[0].read().sfreq == sfreq
