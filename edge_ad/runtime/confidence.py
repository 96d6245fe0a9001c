"""How far the pooled probability may still move, and whether the verdict has settled.

The interval covers the noise of this recording, never the model's error. Its constants were chosen
on ds004504 alone; docs/live.md has the method.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.pipeline import Epoch
from edge_ad.runtime.evidence import Evidence, Judgement
from edge_ad.runtime.manifest import AD, CONTROL
from edge_ad.runtime.voting import log_odds

# A person's state drifts, so n epochs say only as much as n ** 0.6 independent ones.
WORTH_EXPONENT = 0.6
# The usual standard deviation of 5 s epochs' log-odds, and as how many epochs it counts. Without
# it, a few epochs that happen to agree would look certain. The default measures 0.5, but with that
# the intervals held the final p_ad for only 92% of people.
_USUAL_SPREAD = 0.6
_USUAL_EPOCH_SECONDS = 5.0
_USUAL_EPOCHS = 8
# One look would need 1.96. This keeps 95% over a look after every epoch, for five minutes.
_STANDARD_ERRORS = 3.0


class Confidence:
    """Follows `evidence`, in constant memory."""

    def __init__(self, evidence: Evidence, epoch_seconds: float) -> None:
        self._evidence = evidence
        shortness = _USUAL_EPOCH_SECONDS / epoch_seconds
        self._usual_variance = _USUAL_SPREAD**2 * shortness**WORTH_EXPONENT
        self._sums = np.zeros((2, 2))  # of the log-odds of control and AD, and of their squares
        self._clean_now = False

    def interval(self) -> tuple[float, float] | None:
        """Where `p_ad` would end if the recording went on; None before any usable epoch."""
        if (bounds := self._bounds()) is None:
            return None
        return float(bounds[0, AD]), float(bounds[1, AD])

    def obstacle(self) -> str | None:
        """What the verdict still waits for, or None once it is settled."""
        if (bounds := self._bounds()) is None or self._evidence.signal_problems():
            return "more clean signal"
        if not self._clean_now:
            return "an epoch with every electrode clean"
        if self._evidence.leaning(bounds[0]) != self._evidence.leaning(bounds[1]):
            return "the interval to clear the thresholds"
        return None

    def summary(self) -> str:
        """A note for the result."""
        obstacle = self.obstacle()
        return f"Not settled: it needed {obstacle}." if obstacle else "Settled."

    def add(self, epoch: Epoch, judgement: Judgement | None) -> None:
        """Count the epoch that the evidence was last given."""
        # Where the montage is not fixed, a bad electrode is only a missing one.
        self._clean_now = not (epoch.rejected or (epoch.groups is None and epoch.faults.any()))
        if judgement is not None:
            control, ad = _log_odds(judgement.probabilities)
            self._sums += (control, ad), (control**2, ad**2)

    def _bounds(self) -> NDArray[np.float64] | None:
        """The probabilities of control and AD at the least and most AD-like end, shape (2, 2)."""
        if (pooled := self._evidence.pooled()) is None:
            return None
        sums, squares = self._sums
        reach = half_width(self._evidence.used, sums, squares, self._usual_variance)
        reach[CONTROL] *= -1
        return np.asarray(1 / (1 + np.exp(np.outer((1, -1), reach) - _log_odds(pooled.tolist()))))


def half_width(
    n: int, sums: NDArray[np.float64], squares: NDArray[np.float64], usual_variance: float
) -> NDArray[np.float64]:
    """Half the interval about the mean of `n` successive log-odds, given their sums and squares."""
    worth = n**WORTH_EXPONENT
    scatter = np.maximum(squares - sums**2 / n, 0)
    # Drift moves the mean along with the epochs, which hides n / worth epochs' scatter, not one's.
    variance = (scatter + _USUAL_EPOCHS * usual_variance) / (n - n / worth + _USUAL_EPOCHS)
    return np.asarray(_STANDARD_ERRORS * np.sqrt(variance / worth))


def _log_odds(probabilities: Sequence[float]) -> tuple[float, float]:
    return log_odds(probabilities[CONTROL]), log_odds(probabilities[AD])
