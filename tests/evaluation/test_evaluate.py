import csv
import shutil
import socket
from dataclasses import replace

import numpy as np
import pytest
from signals import edge_ad, records, write_cohort

from edge_ad import load_model
from edge_ad.datasets.load import load_dataset
from edge_ad.evaluation.protocols import cross_validate
from edge_ad.evaluation.summary import summarise
from edge_ad.runtime.bundle import write_bundle
from edge_ad.training.cross_validation import folds
from edge_ad.training.recipe_files import load_recipe

pytestmark = pytest.mark.train


def evaluate(dataset, model, *options):
    outcome = edge_ad("evaluate", dataset, "--model", model, "--json", *options)
    assert outcome.exit_code == 0, outcome.stderr
    return records(outcome)


def fit_of(dataset, recipe):
    return folds.Fit(
        dataset=dataset, recipe=load_recipe(str(recipe)), classes=("control", "ad"), seed=0
    )


@pytest.fixture(scope="module")
def by_person(cohort, quick):
    return evaluate(cohort, quick, "--folds", 3)


@pytest.fixture(scope="module")
def bundle(cohort, quick, tmp_path_factory):
    path = tmp_path_factory.mktemp("bundle") / "quick.edgead"
    write_bundle(fit_of(load_dataset(cohort), quick).bundle(), path)
    return path


def test_everyone_is_scored_once_and_every_table_is_there(by_person):
    *people, summary = by_person
    assert len({each["person"] for each in people}) == len(people) == 16
    assert (summary["type"], summary["split"], summary["leaky"]) == ("evaluation", "person", False)
    assert (summary["people"]["n"], summary["people"]["auc"], summary["epochs"]["n"]) == (12, 1, 72)
    assert (len(summary["by_channel"]), list(summary["by_sex"])) == (16, ["F", "M"])
    assert sum(summary["verdicts"]["ftd"].values()) == 4


@pytest.mark.parametrize(("split", "n_folds"), [("person", 5), ("loso", 12)])
def test_no_fold_trains_on_a_person_that_it_tests(cohort, quick, monkeypatch, split, n_folds):
    made = []
    monkeypatch.setattr(folds.Fold, "scores", lambda fold, _: made.append(fold) or [])
    dataset = load_dataset(cohort)
    second_visits = tuple(replace(entry, name=f"{entry.name}-2") for entry in dataset.entries)
    cross_validate(
        fit_of(replace(dataset, entries=dataset.entries + second_visits), quick), split=split
    )
    assert (len(made), sum(len(fold.test) for fold in made)) == (n_folds, 32)
    for fold in made:
        assert not {e.person for e in fold.test} & {e.person for e in fold.fit.dataset.entries}


def test_finished_folds_are_not_run_again(by_person, cohort, quick, monkeypatch):
    monkeypatch.setattr(folds, "train", None)
    monkeypatch.setattr(folds, "score_people", None)
    assert evaluate(cohort, quick, "--folds", 3) == by_person
    text = edge_ad("evaluate", cohort, "--model", quick, "--folds", 3).stdout
    assert "balanced accuracy  1.00 [0.72, 1.00]" in text


def test_the_papers_split_is_marked_as_leaky_in_every_output(cohort, quick, tmp_path):
    options = ("--split", "epoch", "--csv", tmp_path / "people.csv")
    assert all(record["leaky"] for record in evaluate(cohort, quick, *options))
    assert "LEAKY" in edge_ad("evaluate", cohort, "--model", quick, *options).stdout
    assert ",epoch,True," in (tmp_path / "people.csv").read_text()


def test_three_classes(cohort, quick):
    summary = evaluate(cohort, quick, "--groups", "AD,FTD,control", "--folds", 2)[-1]
    assert summary["classes"] == ["control", "ad", "ftd"]
    assert summary["people"]["confusion"] == [[6, 0, 0], [0, 6, 0], [0, 0, 4]]
    assert summary["verdicts"]["ftd"]["inconclusive"] == 4


def test_another_cohort_scores_alike_by_recipe_bundle_and_predict(cohort, quick, bundle, tmp_path):
    other = write_cohort(tmp_path, ["ad", "control"] * 2, first_seed=100)
    *people, summary = evaluate(cohort, quick, "--test", other)
    assert (summary["split"], summary["leaky"], summary["people"]["n"]) == ("test", False, 4)
    assert evaluate(other, bundle)[:-1] == people
    assert people[0]["p_ad"] == load_model(bundle).predict(tmp_path / "100.edf").p_ad


def test_a_bundle_knows_its_training_people_under_new_names(cohort, bundle, tmp_path):
    assert evaluate(cohort, bundle)[-1]["leaky"]
    other = write_cohort(tmp_path, ["ad", "control"] * 2, first_seed=100)
    shutil.copy(cohort.parent / "0.edf", tmp_path / "100.edf")
    summary = evaluate(other, bundle)[-1]
    assert (summary["leaky"], summary["people"]["n"]) == (False, 3)


def test_new_recordings_under_the_training_ids_get_a_warning(bundle, tmp_path):
    again = write_cohort(tmp_path, ["ad", "control"] * 2, seconds=25)
    assert "4 of these people have the ID" in evaluate(again, bundle)[-1]["notes"][-1]


def test_a_useless_recording_is_never_a_correct_answer(bundle, tmp_path):
    short = write_cohort(tmp_path, ["ad", "control"] * 2, seconds=3, first_seed=100)
    people = evaluate(short, bundle)[-1]["people"]
    assert (people["sensitivity"], people["specificity"], people["inconclusive"]) == (0, 0, 1)


def test_what_a_reader_assumed_is_shown(bundle, tmp_path):
    other = write_cohort(tmp_path, ["ad", "control"], first_seed=100)
    file = tmp_path / "100.edf"
    file.write_bytes(file.read_bytes().replace(b"uV      ", b" " * 8))
    assert "inferred" in " ".join(evaluate(other, bundle)[-1]["notes"])


def test_a_name_stays_text_in_the_csv_and_the_labels_are_never_replaced(bundle, tmp_path):
    other = write_cohort(tmp_path, ["ad", "control"], first_seed=100)
    other.write_text(other.read_text().replace("synthetic-100", "=1+1"))
    evaluate(other, bundle, "--csv", tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert (rows[0]["person"], rows[0]["verdict"]) == ("'=1+1", "ad-like")
    assert edge_ad("evaluate", other, "--model", bundle, "--csv", other).exit_code == 2
    assert other.read_text().startswith("file,")


def test_a_cluster_of_two_workers_gives_the_local_results(
    by_person, cohort, quick, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("EDGE_AD_CACHE", str(tmp_path))
    monkeypatch.setattr(folds, "train", None)  # so only the workers' processes can train
    with distributed.LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    ) as cluster:
        found = evaluate(cohort, quick, "--folds", 3, "--scheduler", cluster.scheduler_address)
    assert found == by_person


def test_an_absent_scheduler_is_named(cohort, quick, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(folds, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        outcome = edge_ad("evaluate", cohort, "--model", quick, "--scheduler", address)
    assert (outcome.exit_code, f"answers at {address}" in outcome.stderr) == (2, True)


def test_labels_shuffled_across_people_give_chance_unless_epochs_leak(data, quick, tmp_path):
    recipe = tmp_path / "head.toml"
    recipe.write_text(quick.read_text().replace('"shared"', '"head"').replace("1280", "6400"))
    real = load_dataset(data / "ds004504")
    entries = [entry for entry in real.entries if entry.group != "ftd"]
    groups = np.random.default_rng(0).permutation([entry.group for entry in entries]).tolist()
    shuffled = tuple(replace(e, group=group) for e, group in zip(entries, groups, strict=True))
    fit = fit_of(replace(real, entries=shuffled), recipe)
    low, high = summarise(cross_validate(fit, n_folds=3))["people"]["intervals"]["auc"]
    assert low < 0.5 < high
    assert summarise(cross_validate(fit, split="epoch"))["people"]["auc"] > 0.85
