"""What is fitted after the networks: the voters, probability scaling and familiar ranges."""

from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_softmax
from scipy.stats import median_abs_deviation

from edge_ad.frontend.traits import TRAITS
from edge_ad.runtime.manifest import AD, CONTROL, ProbabilityScaling
from edge_ad.runtime.voting import log_odds, scaled_probabilities, vote
from edge_ad.training.examples import even_weights

# Priors keep a handful of validation people from giving a wild probability scaling.
_LOG_SLOPE_SD = 1.0
_BIAS_SD = 0.5
# How far below and above the most extreme training people another amplifier may plausibly lie.
_MARGINS = {
    "amplitude": (0.5, 0.5),
    "slope": (0.3, 0.6),
    "flatness": (0.3, 0.3),
    "coupling": (0.1, 0.15),
    "spikiness": (0.2, 0.4),
    "waxing": (0.0, 1.0),
}
# Noise, or a tone, lies near 0 in these, so the lower margin is a share of the way there.
_MARGIN_SHARES = {"coupling": 2 / 3, "waxing": 1 / 3}
_OUTLIER_SDS = 6
_UNBOUNDED = (-1e6, 1e6)


def by_person(
    values: NDArray[np.float64], person: NDArray[np.str_], label: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.str_], NDArray[np.intp]]:
    """Each person's mean row of `values`, their ID and their class."""
    people, first = np.unique(person, return_index=True)
    return np.array([values[person == each].mean(axis=0) for each in people]), people, label[first]


def choose_voters(
    site_scores: NDArray[np.float64],
    good: NDArray[np.bool_],
    label: NDArray[np.intp],
    weights: NDArray[np.float64],
    least: int,
) -> NDArray[np.bool_]:
    """Iterative majority voting (Dogan et al., Algorithm 1 of the primate brain pattern paper).

    Sites are ranked by accuracy, and the best `least`, `least` + 1, ... vote in turn. The most
    accurate set wins; of equals the largest, which best survives a loose electrode.

    Parameters
    ----------
    site_scores : ndarray, shape (n_epochs, n_sites, n_classes)
    good : ndarray, shape (n_epochs, n_sites)
    label, weights : ndarray, shape (n_epochs,)
    """
    n_sites = good.shape[1]
    right = (site_scores.argmax(axis=2) == label[:, None]) & good
    ranked = np.argsort(-(weights @ right) / np.maximum(weights @ good, 1e-12), kind="stable")

    def accuracy(voters: NDArray[np.bool_]) -> float:
        return round(float(weights @ (vote(site_scores, voters, good).argmax(axis=1) == label)), 9)

    sizes = range(n_sites, min(least, n_sites) - 1, -1)
    return max((np.isin(np.arange(n_sites), ranked[:size]) for size in sizes), key=accuracy)


def fit_probability_scaling(
    scores: NDArray[np.float64],
    person: NDArray[np.str_],
    label: NDArray[np.intp],
    familiar: dict[str, tuple[float, float]],
    cohort: NDArray[np.str_] | None = None,
) -> ProbabilityScaling:
    """Platt scaling of people's pooled out-of-fold `scores` (n_epochs, n_classes)."""
    pooled, people, truth = by_person(scores, person, label)
    own = None if cohort is None else cohort[np.unique(person, return_index=True)[1]]
    weights = even_weights(people, truth, own) * len(people)

    def unpack(values: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        return float(np.exp(values[0])), np.r_[0.0, values[1:]]

    def cost(values: NDArray[np.float64]) -> Any:
        slope, bias = unpack(values)
        fit = log_softmax(slope * pooled + bias, axis=1)[np.arange(len(truth)), truth]
        prior = (values[0] / _LOG_SLOPE_SD) ** 2 + np.sum((values[1:] / _BIAS_SD) ** 2)
        return prior / 2 - weights @ fit

    slope, bias = unpack(minimize(cost, np.zeros(scores.shape[1])).x)
    fitted = ProbabilityScaling(
        slope=slope, bias=tuple(bias.tolist()), familiar=familiar, control_log_odds=0
    )
    controls = scaled_probabilities(pooled[truth == CONTROL], fitted)[:, AD]
    usual = np.average([log_odds(p) for p in controls], weights=weights[truth == CONTROL])
    return replace(fitted, control_log_odds=float(usual))


def familiar_ranges(
    traits: NDArray[np.float64], person: NDArray[np.str_]
) -> dict[str, tuple[float, float]]:
    """The span of people's median `traits` (n_epochs, n_traits), with a margin."""
    ranges = {}
    for name, column in zip(TRAITS, traits.T, strict=True):
        if not (shown := ~np.isnan(column)).any():
            ranges[name] = _UNBOUNDED
            continue
        people = np.unique(person[shown])
        values = np.array([np.median(column[shown & (person == each)]) for each in people])
        # One recording of noise among the people must not make noise familiar.
        reach = _OUTLIER_SDS * median_abs_deviation(values, scale="normal")
        usual = values[np.abs(values - np.median(values)) <= reach]
        below, above = _MARGINS[name]
        below = max(below, usual.min() * _MARGIN_SHARES.get(name, 0))
        ranges[name] = (float(usual.min() - below), float(usual.max() + above))
    return ranges
