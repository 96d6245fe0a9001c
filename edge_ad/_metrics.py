"""Scores of a classifier, with intervals that resample people and never single epochs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_BATCH_VALUES = 2**20  # resamples times rows held at once


def auc(truth: ArrayLike, scores: ArrayLike) -> float | None:
    """The chance that a true case outscores a false one, a tie counting half.

    Both have shape (n,). None unless both kinds of case are present.
    """
    cases, values = np.asarray(truth, dtype=bool), np.asarray(scores, dtype=np.float64)
    if cases.ndim != 1 or cases.shape != values.shape or np.isnan(values).any():
        raise ValueError(f"Expected a score for each case; got {values.shape} for {cases.shape}.")
    return _number(_weighted_auc(cases, values, np.ones((1, len(cases))))[0])


def score(
    truth: ArrayLike,
    probabilities: ArrayLike,
    *,
    positive: int,
    people: ArrayLike,
    inconclusive: ArrayLike | None = None,
    seed: int = 0,
    n_boot: int = 1000,
) -> dict[str, Any]:
    """Score one row a person, or one row an epoch.

    Each row's decision is its most probable class, abstentions included, so that abstaining
    cannot raise a score. Only `decided_accuracy` leaves them out.

    Parameters
    ----------
    truth : int, shape (n,)
        Each row's class, as a column of `probabilities`.
    probabilities : shape (n, n_classes)
    positive : int
        The class that sensitivity, specificity, precision and F1 set against the rest.
    people : shape (n,)
        Each row's person. A person has one class.
    inconclusive : bool, shape (n,), optional
    n_boot : int
        Resamples of people, drawn within each class. With 0 the result has no `intervals`.

    Returns
    -------
    dict
        Ready for JSON: `n`, each metric, `confusion[true][decided]`, and `intervals`, the
        central 95% of each metric's resamples as [low, high]. What is undefined is None.
        Past two classes, AUC is the mean of each class present against the rest, and the Brier
        score sums over classes (0 to 2) where it otherwise takes one class (0 to 1).
    """
    classes = np.asarray(truth, dtype=np.intp)
    p = np.asarray(probabilities, dtype=np.float64)
    ids, person = np.unique(np.asarray(people), return_inverse=True)
    abstained = np.zeros(len(classes), bool)
    if inconclusive is not None:
        abstained = np.asarray(inconclusive, dtype=bool)
    if p.ndim != 2 or {classes.shape, person.shape, abstained.shape} != {p.shape[:1]}:
        raise ValueError(f"Expected a class and a person for each row of shape {p.shape}.")
    n, n_classes = p.shape
    if not np.isfinite(p).all():
        raise ValueError("Probabilities must be finite.")
    if not np.isin([*classes, positive], range(n_classes)).all():
        raise ValueError(f"Classes must be from 0 to {n_classes - 1}.")
    class_of_person = np.zeros(len(ids), np.intp)
    class_of_person[person] = classes
    if (class_of_person[person] != classes).any():
        raise ValueError("A person has rows of two classes.")

    def measure(weights: Floats) -> dict[str, Floats]:
        return _metrics(classes, p, abstained, positive, weights)

    values = {name: _number(value[0]) for name, value in measure(np.ones((1, n))).items()}
    confusion = np.bincount(classes * n_classes + p.argmax(axis=1), minlength=n_classes**2)
    result = {"n": n, **values, "confusion": confusion.reshape(n_classes, n_classes).tolist()}
    if n_boot:
        counts = _resample(class_of_person, n_boot, seed)
        step = max(1, _BATCH_VALUES // max(n, 1))
        batches = [measure(counts[i : i + step, person]) for i in range(0, n_boot, step)]
        result["intervals"] = {
            name: _interval(np.concatenate([batch[name] for batch in batches])) for name in values
        }
    return result


def _resample(class_of_person: NDArray[np.intp], n_boot: int, seed: int) -> Floats:
    """How often each resample draws each person, shape (n_boot, n_people)."""
    rng = np.random.default_rng(seed)
    counts = np.zeros((n_boot, len(class_of_person)))
    for group in np.unique(class_of_person):
        members = np.flatnonzero(class_of_person == group)
        size = len(members)
        counts[:, members] = rng.multinomial(size, np.full(size, 1 / size), size=n_boot)
    return counts


def _metrics(
    classes: NDArray[np.intp],
    p: Floats,
    abstained: NDArray[np.bool_],
    positive: int,
    weights: Floats,
) -> dict[str, Floats]:
    """Each metric under each row of `weights`, shape (n_resamples, n). NaN where undefined."""
    n_classes = p.shape[1]
    is_true = np.eye(n_classes)[classes]
    is_decided = np.eye(n_classes)[p.argmax(axis=1)]
    is_hit = is_true * is_decided
    true, decided, hits = weights @ is_true, weights @ is_decided, weights @ is_hit
    total, right = true.sum(axis=1), hits.sum(axis=1)
    cases, called, found = true[:, positive], decided[:, positive], hits[:, positive]
    undefined = np.full(len(weights), np.nan)

    present = np.unique(classes)
    balanced = area = undefined
    if len(present) > 1:
        balanced = (hits[:, present] / true[:, present]).mean(axis=1)
        targets = [positive] if n_classes == 2 else present
        area = np.mean([_weighted_auc(classes == c, p[:, c], weights) for c in targets], axis=0)
    # Without both cases and others, precision is 0 or 1 whatever the model does.
    contrasted = len(present) > 1 and positive in present
    spread = (total**2 - (true**2).sum(axis=1)) * (total**2 - (decided**2).sum(axis=1))
    errors = (p - is_true) ** 2
    squared_error = errors[:, positive] if n_classes == 2 else errors.sum(axis=1)
    return {
        "accuracy": _ratio(right, total),
        "balanced_accuracy": balanced,
        "sensitivity": _ratio(found, cases),
        "specificity": _ratio(total - cases - called + found, total - cases),
        "precision": _ratio(found, called) if contrasted else undefined,
        "f1": _ratio(2 * found, cases + called) if contrasted else undefined,
        "mcc": _ratio(right * total - (true * decided).sum(axis=1), np.sqrt(spread)),
        "auc": area,
        "brier": _ratio(weights @ squared_error, total),
        "inconclusive": _ratio(weights @ abstained, total),
        "decided_accuracy": _ratio(
            weights @ (is_hit.sum(axis=1) * ~abstained), weights @ ~abstained
        ),
    }


def _weighted_auc(cases: NDArray[np.bool_], scores: Floats, weights: Floats) -> Floats:
    """The AUC under each row of `weights`, shape (n_resamples, n)."""
    others = np.flatnonzero(~cases)
    others = others[np.argsort(scores[others])]
    below = np.zeros((len(weights), len(others) + 1))
    np.cumsum(weights[:, others], axis=1, out=below[:, 1:])
    beaten = below[:, np.searchsorted(scores[others], scores[cases], "left")]
    beaten_or_tied = below[:, np.searchsorted(scores[others], scores[cases], "right")]
    wins = (weights[:, cases] * (beaten + beaten_or_tied)).sum(axis=1) / 2
    return _ratio(wins, weights[:, cases].sum(axis=1) * below[:, -1])


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    result = np.full(numerator.shape, np.nan)
    np.divide(numerator, denominator, out=result, where=denominator > 0)
    return result


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _interval(resamples: Floats) -> list[float] | None:
    defined = resamples[~np.isnan(resamples)]
    return [float(edge) for edge in np.quantile(defined, [0.025, 0.975])] if len(defined) else None
