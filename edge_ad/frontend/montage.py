"""A recording's labels, resolved once: which input is which site, the references, and who votes.

All that depends on whether a model's montage is fixed is decided here.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge_ad.frontend.labels import find_wiring, fixed_wiring
from edge_ad.frontend.quality import Fault
from edge_ad.frontend.scalp import own_average, positions, reference_matrix
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.frontend.wiring import Wiring

_MOST_MISSING = 2  # of a fixed montage, as when cleaning removed a bad electrode
# These three are in radii of the head, towards the front.
_REACHED_BY_BLINKS = 0.4  # which takes in the row of F7, Fz and F8
_ABOVE_EYES = 0.8
_VOTERS_DEPTH = 0.5  # of a full cap, from O1 forward to the row of P3

Gated = tuple[NDArray[np.int8], str | None]


@dataclass(frozen=True)
class Montage(ABC):
    """The `sites` of `settings` are the rows of each epoch, and `wiring` says where they come from.

    Attributes
    ----------
    needs_all_sites : bool
        Whether a bad site leaves a hole. Otherwise it is only one site fewer, so the sites may be
        few, and all at the front.
    dense_sites : int
        Fewer good sites than this are a sparse montage, whose traits need a correction.
    voters_depth : float
        How far in front of the rearmost good site a voter may lie.
    """

    settings: FrontEndSettings
    wiring: Wiring

    needs_all_sites: ClassVar[bool]
    dense_sites: ClassVar[int]
    voters_depth: ClassVar[float]

    @property
    def sites(self) -> tuple[str, ...]:
        """The rows of each epoch."""
        return self.wiring.sites

    @property
    def front(self) -> NDArray[np.float64]:
        """How far to the front each site lies."""
        return positions(self.sites)[:, 1]

    @property
    def reached_by_blinks(self) -> NDArray[np.bool_]:
        """Where a blink is too weak to be seen, but still reads as slowing."""
        return self.front > _REACHED_BY_BLINKS

    @property
    @abstractmethod
    def above_eyes(self) -> NDArray[np.bool_]:
        """The sites that show a blink."""

    @property
    @abstractmethod
    def fewest_for_median(self) -> int:
        """The working sites that a group needs, to be set against their median."""

    @abstractmethod
    def gate(self, faults: NDArray[np.int8], groups: NDArray[np.int8]) -> Gated:
        """The faults that count, and the cause if the epoch is to be rejected."""

    @abstractmethod
    def referencing(self, groups: NDArray[np.int8]) -> NDArray[np.float64]:
        """The (n_sites, n_sites) map to the model's reference. Bad sites have the group -1."""

    def voters(self, good: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Whose vote may count, of the `good` sites."""
        return rear_voters(self.sites, good, self.voters_depth)


class FixedMontage(Montage):
    """The model's own sites, against one reference. A blink costs it the epoch."""

    needs_all_sites = True
    dense_sites = 0
    voters_depth = np.inf

    @property
    def above_eyes(self) -> NDArray[np.bool_]:
        return np.array([site in ("Fp1", "Fp2") for site in self.sites])

    @property
    def fewest_for_median(self) -> int:
        return 3 if self.settings.reference == "average" else len(self.sites) + 1

    def gate(self, faults: NDArray[np.int8], groups: NDArray[np.int8]) -> Gated:
        if np.count_nonzero(faults) > self.settings.quality.bad_share * len(faults):
            return faults, _usual(faults)
        blinks = np.count_nonzero(faults[self.above_eyes] == Fault.ARTEFACT) == 2
        return faults, Fault.ARTEFACT.label if blinks else None

    def referencing(self, groups: NDArray[np.int8]) -> NDArray[np.float64]:
        average = self.settings.reference == "average"
        return reference_matrix(self.sites, groups >= 0, average=average)


class FlexibleMontage(Montage):
    """Whichever sites a recording has, under any references. A blink costs it the frontal ones."""

    needs_all_sites = False
    dense_sites = 14
    voters_depth = _VOTERS_DEPTH

    @property
    def above_eyes(self) -> NDArray[np.bool_]:
        return self.front > _ABOVE_EYES

    @property
    def fewest_for_median(self) -> int:
        return 2

    def gate(self, faults: NDArray[np.int8], groups: NDArray[np.int8]) -> Gated:
        """A broken electrode counts for nothing here, just as a missing one."""
        faults, disturbed = faults.copy(), faults == Fault.ARTEFACT
        judged = disturbed | (faults == Fault.NONE)
        above_eyes = judged & self.above_eyes
        if np.count_nonzero(disturbed & above_eyes) >= max(2, np.count_nonzero(above_eyes) / 2):
            frontal = judged & self.reached_by_blinks
            faults[frontal], judged = Fault.ARTEFACT, judged & ~frontal
        for group in set(groups[faults == Fault.ARTEFACT].tolist()):
            # The last clean site of a group has nothing left to be set against.
            if np.count_nonzero(last := (groups == group) & (faults == Fault.NONE)) == 1:
                faults[last] = Fault.ARTEFACT
        most = self.settings.quality.bad_share * np.count_nonzero(judged)
        if np.count_nonzero(disturbed & judged) > most:
            return faults, Fault.ARTEFACT.label
        return faults, None if np.count_nonzero(faults == Fault.NONE) >= 2 else _usual(faults)

    def referencing(self, groups: NDArray[np.int8]) -> NDArray[np.float64]:
        return own_average(groups)


def resolve_montage(settings: FrontEndSettings, ch_names: Sequence[str]) -> Montage:
    """What `settings` read of a recording with these labels.

    Raises
    ------
    InputError
        If too few of their sites are there.
    """
    if settings.flexible:
        wiring = find_wiring(ch_names, settings.allowed_sites)
        return FlexibleMontage(replace(settings, sites=wiring.sites), wiring)
    most_missing = min(_MOST_MISSING, int(settings.quality.bad_share * len(settings.sites)))
    return FixedMontage(settings, fixed_wiring(ch_names, settings.sites, most_missing))


def rear_voters(
    sites: Sequence[str], good: NDArray[np.bool_], depth: float = _VOTERS_DEPTH
) -> NDArray[np.bool_]:
    """Who votes where the montage is not fixed: the `good` sites that lie furthest back.

    Slowing shows best there, and the verdict then depends little on what else is wired.
    """
    front = np.where(good, positions(sites)[:, 1], np.inf)
    return np.asarray(good & (front < front.min(axis=-1, keepdims=True) + depth))


def _usual(faults: NDArray[np.int8]) -> str:
    return Fault(1 + int(np.bincount(faults)[1:].argmax())).label
