"""Feature selection by iterative neighbourhood component analysis (Tuncer et al. 2020).

NCA here gives each feature a weight, as in Yang et al. 2012 and MATLAB's fscnca. An example picks
a neighbour with probability proportional to exp(-Σ w² |difference|), and the weights raise the
chance that the neighbour is of its class, less Σ w² / n.

Throughout, examples of the same `group` may not be each other's neighbours. With people as the
groups, a feature that only tells who someone is earns nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from edge_ad.runtime.classifiers.neighbours import neighbour_vote

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]

_STEPS = 60
_BATCH = 16
_RATE = 0.25  # of the starting weight
_DEAD = 0.05  # of it too; a weight of 0 has no slope, so such features are dropped to save time
_PRUNING_STEPS = 5
_NEGLIGIBLE = 0.02  # of the largest pull on an example
_COLUMNS_AT_ONCE = 20
_CACHED_VALUES = 1 << 16


class Selection(NamedTuple):
    """The chosen columns, best first, and each example's vote among other groups' examples."""

    columns: Indices
    probabilities: Floats


def unit_range(examples: Floats) -> Floats:
    """Each column's least value and its span, shape (2, n_features); 1 if it is constant."""
    low, span = examples.min(axis=0), np.ptp(examples, axis=0)
    return np.array([low, np.where(span > 0, span, 1)], np.float32)


def nca_weights(x: Floats, label: Indices, group: NDArray[np.generic], seed: int) -> Floats:
    """A weight for each column of `x`, shape (n, n_features), by stochastic gradient ascent.

    Most weights end at 0. They are averaged over the steps, so that those which held out longer
    still rank higher.
    """
    rng, varying = np.random.default_rng(seed), np.flatnonzero(np.ptp(x, axis=0))
    found = np.zeros(x.shape[1], np.float32)
    if not len(varying):
        return found
    x = np.ascontiguousarray(x[:, varying])
    # From weights of 1, thousands of features give all probability to one neighbour and no slope.
    spread = _distances(x, rng.choice(len(x), _BATCH), np.ones(len(varying), "f4")).std(axis=1)
    start = float(np.sqrt(2 / spread.mean()))
    weights = np.full(len(varying), start, np.float32)
    mean, square = np.zeros_like(weights), 0.0
    order = np.concatenate([rng.permutation(len(x)) for _ in range(_STEPS * _BATCH // len(x) + 1)])
    for step, anchors in enumerate(order[: _STEPS * _BATCH].reshape(_STEPS, _BATCH), 1):
        slope = nca_gradient(x, label, group, weights, anchors, _NEGLIGIBLE)
        # Adam with one scale for all features, which keeps a weak feature's steps small.
        mean = 0.8 * mean + 0.2 * slope
        square = 0.9 * square + 0.1 * float(np.sum(slope**2)) / len(found)
        size = _RATE * start * (1 - step / (_STEPS + 1)) / np.sqrt(square / (1 - 0.9**step) + 1e-30)
        weights = np.abs(weights + np.float32(size / (1 - 0.8**step)) * mean)
        found[varying] += weights / _STEPS
        if step % _PRUNING_STEPS == 0:
            alive = weights >= _DEAD * min(start, weights.max())
            x, weights, mean, varying = (
                x.compress(alive, 1),
                weights[alive],
                mean[alive],
                varying[alive],
            )
    return found


def nca_gradient(
    x: Floats,
    label: Indices,
    group: NDArray[np.generic],
    weights: Floats,
    anchors: Indices,
    negligible: float = 0.0,
) -> Floats:
    """The objective's slope in `weights`, over the examples `anchors`.

    It skips the neighbours whose pull is a `negligible` share of the strongest one's.
    """
    apart = _distances(x, anchors, weights**2)
    picked = softmax(np.where(group[anchors, None] == group, -np.inf, -apart), axis=1)
    alike = label[anchors, None] == label
    pulls = (picked * ((picked * alike).sum(axis=1, keepdims=True) - alike)).astype(np.float32)
    total, block = np.zeros_like(weights), max(1, _CACHED_VALUES // x.shape[1])
    for anchor, pull in zip(anchors, pulls, strict=True):
        felt = np.flatnonzero(np.abs(pull) > negligible * np.abs(pull).max())
        for start in range(0, len(felt), block):
            rows = felt[start : start + block]
            gaps = x[rows]
            gaps -= x[anchor]
            total += pull[rows] @ np.abs(gaps, out=gaps)
    return np.asarray(2 * weights * (total / len(anchors) - 1 / len(x)), np.float32)


def best_count(
    x: Floats,
    label: Indices,
    group: NDArray[np.generic],
    weights: Floats,
    counts: tuple[int, int],
    k: int,
) -> Selection:
    """Try the heaviest `counts[0]`, ... `counts[1]` columns in a weighted kNN; the best set wins.

    Of equals it is the smallest.
    """
    ranked, n_classes = np.argsort(-weights, kind="stable")[: counts[1]], int(label.max()) + 1
    least = min(counts[0], len(ranked))
    votes = list(_growing_votes(x[:, ranked], least, label, group, k, n_classes))
    best = int(np.argmax([np.sum(voted.argmax(axis=1) == label) for voted in votes]))
    return Selection(ranked[: least + best], votes[best])


def _growing_votes(
    x: Floats, least: int, label: Indices, group: NDArray[np.generic], k: int, n_classes: int
) -> Iterator[Floats]:
    """Each example's vote by the first `least` columns of `x`, then by one more, up to all."""
    apart = np.where(group[:, None] == group, np.inf, _squared(x[:, : least - 1]))
    for start in range(least - 1, x.shape[1], _COLUMNS_AT_ONCE):
        added = x[:, start : start + _COLUMNS_AT_ONCE]
        after = apart + _squared(added)
        # Distances only grow, so whoever starts beyond the k-th's final distance is never near.
        reach = np.partition(after, min(k, len(x)) - 1)[:, [min(k, len(x)) - 1]]
        width = int((apart <= reach).sum(axis=1).max())
        shortlist = np.argpartition(apart, width - 1)[:, :width]
        close, their_label = np.take_along_axis(apart, shortlist, 1), label[shortlist]
        for column in added.T:
            close += (column[:, None] - column[shortlist]) ** 2
            yield neighbour_vote(close, their_label, k, n_classes)
        apart = after


def _squared(x: Floats) -> Floats:
    norms = np.einsum("ij,ij->i", x, x)
    return np.asarray(np.maximum(norms[:, None] - 2 * x @ x.T + norms, 0))


def _distances(x: Floats, anchors: Indices, scale: Floats) -> Floats:
    """Σ scale |difference| from each anchor to each example, shape (n_anchors, n).

    |a - b| = 2 max(a, b) - a - b takes one pass over the values where the plain form takes two.
    """
    block = max(1, _CACHED_VALUES // x.shape[1])
    larger, buffer = np.empty((len(anchors), len(x)), "f4"), np.empty((block, x.shape[1]), "f4")
    for start in range(0, len(x), block):
        rows = x[start : start + block]
        for index, anchor in enumerate(anchors):
            maxima = np.maximum(rows, x[anchor], out=buffer[: len(rows)])
            larger[index, start : start + block] = maxima @ scale
    sums = x @ scale
    return np.asarray(2 * larger - sums - sums[anchors, None])
