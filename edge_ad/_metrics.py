"""Scores of a classifier, with 95% intervals that count people and never single epochs.

Resampling ten people who were all right can only give [1, 1], so wherever a score has an interval
of Wilson's kind, that is used.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

_Z = 1.959963984540054  # of a central 95%
_METRICS = (
    *("accuracy", "balanced_accuracy", "sensitivity", "specificity", "precision", "f1", "mcc"),
    *("auc", "brier", "inconclusive", "decided_accuracy"),
)


class _Estimate(NamedTuple):
    value: float
    low: float
    high: float


def auc(truth: ArrayLike, scores: ArrayLike) -> float | None:
    """The chance that a true case outscores a false one, a tie counting half.

    Both have shape (n,). None unless both kinds of case are present.
    """
    cases, values = np.asarray(truth, dtype=bool), np.asarray(scores, dtype=np.float64)
    if cases.ndim != 1 or cases.shape != values.shape or np.isnan(values).any():
        raise ValueError(f"Expected a score for each case; got {values.shape} for {cases.shape}.")
    if cases.all() or not cases.any():
        return None
    others = np.sort(values[~cases])
    beaten = [np.searchsorted(others, values[cases], side) for side in ("left", "right")]
    return float(np.mean(beaten) / len(others))


def wilson(share: float, n: float) -> tuple[float, float]:
    """Wilson's 95% interval for a `share` of `n` independent cases."""
    pull = _Z**2 / n
    reach = (pull * (share * (1 - share) + pull / 4)) ** 0.5
    low, high = ((share + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1))
    return (low if share > 0 else 0.0), (high if share < 1 else 1.0)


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
        Random draws behind the intervals of MCC and the Brier score. With 0 the result has no
        `intervals` at all.

    Returns
    -------
    dict
        Ready for JSON: `n`, each metric, `confusion[true][decided]`, and `intervals`, each
        metric's as [low, high]. What is undefined is None.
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

    decided, present = p.argmax(axis=1), np.unique(classes)
    right, case, called = decided == classes, classes == positive, decided == positive
    everyone = np.ones(n, bool)
    confusion = np.bincount(classes * n_classes + decided, minlength=n_classes**2)
    confusion = confusion.reshape(n_classes, n_classes)
    errors = (p - np.eye(n_classes)[classes]) ** 2
    squared_error = errors[:, positive] if n_classes == 2 else errors.sum(axis=1)
    sizes = [_effective_people(person[classes == c]) for c in range(n_classes)]
    rng, n_draws = np.random.default_rng(seed), max(n_boot, 1)

    def share(hit: Flags, among: Flags) -> _Estimate:
        value = hit[among].mean()
        return _Estimate(value, *wilson(value, _effective_people(person[among])))

    found: dict[str, _Estimate] = {}
    for name, hit, among in (
        ("accuracy", right, everyone),
        ("sensitivity", called, case),
        ("specificity", ~called, ~case),
        ("inconclusive", abstained, everyone),
        ("decided_accuracy", right, ~abstained),
    ):
        if among.any():
            found[name] = share(hit, among)
    if n:
        found["brier"] = _resampled_mean(squared_error, person, class_of_person, rng, n_draws)
    if len(present) > 1:
        found["balanced_accuracy"] = _mean([share(right, classes == c) for c in present])
        targets = [positive] if n_classes == 2 else present
        # These share their people, so their errors are not taken to cancel.
        areas = [_area(classes == c, p[:, c], person) for c in targets]
        found["auc"] = _Estimate(*np.mean(areas, axis=0))
        if len(np.unique(decided)) > 1:
            found["mcc"] = _correlation(confusion, sizes, rng, n_draws)
        # Without both cases and others, precision is 0 or 1 whatever the model does.
        if case.any():
            # F1 rises with one share: that of the true calls among all who are cases or called.
            found["f1"] = _Estimate(*(2 * j / (1 + j) for j in share(case & called, case | called)))
            if called.any():
                found["precision"] = share(case, called)

    values = {name: float(found[name].value) if name in found else None for name in _METRICS}
    result = {"n": n, **values, "confusion": confusion.tolist()}
    if n_boot:
        result["intervals"] = {
            name: [float(end) for end in found[name][1:]] if name in found else None
            for name in _METRICS
        }
    return result


def _effective_people(person: Indices) -> float:
    """How many independent rows these are worth if each person's all agree (Kish's formula).

    No credit is given for disagreement within people: a sample without one person who is wrong
    throughout would then be taken to show that there is no such person.
    """
    rows = np.bincount(person).astype(np.float64)
    return float(len(person) ** 2 / (rows @ rows)) if len(person) else 0.0


def _mean(independent: Sequence[_Estimate]) -> _Estimate:
    """Newcombe's way to combine intervals: the distances to their ends add in squares."""
    value, low, high = np.transpose(independent)
    below, above = (np.linalg.norm(end - value) / len(value) for end in (low, high))
    return _Estimate(value.mean(), value.mean() - below, value.mean() + above)


def _area(cases: Flags, scores: Floats, person: Indices) -> _Estimate:
    """The AUC, and each true one from which it lies within chance (Newcombe 2006, method 5)."""
    value = auc(cases, scores) or 0.0
    m, n = _effective_people(person[cases]), _effective_people(person[~cases])
    true = np.linspace(0, 1, 10_001)
    shape = (1 - true) / (2 - true) + true / (1 + true)
    variance = true * (1 - true) * (1 + ((m + n) / 2 - 1) * shape) / (m * n)
    likely = true[(true - value) ** 2 <= _Z**2 * variance]
    return _Estimate(value, likely.min(initial=value), likely.max(initial=value))


def _correlation(
    confusion: Indices, sizes: Sequence[float], rng: np.random.Generator, n_draws: int
) -> _Estimate:
    """Matthews' coefficient. Each true class's decisions are drawn from Jeffreys' posterior."""
    tables = np.tile(confusion.astype(np.float64), (1 + n_draws, 1, 1))
    for c, row in enumerate(confusion):
        if row.any():
            tables[1:, c] = row.sum() * rng.dirichlet(sizes[c] * row / row.sum() + 0.5, n_draws)
    true, decided, total = tables.sum(axis=2), tables.sum(axis=1), float(confusion.sum())
    agreement = np.trace(tables, axis1=1, axis2=2) * total - (true * decided).sum(axis=1)
    spread = (total**2 - (true**2).sum(axis=1)) * (total**2 - (decided**2).sum(axis=1))
    value, *draws = agreement / np.sqrt(spread)
    return _around(value, draws)


def _resampled_mean(
    values: Floats,
    person: Indices,
    class_of_person: Indices,
    rng: np.random.Generator,
    n_draws: int,
) -> _Estimate:
    """The mean over rows. People are resampled within each class."""
    counts = np.zeros((n_draws, len(class_of_person)))
    for group in np.unique(class_of_person):
        members = np.flatnonzero(class_of_person == group)
        size = len(members)
        counts[:, members] = rng.multinomial(size, np.full(size, 1 / size), size=n_draws)
    draws = counts @ np.bincount(person, values) / (counts @ np.bincount(person))
    return _around(values.mean(), draws)


def _around(value: float, draws: ArrayLike) -> _Estimate:
    low, high = np.quantile(np.asarray(draws, np.float64), [0.025, 0.975])
    return _Estimate(value, min(low, value), max(high, value))
