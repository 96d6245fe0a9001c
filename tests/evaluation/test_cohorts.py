"""Several cohorts at once. Synthetic people check the splits here, never accuracy."""

from collections import Counter

import numpy as np
import pytest
from scipy.signal import resample_poly
from signals import edge_ad, eeg, records, write_cohort, write_edf

from edge_ad import InputError, load_model
from edge_ad.datasets.load import load_dataset
from edge_ad.datasets.pool import pool
from edge_ad.evaluation.protocols import score_cohort
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.runtime.model import Model
from edge_ad.training.cross_validation.folds import Fit
from edge_ad.training.cross_validation.planning import plan_folds
from edge_ad.training.examples import even_weights
from edge_ad.training.recipe_files import load_recipe

HEADSET = ("AF3", "AF4", "FC5", "FC6", "O1", "O2")
RECIPE = """
base = "theta"
validation_folds = 2
rounds = 1

[[members]]
scope = "shared"
feature = { name = "ratio" }
learner = { name = "dense" }
fit = { passes = 1, pass_examples = 640, learning_rate = 0.1, distorted_copies = 1 }
"""


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Patients in one clinic only, a headset's healthy people, and a copy of someone."""
    root = tmp_path_factory.mktemp("cohorts")
    for name in ("clinic", "headset", "returning"):
        (root / name).mkdir()
    write_cohort(root / "clinic", ["ad", "control"] * 4)
    table = write_cohort(root / "headset", ["control"] * 3, first_seed=20, sites=HEADSET)
    table.write_text(table.read_text().replace("synthetic-2", "synthetic-"))  # the clinic's IDs
    table = write_cohort(root / "returning", ["ad", "control"], first_seed=40)
    again = resample_poly(eeg(30, 128, slowed=True, seed=2), 2, 1, axis=1)
    write_edf(root / "returning" / "again.bdf", again, 256)
    table.write_text(table.read_text() + "\nagain.bdf,stranger,ad,F,70")
    (root / "small.toml").write_text(RECIPE)
    return root


def fit_of(root, *names):
    dataset = pool([load_dataset(root / name) for name in names])
    recipe = load_recipe(str(root / "small.toml"))
    return Fit(dataset=dataset, recipe=recipe, classes=("control", "ad"), seed=0)


def test_each_cohort_of_a_class_weighs_the_same_whatever_its_size():
    person, cohort = np.array([*"aabcde"]), np.array([*"xxxxxy"])
    weights = even_weights(person, np.array([1, 1, 0, 0, 0, 0]), cohort)
    np.testing.assert_allclose(weights, [1 / 4, 1 / 4, 1 / 12, 1 / 12, 1 / 12, 1 / 4])


def test_equal_ids_in_two_cohorts_are_two_people(root):
    people = {entry.person for entry in fit_of(root, "clinic", "headset").dataset.entries}
    assert len(people) == 11
    assert {"clinic/synthetic-1", "headset/synthetic-1"} <= people


def test_someone_in_two_cohorts_under_two_names_and_formats_counts_once(root):
    dataset = fit_of(root, "clinic", "returning").dataset
    assert len(dataset.entries) == 10
    assert "returning/stranger as clinic/synthetic-2" in dataset.notes[-1]


def test_a_cohort_that_lacks_a_fixed_models_sites_is_left_out_and_named(root):
    dataset = pool(
        [load_dataset(root / name) for name in ("clinic", "headset")], FrontEndSettings()
    )
    assert {entry.cohort for entry in dataset.entries} == {"clinic"}
    assert dataset.notes[-1].startswith("headset is left out. Missing electrodes")


@pytest.mark.parametrize(("packed", "n_fits"), [(False, 3), (True, 2)])
def test_no_fold_trains_on_whom_it_scores(root, packed, n_fits):
    folds, notes = plan_folds(fit_of(root, "clinic", "headset"), "cohort", 2, packed=packed)
    assert len(folds) == n_fits
    assert notes == ["No model can be trained without clinic, so it is split subject-wise."]
    assert list(Counter(e.person for fold in folds for e in fold.test).values()) == [1] * 11
    for fold in folds:
        trained = fold.fit.dataset.entries
        assert not {e.person for e in fold.test} & {e.person for e in trained}
        assert "headset" not in {e.cohort for e in fold.test} & {e.cohort for e in trained}


def test_one_cohort_cannot_be_left_out(root):
    with pytest.raises(InputError, match="two or more cohorts"):
        plan_folds(fit_of(root, "clinic"), "cohort", 2)


@pytest.mark.train
def test_evaluate_reports_each_cohort_and_all_pooled(root):
    paths = (root / "clinic", root / "headset")
    options = ("--model", root / "small.toml", "--split", "cohort", "--folds", 2, "--json")
    *people, summary = records(edge_ad("evaluate", *paths, *options))
    assert Counter(each["cohort"] for each in people) == {"clinic": 8, "headset": 3}
    assert {name: row["people"]["n"] for name, row in summary["by_cohort"].items()} == {
        "clinic": 8,
        "headset": 3,
    }
    assert (summary["people"]["n"], summary["people"]["auc"]) == (11, 1)


@pytest.mark.train
def test_a_bundle_credits_its_cohorts_and_knows_its_people_by_their_signal(root):
    model = Model(fit_of(root, "clinic", "headset").bundle())
    assert [(c.name, len(c.sites), c.people) for c in model.manifest.training.cohorts] == [
        ("clinic", 16, {"ad": 4, "control": 4}),
        ("headset", 6, {"control": 3}),
    ]
    found = score_cohort(model, load_dataset(root / "returning"))
    assert [each.person for each in found.scores] == ["synthetic-40", "synthetic-41"]
    assert score_cohort(model, load_dataset(root / "headset")).leaky


def test_a_shipped_bundle_is_scored_by_name_on_some_sites(root):
    options = ("--as-shipped", "--channels", "O1,O2,T5,T6", "--json")
    summary = records(edge_ad("evaluate", root / "clinic", *options))[-1]
    assert (summary["split"], summary["model"]) == ("test", load_model().name)
    assert set(summary["by_channel"]) == {"O1", "O2", "T5", "T6"}
