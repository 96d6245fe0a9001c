"""Norms and ICA where they meet calibrate, inspect, evaluate, train and reports."""

import pytest
from msgspec.structs import replace
from signals import edge_ad, records, write_cohort

from edge_ad import load_model
from edge_ad.recordings.sites import SITES_19
from edge_ad.reports.identity import identify
from edge_ad.runtime.bundle import write_bundle
from edge_ad.runtime.catalog import data_folder, find_bundle
from edge_ad.runtime.choice import choose_model
from edge_ad.runtime.fingerprint import weights_fingerprint
from edge_ad.runtime.norms import read_norms
from edge_ad.training.run import read_run

SHIPPED = data_folder("calibration") / "ds004504-norms.json"
RECIPE = """
base = "qeeg"

[[members]]
feature = { name = "qeeg", size = 16 }
learner = { name = "knn", features = [5, 10] }
"""


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    groups = ["control"] * 8 + ["ad"] * 4
    return write_cohort(tmp_path_factory.mktemp("cohort"), groups, seconds=8, sites=SITES_19)


@pytest.mark.parametrize(
    ("options", "same_files"), [({"norms": SHIPPED}, False), ({"ica": True}, True)]
)
def test_a_changed_model_claims_no_past_test_of_the_original(tmp_path, options, same_files):
    bundle, path = load_model("qeeg").bundle, tmp_path / "tested.edgead"
    scores = {"cohort": {"verdicts": {"ad": {"ad-like": 3}}}}
    write_bundle(bundle._replace(manifest=replace(bundle.manifest, scores=scores)), path)
    before = identify(choose_model(str(path)).manifest)
    after = identify(choose_model(str(path), **options).manifest)
    assert (len(before.tests), after.tests) == (1, [])
    assert after.fingerprint != before.fingerprint
    assert (
        weights_fingerprint(after.manifest) == weights_fingerprint(before.manifest)
    ) == same_files


def test_calibration_says_that_it_knows_no_ages_and_then_refuses_other_norms(cohort, tmp_path):
    files, out = [cohort.parent / f"{seed}.edf" for seed in range(3)], tmp_path / "clinic.edgead"
    made = edge_ad("calibrate", *files, "--model", "qeeg", "--min-seconds", 8, "--out", out)
    assert (made.exit_code, "compared with an average control" in made.stderr) == (0, True)
    outcome = edge_ad("predict", files[0], "--model", out, "--norms", SHIPPED)
    assert (outcome.exit_code, "correct for the clinic twice" in outcome.stderr) == (2, True)


def test_one_age_for_several_files_is_pointed_out(cohort):
    files = [cohort.parent / f"{seed}.edf" for seed in range(2)]
    assert "hold for all 2 recordings" in edge_ad("predict", *files, "--age", 70).stderr
    assert "hold for all" not in edge_ad("predict", *files).stderr


def test_inspect_says_whom_the_norms_describe():
    controls = load_model("qeeg").members[0].norms.controls
    assert str(controls) in edge_ad("inspect", "qeeg").stdout


def test_an_evaluation_counts_the_people_whom_the_norms_do_not_cover(cohort):
    table = cohort.with_name("ages.csv")
    table.write_text(
        "file,person,group,age,sex\n0.edf,a,control,20,F\n1.edf,b,control,,F\n8.edf,c,ad,68,M\n"
    )
    outcome = edge_ad("evaluate", table, "--model", find_bundle("qeeg"), "--json")
    unknown, outside = records(outcome)[-1]["notes"]
    assert unknown == "People whose age or sex is unknown, and taken as average by norms: 1."
    assert outside.startswith("People outside the ages of the norms")
    assert outside.endswith(": 1.")


def test_a_runs_norms_leave_out_its_validation_controls(cohort, tmp_path):
    (tmp_path / "recipe.toml").write_text(RECIPE)
    edge_ad("train", cohort, "--model", tmp_path / "recipe.toml", "--out", tmp_path / "run")
    run, norms = read_run(tmp_path / "run"), read_norms(tmp_path / "run" / "member0-norms.json")
    held_out = [each for each in run.held_out[0] if run.training.people[each] == "control"]
    assert norms.controls.people == 8 - len(held_out) < 8


def test_a_run_is_not_resumed_under_norms_of_other_ages(cohort, tmp_path):
    (tmp_path / "recipe.toml").write_text(RECIPE)
    options = ("--model", tmp_path / "recipe.toml", "--out", tmp_path / "run")
    table = cohort.with_name("corrected.csv")
    table.write_text(cohort.read_text())
    assert [edge_ad("train", table, *options).exit_code for _ in range(2)] == [0, 0]
    norms = (tmp_path / "run" / "member0-norms.json").read_bytes()
    table.write_text(cohort.read_text().replace(",6", ",4"))
    assert "holds a run of another" in edge_ad("train", table, *options).stderr
    assert (tmp_path / "run" / "member0-norms.json").read_bytes() == norms
