"""The papers' metrics, in per cent."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad._metrics import score
from edge_ad.runtime.manifest import AD

Percentages = list[float | None]


def percentages(
    label: NDArray[np.intp], probabilities: NDArray[np.floating], metrics: Sequence[str]
) -> Percentages:
    """Each of `metrics`, as `metrics.score` names them in any letter case, over all the rows."""
    found = score(label, probabilities, positive=AD, people=np.arange(len(label)), n_boot=0)
    return [None if (value := found[name.lower()]) is None else 100 * value for name in metrics]


def mean_of_folds(folds: Sequence[Percentages]) -> Percentages:
    """Each metric's mean over the folds in which it is defined."""
    defined = ([v for v in values if v is not None] for values in zip(*folds, strict=True))
    return [float(np.mean(values)) if values else None for values in defined]
