"""pbp and qeeg from `train` to a verdict, and the stored formats that hold them."""

import json
import shutil
from pathlib import Path

import pytest
from msgspec.structs import replace
from signals import edge_ad, eeg, planted, recording, records, write_cohort, write_edf

from edge_ad import InputError, load_model
from edge_ad.recordings.sites import SITES_19
from edge_ad.runtime.bundle import pack_array, read_bundle, unpack_array
from edge_ad.runtime.explaining.explanation import explain
from edge_ad.runtime.model import Model
from edge_ad.runtime.screening import Screening
from edge_ad.training.run import read_run

FIXTURES = Path(__file__).parents[1] / "fixtures"
BUNDLE, RUN = FIXTURES / "synthetic-format-2.edgead", FIXTURES / "synthetic-run-format-2"
PBP = """
base = "pbp"
frontend.sites = ["O1", "O2", "C3"]

[[members]]
scope = "per-site"
feature = { name = "pbp" }
learner = { name = "knn", features = [20, 60] }
"""
QEEG = """
base = "qeeg"

[[members]]
feature = { name = "qeeg", image = "weight-map", size = 44 }
learner = { name = "dense", l2 = 0.3 }
fit = { passes = 2, pass_examples = 1280 }
"""


def built(folder, cohort, text):
    (folder / "recipe.toml").write_text(text)
    trained = edge_ad("train", cohort, "--model", folder / "recipe.toml", "--out", folder / "run")
    assert trained.exit_code == 0, trained.stderr
    assert edge_ad("quantize", folder / "run", "--out", folder / "x.edgead").exit_code == 0
    return folder / "x.edgead"


def results(path):
    sources = (eeg(24, 128, SITES_19, slowed=slowed, seed=99) for slowed in (False, True))
    model = load_model(path)
    return [Screening(model, recording(each, 128, SITES_19)).run() for each in sources]


def verdicts(path):
    return [each.verdict for each in results(path)]


def test_pbp_goes_from_a_cohort_to_verdicts_and_a_benchmark_as_plain_int8_arrays(tmp_path):
    path = built(tmp_path, write_cohort(tmp_path, ["ad", "control"] * 8), PBP)
    assert verdicts(path) == ["control-like", "ad-like"]
    manifest, files = read_bundle(path)
    assert {Path(name).suffix for name in files} == {".npy"}
    rows = [unpack_array(files[each.graph.rows], "i1") for each in manifest.members[0].networks]
    assert all(20 <= table.shape[1] <= 60 for table in rows)
    (bench,) = records(edge_ad("bench", "--model", path, "--epochs", 5, "--json"))
    assert bench["flops"] == 2 * sum(table.size for table in rows)


def test_validation_people_reach_neither_the_chosen_features_nor_the_neighbours(tmp_path):
    cohort = write_cohort(tmp_path, ["ad", "control"] * 5, seconds=15)
    before = read_bundle(built(tmp_path, cohort, PBP)).files
    for seed, person in enumerate(read_run(tmp_path / "run").held_out[0], 50):
        write_edf(tmp_path / f"{person.split('-')[1]}.edf", eeg(20, 128, seed=seed), 128)
    shutil.rmtree(tmp_path / "run")
    assert read_bundle(built(tmp_path, cohort, PBP)).files == before


@pytest.mark.train
def test_explain_names_the_band_and_site_that_alone_tell_a_cohorts_groups_apart(tmp_path):
    def person(seed, marked):
        samples = eeg(24, 128, SITES_19, seed=seed)
        # Power is relative, so a strong rhythm would mark every other band at its site too.
        return planted(samples, SITES_19.index("F4"), 17.5, seed, rms=3.5) if marked else samples

    cohort = write_cohort(tmp_path, ["ad", "control"] * 8, seconds=1)
    for seed in range(16):
        write_edf(tmp_path / f"{seed}.edf", person(seed, marked=seed % 2 == 0), 128, SITES_19)
    model = load_model(built(tmp_path, cohort, QEEG))
    found = explain(model, recording(person(99, marked=True), 128, SITES_19))
    unmarked = Screening(model, recording(person(99, marked=False), 128, SITES_19)).run()
    assert found.result.p_ad > unmarked.p_ad
    assert found.accounts[0].regions[0][:2] == ("F4", "beta2")
    assert found.accounts[0].regions[0].weight > 0

    run = read_run(tmp_path / "run")
    held_out = [each for each in run.held_out[0] if run.training.people[each] == "control"]
    assert model.members[0].norms.controls.people == 8 - len(held_out) < 8


@pytest.mark.parametrize(
    ("version", "expected"),
    [(1, (0.00893, 0.99343)), (2, (0.00624, 0.99054)), (3, (0.00941, 0.98286))],
)
def test_a_bundle_of_each_format_keeps_the_results_that_it_first_gave(version, expected):
    found = results(FIXTURES / f"synthetic-format-{version}.edgead")
    assert [each.verdict for each in found] == ["control-like", "ad-like"]
    assert [each.p_ad for each in found] == pytest.approx(expected, abs=0.001)


@pytest.mark.train
@pytest.mark.parametrize("version", [2, 3, 4, 5])
def test_a_run_of_each_format_still_quantizes(tmp_path, version):
    run = FIXTURES / f"synthetic-run-format-{version}"
    assert edge_ad("quantize", run, "--out", tmp_path / "x.edgead").exit_code == 0
    assert verdicts(tmp_path / "x.edgead") == ["control-like", "ad-like"]


def test_a_run_of_format_1_reads_as_one_made_today_so_that_it_can_resume():
    run = read_run(FIXTURES / "synthetic-run-format-1")
    assert run.format_version == read_run(RUN).format_version
    assert not run.recipe.frontend.ica


@pytest.mark.parametrize(
    ("part", "spoil"),
    [
        ("columns", lambda a: pack_array(a + 10**6, "<i4")),
        ("columns", lambda a: pack_array(-1 - a, "<i4")),
        ("columns", lambda a: pack_array(a)),
        ("labels", lambda a: pack_array(a + 1, "i1")),
        ("labels", lambda a: pack_array(a[1:], "i1")),
        ("rows", lambda a: pack_array(a.T[1:], "i1")),
    ],
)
def test_neighbours_that_do_not_fit_are_refused(part, spoil):
    bundle = read_bundle(BUNDLE)
    name = getattr(bundle.manifest.members[1].networks[0].graph, part)
    array = unpack_array(bundle.files[name], "<i4" if part == "columns" else "i1")
    with pytest.raises(InputError, match="damaged"):
        Model(bundle._replace(files={**bundle.files, name: spoil(array)}))


def test_norms_of_sites_in_another_order_are_refused():
    bundle = read_bundle(BUNDLE)
    name = bundle.manifest.members[0].norms
    norms = json.loads(bundle.files[name])
    norms["frontend"]["sites"].reverse()
    with pytest.raises(InputError, match="other electrodes"):
        Model(bundle._replace(files={**bundle.files, name: json.dumps(norms).encode()}))
    with pytest.raises(ValueError, match="norms do not fit"):
        replace(bundle.manifest.members[0], norms=None)
