"""A threshold with a stated rate of false alarms, by split conformal prediction.

A new healthy person's score is equally likely to take any rank among those of n volunteers like
them. So it exceeds the k-th lowest with a probability of (n + 1 - k) / (n + 1), whatever the model
and the amplifier.
"""

import math
from fractions import Fraction

from edge_ad.errors import InputError


def volunteers_needed(rate: float) -> int:
    """The fewest whose highest score is a threshold for `rate`."""
    return math.ceil(1 / _exact(rate)) - 1


def rank_for(rate: float, n_volunteers: int) -> int:
    """The k whose score a new healthy person exceeds at most at `rate`. It may be over n."""
    return math.ceil((n_volunteers + 1) * (1 - _exact(rate)))


def true_rate(rank: int, n_volunteers: int) -> tuple[float, float]:
    """The 95% interval of one clinic's rate, which depends on who happened to volunteer."""
    from scipy.special import betaincinv  # slow to load, and a station seldom needs it

    low, high = betaincinv(n_volunteers + 1 - rank, rank, [0.025, 0.975]).tolist()
    return low, high


def _exact(rate: float) -> Fraction:
    if not 0 < rate <= 0.5:
        raise InputError(
            f"The rate of false alarms must be above 0 and at most 0.5, not {rate:g}. "
            "For one in ten, give 0.1."
        )
    # As it was typed: in binary, 100 * (1 - 0.45) would round up past 55.
    return Fraction(str(rate))
