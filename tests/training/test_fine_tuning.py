import json

import numpy as np
import pytest
from msgspec.structs import replace
from signals import edge_ad, write_cohort

from edge_ad import load_model
from edge_ad.datasets.load import load_dataset
from edge_ad.runtime.bundle import write_bundle
from edge_ad.training.arrays import load_arrays
from edge_ad.training.cross_validation.adapting import Contest
from edge_ad.training.cross_validation.scoring import PersonScore
from edge_ad.training.provenance import seen_people

pytestmark = pytest.mark.train


@pytest.fixture(scope="module")
def parent(cohort, quick, tmp_path_factory):
    """Made with neither --out."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("parent"))
        hint = edge_ad("train", cohort, "--model", quick).stdout.splitlines()[-1]
        edge_ad(*hint.removeprefix("Next: edge-ad ").split())
    (run,) = (folder / "runs").iterdir()
    assert run.name.startswith("quick-")
    return run, folder / f"{run.name}.edgead"


def test_a_tuned_model_starts_from_its_parent_and_knows_its_people(parent, cohort, tmp_path):
    mine = write_cohort(tmp_path, ["ad", "control"] * 3, first_seed=70)
    shown = edge_ad("train", mine, "--from", parent[1], "--out", tmp_path / "run").stdout
    assert "3 control, 3 ad" in shown
    assert sum(line.startswith("synthetic-7") for line in shown.splitlines()) == 6
    assert "after   6      0             0      1.00" in shown
    old, new = (load_arrays(run / "member0-round0.npz") for run in (parent[0], tmp_path / "run"))
    assert np.array_equal(old["scaling"], new["scaling"])
    assert new["history"][0, 0] < old["history"][0, 0] / 2

    edge_ad("quantize", tmp_path / "run", "--out", tmp_path / "tuned.edgead")
    manifest = load_model(tmp_path / "tuned.edgead").manifest
    assert (manifest.name, manifest.recipe["parent"]["name"]) == ("quick-tuned", "quick")
    seen = [len(seen_people(manifest.training, load_dataset(each))[0]) for each in (cohort, mine)]
    assert seen == [12, 6]


def test_the_parents_own_people_are_no_test_of_it(parent, cohort, tmp_path):
    shown = edge_ad("train", cohort, "--from", parent[1], "--out", tmp_path).stdout
    assert "Not compared with quick" in shown


def test_what_cannot_be_tuned_is_refused_with_the_cause(parent, cohort, tmp_path):
    bundle, path = load_model(parent[1]).bundle, tmp_path / "x.edgead"
    other = json.loads(json.dumps(bundle.manifest.recipe).replace('"hidden": []', '"hidden": [4]'))
    for recipe, cause in ((None, "earlier edge-ad"), ({}, "cannot be used"), (other, "do not fit")):
        write_bundle(bundle._replace(manifest=replace(bundle.manifest, recipe=recipe)), path)
        outcome = edge_ad("train", cohort, "--from", path, "--out", tmp_path / "run")
        assert (outcome.exit_code, cause in outcome.stderr) == (2, True)
    assert "Leave out" in edge_ad("train", cohort, "--from", path, "--model", "theta").stderr


@pytest.mark.parametrize(
    ("errors", "outcome"),
    [([0.1, 0.2] * 3, "better"), ([0.6, 0.7] * 3, "worse"), ([0.1, 0.6] * 3, "unclear")],
)
def test_only_a_gain_that_holds_across_people_counts(errors, outcome):
    def scores(errors):
        return [
            PersonScore(
                **dict.fromkeys(set(PersonScore.__struct_fields__) - {"group", "probabilities"}),
                group=group,
                probabilities=[error, 1 - error] if group == "ad" else [1 - error, error],
            )
            for group, error in zip(["ad"] * 3 + ["control"] * 3, errors, strict=True)
        ]

    contest = Contest(scores([0.4] * 6), scores(errors))
    assert contest.gain()[0] == pytest.approx(0.16 - np.mean(np.square(errors)))
    assert contest.outcome() == outcome
