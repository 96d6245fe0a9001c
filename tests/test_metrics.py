import json

import numpy as np
import pytest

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


def test_the_interval_of_sensitivity_is_binomial():
    from scipy.stats import binom

    truth = np.repeat([1, 0], 100)
    decided = np.repeat([1, 0], [70, 130])
    result = score(truth, np.eye(2)[decided], positive=1, people=np.arange(200), n_boot=4000)
    expected = binom.ppf([0.025, 0.975], 100, 0.7) / 100
    assert result["intervals"]["sensitivity"] == pytest.approx(expected, abs=0.011)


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
