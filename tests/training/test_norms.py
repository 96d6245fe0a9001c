"""Norms: fitting them, their file, and what a person compared with them is told."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import edge_ad, eeg, records, write_cohort, write_edf

from edge_ad import InputError, load_model
from edge_ad.datasets.load import Dataset
from edge_ad.features.norms import Person, decode_norms
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.sites import SITES_19
from edge_ad.runtime.catalog import data_folder
from edge_ad.runtime.norms import read_norms
from edge_ad.training.norms import fit_norms

FIXTURE = Path(__file__).parents[1] / "fixtures" / "synthetic-norms-format-1.json"
SHIPPED = data_folder("calibration") / "ds004504-norms.json"


def people(n, seed, by_age=0.0, by_sex=0.0):
    rng = np.random.default_rng(seed)
    about = [Person(float(rng.uniform(40, 80)), "FM"[i % 2]) for i in range(n)]
    expected = [by_age * (p.age - 60) + by_sex * (p.sex == "F") - 5 for p in about]
    return (np.reshape(expected, (n, 1, 1)) + rng.normal(0, 0.5, (n, 1, 176))).astype("f4"), about


def fitted(spectra, about, ids=None):
    ids = np.arange(len(about)).astype(str) if ids is None else ids
    frontend = FrontEndSettings(sites=("O1",), reference="recorded")
    return fit_norms(spectra, ids, about, Dataset("synthetic", ()), frontend)


@pytest.fixture(scope="module")
def rest(tmp_path_factory):
    path = tmp_path_factory.mktemp("rest") / "synthetic.edf"
    return write_edf(path, eeg(24, 128, SITES_19, seed=99), 128, SITES_19)


def notes(*arguments):
    return " ".join(records(edge_ad("predict", *arguments, "--json"))[-1]["notes"])


def test_planted_effects_of_age_and_sex_are_found():
    norms = fitted(*people(200, 0, by_age=0.02, by_sex=0.3))
    old_woman, young_man = (norms.expected(p).mean() for p in (Person(75, "F"), Person(45, "M")))
    assert (old_woman, young_man) == pytest.approx((-4.4, -5.3), abs=0.04)


@pytest.mark.parametrize("n", [20, 200])
def test_new_controls_have_z_scores_of_about_unit_spread(n):
    norms, (spectra, about) = fitted(*people(n, 0, 0.02, 0.3)), people(100, 1, 0.02, 0.3)
    z = [norms.z_scores(*each) for each in zip(spectra, about, strict=True)]
    assert (np.mean(z), np.std(z)) == pytest.approx((0, 1), abs=0.08)


def test_effects_that_are_only_noise_are_shrunk_away():
    norms = fitted(*people(12, 0))
    gap = norms.expected(Person(45, "F")) - norms.expected(Person(75, "M"))
    assert gap.std() < 0.1  # where least squares would give about 0.5


def test_each_person_counts_once_however_long_their_recording():
    spectra, about = people(8, 0)
    rows = np.r_[np.zeros(30, int), np.arange(8)]
    assert fitted(spectra[rows], [about[i] for i in rows], rows.astype(str)) == fitted(
        spectra, about
    )


def test_nothing_is_extrapolated_beyond_the_controls_ages():
    norms = fitted(*people(50, 0, by_age=0.05))
    oldest = Person(norms.controls.ages[1])
    assert np.array_equal(norms.expected(Person(110)), norms.expected(oldest))


def test_too_few_controls_are_refused():
    with pytest.raises(InputError, match="at least 5 controls"):
        fitted(*people(4, 0))


def test_format_1_still_opens():
    norms = read_norms(FIXTURE)
    assert (norms.controls.people, norms.controls.women, norms.frontend.sites) == (30, 15, ("O1",))
    assert norms.expected(Person(70, "F")).mean() == pytest.approx(-4.566, abs=0.001)


@given(st.data())
def test_a_damaged_file_is_refused_or_still_whole(data):
    content = bytearray(FIXTURE.read_bytes())
    start = data.draw(st.integers(0, 600))
    content[start : start + data.draw(st.integers(0, 20))] = data.draw(st.binary(max_size=4))
    try:
        norms = decode_norms(bytes(content))
    except ValueError:
        return
    assert np.isfinite(norms.z_scores(np.zeros((1, 176), "f4"), Person(70, "F"))).all()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_reads_the_same(tmp_path, encoding):
    text = json.dumps(json.loads(FIXTURE.read_text()), indent=1).replace("\n", "\r\n")
    (tmp_path / "norms.json").write_bytes(text.encode(encoding))
    assert read_norms(tmp_path / "norms.json") == read_norms(FIXTURE)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "new.json").write_text('{"format": "edge-ad norms", "format_version": 2}')
    with pytest.raises(InputError, match="upgrade edge-ad"):
        read_norms(tmp_path / "new.json")


def test_the_person_is_told_how_few_the_controls_are_and_warned_beyond_their_ages(rest):
    arguments = (rest, "--model", "qeeg", "--norms", SHIPPED, "--sex", "f")
    assert notes(*arguments, "--age", 70) == (
        "The norms rest on 22 controls of ds004504 (9 women, 13 men), aged 57 to 78. "
        "The file does not say whether the eyes were closed. That is assumed."
    )
    assert "age 25 is outside the norms' ages" in notes(*arguments, "--age", 25)
    assert "Without --age," in notes(*arguments)
    assert "takes no account of age or sex" in notes(rest, "--age", 70)


def test_fitted_norms_replace_the_models_own_and_age_moves_the_result(rest, tmp_path):
    table = write_cohort(tmp_path, ["control"] * 6 + ["ad"], seconds=16, sites=SITES_19)
    outcome = edge_ad("norms", table, "--out", tmp_path / "own.json")
    assert "6 controls" in outcome.stdout
    norms = json.loads((tmp_path / "own.json").read_text())
    norms["effects"][1] = [[-2.0] * 28 + [0.0] * 148] * 19  # less slow power with age
    (tmp_path / "own.json").write_text(json.dumps(norms))
    arguments = ("predict", rest, "--model", "qeeg", "--norms", tmp_path / "own.json", "--json")
    young, old = (records(edge_ad(*arguments, "--age", age))[-1]["p_ad"] for age in (60, 65))
    assert old > young + 0.2


def test_the_python_api_takes_age_and_sex_and_forgets_them(rest):
    model = load_model("qeeg")
    assert "outside" in " ".join(model.predict(rest, age=20, sex="male").notes)
    assert "outside" not in " ".join(model.predict(rest).notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--age", "nan"], "The age must be from 0"),
        (["--age", "1954"], "The age must be from 0"),
        (["--sex", "1"], "The sex must be F or M"),
        (["--norms", SHIPPED], "uses no norms"),
        (["--model", "qeeg", "--norms", FIXTURE], "other electrodes, epochs or filters"),
        (["--model", "qeeg", "--norms", __file__], "cannot be read as norms"),
        (["--model", "qeeg", "--norms", "absent.json"], "absent.json"),
    ],
)
def test_bad_options_name_their_cause(rest, options, cause):
    outcome = edge_ad("predict", rest, *options)
    assert (outcome.exit_code, cause in outcome.stderr) == (2, True)


def test_fewer_sites_are_told_that_19_are_needed(tmp_path):
    outcome = edge_ad("predict", write_edf(tmp_path / "16.edf", eeg(10)), "--model", "qeeg")
    assert outcome.exit_code == 2
    assert "Missing electrodes: Fz, Cz, Pz." in outcome.stderr
    assert "needs all of its 19" in outcome.stderr


def test_norms_replace_no_other_file(rest, tmp_path):
    precious = shutil.copy(rest, tmp_path / "precious.json")
    outcome = edge_ad("norms", tmp_path, "--out", precious)
    assert "is not a table of norms" in outcome.stderr
    assert precious.read_bytes() == rest.read_bytes()


def test_the_shipped_table_is_what_the_command_gives(data, tmp_path):
    edge_ad("norms", data / "ds004504", "--out", tmp_path / "norms.json")
    made, shipped = read_norms(tmp_path / "norms.json"), read_norms(SHIPPED)
    assert made.controls == shipped.controls
    assert np.allclose([*made.effects, made.sd], [*shipped.effects, shipped.sd], atol=0.002)
