"""How far the pooled probability may still move.

The interval covers the noise of this recording, never the model's error. Its constants were chosen
on ds004504 alone; docs/live.md has the method.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ad.runtime.manifest import AD, CONTROL
from edge_ad.runtime.voting import log_odds

# A person's state drifts, so n epochs say only as much as n ** 0.6 independent ones.
WORTH_EXPONENT = 0.6
# The usual standard deviation of 5 s epochs' log-odds, and as how many epochs it counts. Without
# it, a few epochs that happen to agree would look certain. The default measures 0.5, but with that
# the intervals held the final p_ad for only 92% of people.
_USUAL_SPREAD = 0.6
_USUAL_EPOCH_SECONDS = 5.0
USUAL_EPOCHS = 8
# One look would need 1.96. This keeps 95% over a look after every epoch, for five minutes.
STANDARD_ERRORS = 3.0


def usual_variance(epoch_seconds: float) -> float:
    """That of the log-odds of epochs of this length."""
    return float(_USUAL_SPREAD**2 * (_USUAL_EPOCH_SECONDS / epoch_seconds) ** WORTH_EXPONENT)


def bounds(
    pooled: NDArray[np.float64], n: int, odds: NDArray[np.float64], variance: float
) -> NDArray[np.float64]:
    """The probabilities of control and AD at the least and most AD-like end, shape (2, 2).

    `odds` are the sums of `n` epochs' log-odds of those two, and the sums of their squares.
    """
    reach = half_width(n, odds[0], odds[1], variance)
    reach[CONTROL] *= -1
    centres = log_odds(pooled[CONTROL]), log_odds(pooled[AD])
    return np.asarray(1 / (1 + np.exp(np.outer((1, -1), reach) - centres)))


def half_width(
    n: int, sums: NDArray[np.float64], squares: NDArray[np.float64], usual_variance: float
) -> NDArray[np.float64]:
    """Half the interval about the mean of `n` successive log-odds, given their sums and squares."""
    worth = n**WORTH_EXPONENT
    scatter = np.maximum(squares - sums**2 / n, 0)
    # Drift moves the mean along with the epochs, which hides n / worth epochs' scatter, not one's.
    variance = (scatter + USUAL_EPOCHS * usual_variance) / (n - n / worth + USUAL_EPOCHS)
    return np.asarray(STANDARD_ERRORS * np.sqrt(variance / worth))
