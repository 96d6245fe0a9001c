import json

import numpy as np
import pytest
from scipy import special, stats

from edge_ad._metrics import auc, score


def predictions(n, n_classes, seed=0, levels=None):
    rng = np.random.default_rng(seed)
    truth = np.arange(n) % n_classes
    truth[: n // 4] = 0
    weight = rng.random((n, n_classes)) + 0.3 * np.eye(n_classes)[truth]
    if levels:
        weight = np.ceil(weight * levels)
    return truth, weight / weight.sum(axis=1, keepdims=True)


@pytest.mark.train
@pytest.mark.parametrize("levels", [None, 3], ids=["distinct", "tied"])
@pytest.mark.parametrize(("n_classes", "positive"), [(2, 0), (2, 1), (3, 1), (4, 0)])
def test_metrics_equal_scikit_learn(n_classes, positive, levels):
    from sklearn import metrics

    truth, p = predictions(200, n_classes, levels=levels)
    decided = p.argmax(axis=1)
    case, called = truth == positive, decided == positive
    expected = {
        "accuracy": metrics.accuracy_score(truth, decided),
        "balanced_accuracy": metrics.balanced_accuracy_score(truth, decided),
        "sensitivity": metrics.recall_score(case, called),
        "specificity": metrics.recall_score(~case, ~called),
        "precision": metrics.precision_score(case, called),
        "f1": metrics.f1_score(case, called),
        "mcc": metrics.matthews_corrcoef(truth, decided),
        "auc": np.mean([metrics.roc_auc_score(truth == c, p[:, c]) for c in range(n_classes)]),
        "brier": sum(metrics.brier_score_loss(truth == c, p[:, c]) for c in range(n_classes)),
    }
    if n_classes == 2:
        expected["auc"] = metrics.roc_auc_score(case, p[:, positive])
        expected["brier"] = metrics.brier_score_loss(case, p[:, positive])
    result = score(truth, p, positive=positive, people=np.arange(200), n_boot=0)
    assert {name: result[name] for name in expected} == pytest.approx(expected)
    assert result["confusion"] == metrics.confusion_matrix(truth, decided).tolist()
    assert "intervals" not in result


def test_auc_counts_a_tie_as_half():
    assert auc([False, False, True, True], [0.1, 0.5, 0.5, 0.9]) == 3.5 / 4
    assert auc([True, True], [0.1, 0.2]) is None
    assert auc([], []) is None


def test_abstaining_does_not_raise_accuracy():
    p = [[0.9, 0.1], [0.45, 0.55], [0.2, 0.8], [0.1, 0.9]]
    result = score(
        [0, 0, 1, 1], p, positive=1, people=list("abcd"), inconclusive=[False, True, False, False]
    )
    assert (result["accuracy"], result["decided_accuracy"]) == (0.75, 1.0)
    assert result["inconclusive"] == 0.25


def test_a_cohort_of_controls_has_only_the_metrics_that_mean_something():
    result = score([0, 0, 0], [[0.9, 0.1], [0.3, 0.7], [0.6, 0.4]], positive=1, people=[1, 2, 3])
    for name in ("balanced_accuracy", "sensitivity", "precision", "f1", "mcc", "auc"):
        assert result[name] is None
        assert result["intervals"][name] is None
    assert result["specificity"] == pytest.approx(2 / 3)
    assert json.loads(json.dumps(result, allow_nan=False)) == result


def test_no_rows_give_no_scores():
    result = score([], np.zeros((0, 2)), positive=1, people=[])
    assert (result["n"], result["accuracy"], result["intervals"]["auc"]) == (0, None, None)


def test_more_epochs_of_the_same_people_do_not_narrow_the_intervals():
    truth, p = predictions(30, 2)
    people = np.arange(30)
    once = score(truth, p, positive=1, people=people)
    many = score(truth.repeat(50), p.repeat(50, axis=0), positive=1, people=people.repeat(50))
    for name, interval in once["intervals"].items():
        assert many["intervals"][name] == pytest.approx(interval)


def intervals_of(found, n_cases, alarms, n_controls):
    truth = np.repeat([1, 0], [n_cases, n_controls])
    decided = np.repeat([1, 0, 1, 0], [found, n_cases - found, alarms, n_controls - alarms])
    return score(truth, np.eye(2)[decided], positive=1, people=range(len(truth)))["intervals"]


def scipys_wilson(k, n):
    return np.array(stats.binomtest(k, n).proportion_ci(method="wilson"))


@pytest.mark.parametrize("counts", [(10, 10, 0, 11), (0, 3, 2, 2), (70, 100, 9, 30)])
def test_proportions_have_scipys_wilson_intervals(counts):
    found, n_cases, alarms, n_controls = counts
    right, everyone = found + n_controls - alarms, n_cases + n_controls
    overlap = scipys_wilson(found, n_cases + alarms)
    intervals = intervals_of(*counts)
    for name, expected in {
        "sensitivity": scipys_wilson(found, n_cases),
        "specificity": scipys_wilson(n_controls - alarms, n_controls),
        "precision": scipys_wilson(found, found + alarms),
        "accuracy": scipys_wilson(right, everyone),
        "decided_accuracy": scipys_wilson(right, everyone),
        "inconclusive": scipys_wilson(0, everyone),
        "f1": 2 * overlap / (1 + overlap),
    }.items():
        assert intervals[name] == pytest.approx(expected), name


@pytest.mark.parametrize(
    ("counts", "difference"),
    # From statsmodels' confint_proportions_2indep(*counts, method="newcomb").
    [
        ((56, 70, 48, 80), (0.052431, 0.333873)),
        ((9, 10, 3, 10), (0.170523, 0.809018)),
        ((10, 10, 0, 20), (0.679086, 1)),
    ],
)
def test_balanced_accuracy_has_newcombes_interval_of_hits_less_false_alarms(counts, difference):
    expected = (1 + np.array(difference)) / 2
    assert intervals_of(*counts)["balanced_accuracy"] == pytest.approx(expected, abs=1e-6)


def two_normals(rng, n_cases, n_controls, apart, n_epochs=1):
    """People `apart` standard deviations apart, most of whose spread is their own."""
    person = np.arange(n_cases + n_controls).repeat(n_epochs)
    truth = (person < n_cases).astype(int)
    noise = 0.8 * rng.normal(size=person[-1] + 1)[person] + 0.6 * rng.normal(size=len(person))
    p_ad = special.expit(apart * (truth - 0.5) + noise)
    return score(truth, np.c_[1 - p_ad, p_ad], positive=1, people=person, n_boot=200), p_ad


def test_the_interval_of_auc_leaves_out_chance_just_when_mann_and_whitney_do():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(60):
        result, p_ad = two_normals(rng, 9, 14, 0.9)
        test = stats.mannwhitneyu(p_ad[:9], p_ad[9:], use_continuity=False, method="asymptotic")
        low, high = result["intervals"]["auc"]
        outcomes.add((test.pvalue < 0.05, not low <= 0.5 <= high))
    assert outcomes == {(True, True), (False, False)}


@pytest.mark.parametrize("n_epochs", [1, 20])
def test_intervals_of_ten_people_a_side_hold_the_truth_nine_times_in_ten_or_more(n_epochs):
    rng, recall = np.random.default_rng(0), stats.norm.cdf(1.25)
    true = dict.fromkeys(("sensitivity", "balanced_accuracy", "f1"), recall)
    true |= {"auc": stats.norm.cdf(2.5 / 2**0.5), "mcc": 2 * recall - 1}
    samples = [two_normals(rng, 10, 10, 2.5, n_epochs)[0]["intervals"] for _ in range(200)]
    for name, value in true.items():
        assert np.mean([each[name][0] <= value <= each[name][1] for each in samples]) >= 0.9, name


def test_a_perfect_score_of_ten_people_a_side_is_not_certain():
    intervals = intervals_of(10, 10, 0, 10)
    for name in ("sensitivity", "balanced_accuracy", "auc", "f1", "mcc"):
        assert 0.6 < intervals[name][0] < 0.9 < intervals[name][1] == 1, name


def test_the_epochs_of_one_long_recording_count_as_little_more_than_one_person():
    people = np.repeat(range(10), [991] + [1] * 9)
    result = score([1] * 1000, [[0, 1]] * 1000, positive=1, people=people)
    assert result["intervals"]["sensitivity"] == pytest.approx(scipys_wilson(1, 1), abs=0.005)


def test_the_interval_of_the_brier_score_is_scipys_bootstrap():
    p_ad = np.random.default_rng(0).random(50)
    result = score([0] * 50, np.c_[1 - p_ad, p_ad], positive=1, people=range(50), n_boot=4000)
    expected = stats.bootstrap([p_ad**2], np.mean, method="percentile", random_state=0)
    assert result["intervals"]["brier"] == pytest.approx(expected.confidence_interval, abs=0.005)


def test_the_seed_decides_the_intervals():
    truth, p = predictions(30, 3)
    a, b, c = (score(truth, p, positive=1, people=np.arange(30), seed=s) for s in (1, 1, 2))
    assert a == b != c


@pytest.mark.parametrize(
    ("truth", "p", "people", "message"),
    [
        ([0, 1], [[1, 0], [0, 1]], ["a", "a"], "two classes"),
        ([0, 2], [[1, 0], [0, 1]], ["a", "b"], "from 0 to 1"),
        ([0, 1], [[1, 0], [np.nan, 1]], ["a", "b"], "finite"),
        ([0, 1], [[1, 0], [0, 1]], ["a"], "each row"),
    ],
)
def test_inconsistent_input_is_refused(truth, p, people, message):
    with pytest.raises(ValueError, match=message):
        score(truth, p, positive=1, people=people)
