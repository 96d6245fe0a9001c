"""What either engine makes of a person's epochs, as numbers and codes. See core/csrc/edge_ad.h."""

from collections.abc import Sequence
from enum import IntEnum, IntFlag, auto
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.pipeline import Epoch
from edge_ad.runtime.result import Verdict

NO_VOTE = -1

# For each member of a model: shape (n_sites, n_classes), where the whole head is one site.
Scores = Sequence[NDArray[np.float32]]


class Reason(IntFlag):
    """Why a verdict is inconclusive."""

    NO_EPOCH = auto()
    TOO_LITTLE_SIGNAL = auto()
    MANY_REJECTED = auto()
    UNLIKE_EEG = auto()
    ONLY_FRONTAL = auto()
    NEAR_THRESHOLD = auto()


class Wait(IntEnum):
    """What the stopping rule waits for."""

    NOTHING = 0
    SIGNAL = 1
    CLEAN_EPOCH = 2
    INTERVAL = 3


class Judgement(NamedTuple):
    """One usable epoch's probability of each class, and the class that each site favours."""

    probabilities: list[float]
    votes: list[int]


class Tally(NamedTuple):
    """The epochs so far. `probabilities` and `interval` are None before a usable one.

    `unfamiliar` has the index of each trait that is unlike EEG's, with a 1 if it is too high.
    `humming` says that most of the usable epochs were.
    """

    verdict: Verdict
    reasons: Reason
    waits_for: Wait
    used: int
    rejected: int
    usual_rejection: str | None
    unfamiliar: list[tuple[int, int]]
    humming: bool
    probabilities: list[float] | None
    interval: tuple[float, float] | None


class SiteTally(NamedTuple):
    """Each site's own result.

    Attributes
    ----------
    probabilities : ndarray, shape (n_sites, n_classes)
        NaN for a site that has not voted.
    faults : ndarray, shape (n_sites,)
        The usual fault of a site that was out of a quarter or more of the epochs.
    """

    probabilities: NDArray[np.float64]
    faults: NDArray[np.int8]


class Pool(Protocol):
    """Running sums over one person's epochs. Its size does not grow with their number."""

    def add(self, epoch: Epoch, scores: Scores | None) -> Judgement | None:
        """Vote on `epoch` and count it. A rejected one has no scores and no judgement."""

    def tally(self) -> Tally:
        """The verdict so far."""

    def by_site(self) -> SiteTally:
        """The same for each site."""
