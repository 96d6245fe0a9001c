"""`reproduce` on synthetic cohorts. A linear model stands in for the slowest networks."""

import csv

import numpy as np
import pytest
from msgspec.structs import replace
from signals import edge_ad, write_cohort

from edge_ad import InputError
from edge_ad.papers import complexogram, lcadnet, networks, pbp, qeeg
from edge_ad.papers.published import COMPLEXOGRAM_TABLE_1, PBP_TABLE_4
from edge_ad.papers.study import Split, Study, rotations
from edge_ad.papers.trials import Trials
from edge_ad.recordings.sites import SITES_19
from edge_ad.reports.reproduction import Comparison, Findings, Row, write_findings
from edge_ad.training.fitting import fitter_for
from edge_ad.training.learners.catalog import Dense, Knn, Lcadnet, ResNet18
from edge_ad.training.recipe import FitSettings


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    return write_cohort(folder, ["ad", "control"] * 7, seconds=10, sites=SITES_19)


def small_cohort(folder, first_seed):
    folder.mkdir()
    return write_cohort(folder, ["ad", "control"] * 3, seconds=15, first_seed=first_seed)


def table(path):
    with path.open(newline="") as file:
        return {tuple(row[:2]): row[2:] for row in csv.reader(file)}


def test_folds_of_people_never_part_a_person_and_folds_of_rows_do(tmp_path):
    person, study = np.repeat(list("abcdefg"), 6), Study(tmp_path)
    label = np.isin(person, list("abc")).astype(int)
    splits = list(rotations(study.folds_of_people(person, label, 5)))
    assert len(splits) == 3
    for split in splits:
        assert sorted(each for rows in split for each in set(person[rows])) == list("abcdefg")
        assert all(set(label[rows]) == {0, 1} for rows in split)
    leaky = next(rotations(study.folds_of_rows(label, 5)))
    assert set(person[leaky.test]) & set(person[leaky.training])


def test_pbp_by_person_is_at_chance_where_only_the_papers_protocol_could_score():
    rng, person = np.random.default_rng(0), np.repeat(np.arange(20), 6)
    label, learner = person % 2, Knn(features=(5, 20))
    x = (rng.normal(size=(20, 200))[person] + 0.3 * rng.normal(size=(120, 200))).astype("f4")
    leaky = pbp._as_the_paper(learner, x, label, [np.arange(120) % 6], 0)["probabilities"][0]
    trials, fold = Trials(x, label, person.astype(str), person), person // 4
    honest = pbp._by_person(learner, x, trials, fold, 0)["probabilities"][fold, np.arange(120)]
    assert np.mean(leaky.argmax(axis=1) == label) > 0.95
    assert np.mean(honest.argmax(axis=1) == label) < 0.7


def test_pbp_writes_three_columns_and_resumes_without_fitting_again(tmp_path, monkeypatch):
    out = tmp_path / "out"
    arguments = ("reproduce", "pbp", small_cohort(tmp_path / "<a|b>", 0), "--quick", "--out", out)
    first = edge_ad(*arguments)
    assert "QUICK MODE" in first.stdout
    assert "QUICK MODE" in (out / "README.md").read_text()
    found = table(out / "table-4-loso.csv")
    assert found["channel", "metric"] == ["paper", "paper_protocol", "by_person"]
    assert found["voted", "accuracy"][0] == "92.0"
    assert float(found["voted", "accuracy"][2]) > 80
    assert (out / "accuracy.png").read_bytes().startswith(b"\x89PNG")
    for name in ("nca_weights", "fit_neighbours"):
        monkeypatch.setattr(pbp, name, None)
    assert edge_ad(*arguments).stdout == first.stdout


def test_the_published_figures_agree_with_the_papers_own_counts():
    # 400 AD trials and 263 others make each accuracy follow from sensitivity and specificity.
    sensitivity, specificity, accuracy = np.reshape(PBP_TABLE_4, (-1, 3)).T
    assert (400 * sensitivity + 263 * specificity) / 663 == pytest.approx(accuracy, abs=0.02)
    accuracy, specificity, sensitivity, *_ = np.array(list(COMPLEXOGRAM_TABLE_1.values())).T
    assert (sensitivity + specificity) / 2 == pytest.approx(accuracy, abs=0.02)


def test_a_cohorts_name_stays_text_in_a_spreadsheet(tmp_path):
    rows = [Row("=1+1, other", "-", [50.0], [60.0])]
    write_findings(Findings("", [Comparison("t", "", "On", ["F1"], rows)], {}, []), tmp_path, [])
    assert table(tmp_path / "t.csv")["'=1+1, other", "F1"] == ["-", "50.0", "60.0"]


def test_a_folder_of_other_files_is_left_alone(cohort):
    outcome = edge_ad("reproduce", "pbp", cohort, "--out", cohort.parent)
    assert (outcome.exit_code, "is not empty" in outcome.stderr) == (2, True)


def test_only_lcadnet_takes_more_cohorts(cohort, tmp_path):
    outcome = edge_ad("reproduce", "pbp", cohort, cohort, "--out", tmp_path)
    assert (outcome.exit_code, "Only lcadnet" in outcome.stderr) == (2, True)


@pytest.mark.train
def test_complexogram_writes_its_tables_and_three_figures(cohort, tmp_path, monkeypatch):
    monkeypatch.setattr(complexogram, "_MEMBER", replace(complexogram._MEMBER, learner=Dense()))
    edge_ad("reproduce", "complexogram", cohort, "--quick", "--out", tmp_path)
    assert table(tmp_path / "table-1.csv")["F8", "AUC"][0] == "100.0"
    entropy = table(tmp_path / "entropy.csv")
    assert float(entropy["F8, alpha", "ad"][2]) > 0.6
    assert len(list(tmp_path.glob("*.png"))) == 3


@pytest.mark.train
def test_qeeg_compares_images_networks_and_mmse(cohort, tmp_path, monkeypatch):
    for name in ("ResNet18", "AlexNet", "Vgg16"):
        monkeypatch.setattr(qeeg, name, lambda width: Dense())
    header, *rows = cohort.read_text().splitlines()
    scores = [30 if index % 2 else 23 - index // 2 for index in range(len(rows))]
    scored = cohort.with_name("scored.csv")
    scored.write_text("\n".join(map("{},{}".format, [header, *rows], ["mmse", *scores])))
    edge_ad("reproduce", "qeeg", scored, "--quick", "--out", tmp_path)
    found = table(tmp_path / "table-4.csv")
    assert len(found) == 1 + 7 * 4
    assert float(found["ResNet-18, weight-map", "AUC"][2]) > 90
    assert found["MMSE of 22 or less", "sensitivity"] == ["92.9", "85.7", "85.7"]
    assert "Every control here scores 30" in (tmp_path / "README.md").read_text()


@pytest.mark.train
def test_lcadnet_crosses_cohorts_and_runs_a_baseline_on_given_weights(tmp_path):
    Lcadnet().build((16, 1280, 1), 2)  # loads Keras quietly
    from edge_ad.papers import baselines

    baselines.backbone("vgg16").save_weights(tmp_path / "vgg16.weights.h5")
    cohorts = [small_cohort(tmp_path / name, seed) for name, seed in (("one", 0), ("<two>", 10))]
    out = tmp_path / "out"
    edge_ad("reproduce", "lcadnet", *cohorts, "--quick", "--imagenet", tmp_path, "--out", out)
    found = table(out / "table-4.csv")
    assert found["VGG19, testing", "accuracy"] == ["97.0", "no weights", "no weights"]
    # Two passes on random weights teach nothing, but six AD and six control trials must add up.
    accuracy, sensitivity, specificity = (
        float(found["VGG16, testing", metric][2]) for metric in lcadnet._METRICS[:3]
    )
    assert accuracy == pytest.approx((sensitivity + specificity) / 2, abs=0.1)
    assert len(table(out / "table-6.csv")) == 1 + 4 * 2
    assert "one, \\<two\\>" in (out / "README.md").read_text()
    assert len(list(out.glob("*.png"))) == 3


def test_without_weights_the_baselines_are_marked_as_not_run(tmp_path):
    rows = lcadnet._baseline_rows(Study(tmp_path), None, None)
    assert [row[2:] for row in rows] == [("not run", "not run")] * 4


@pytest.mark.train
def test_weights_that_cannot_be_had_give_one_clear_error(tmp_path, monkeypatch):
    from edge_ad.papers import baselines

    def offline(name, weights):
        raise Exception(f"URL fetch failure on {weights}\nmore")

    with pytest.raises(InputError, match="not a folder with"):
        baselines.weights_in(str(tmp_path), ["VGG16"])
    monkeypatch.setattr(baselines, "backbone", offline)
    weights = baselines.weights_in("download", ["VGG16"])["VGG16"]
    with pytest.raises(InputError, match=r"\(URL fetch failure on imagenet\)"):
        baselines.frozen_features("vgg16", weights, np.ones((1, 16, 1280), "f4"))


@pytest.mark.train
def test_after_a_few_steps_batch_normalisation_has_the_training_sets_statistics(tmp_path):
    examples = np.random.default_rng(0).standard_normal((12, 16, 16), "f4")
    everything, learner = np.ones(12, bool), ResNet18(width=0.1)
    plan = FitSettings(passes=1, batch_size=6, learning_rate=0.001)
    split = Split(everything, everything, everything)
    found = networks.fitted(
        Study(tmp_path), learner, plan, examples, np.arange(12) % 2, split, whole=True
    )
    inputs = ((examples - found["scaling"][0]) / found["scaling"][1])[..., None]
    as_trained = fitter_for(learner, (16, 16), 2).network(inputs, training=True).numpy()
    assert found["test"] == pytest.approx(as_trained, abs=1e-3)
