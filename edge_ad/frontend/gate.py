"""Whether an epoch with bad sites can still be used."""

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.quality import Fault
from edge_ad.frontend.scalp import positions
from edge_ad.frontend.settings import FrontEndSettings

_REACHED_BY_BLINKS = 0.4  # how far to the front, which takes in the row of F7, Fz and F8
_ABOVE_EYES = 0.8


class Gate:
    """Maps each site's fault to the faults that count, and the cause of a rejection if any.

    A blink reaches the sites behind the forehead too weakly to be seen, but still as slowing. It
    costs a fixed montage the epoch, and any other its frontal sites.
    """

    def __init__(self, settings: FrontEndSettings) -> None:
        self._bad_share = settings.quality.bad_share
        self._fp = np.isin(settings.sites, ("Fp1", "Fp2"))
        self._front = positions(settings.sites)[:, 1]

    def __call__(
        self, faults: NDArray[np.int8], groups: tuple[int, ...] | None
    ) -> tuple[NDArray[np.int8], str | None]:
        """`groups` are None for a fixed montage."""
        if not np.count_nonzero(faults):
            return faults, None
        if groups is not None:
            return self._flexible(faults.copy(), np.array(groups))
        if np.count_nonzero(faults) > self._bad_share * len(faults):
            return faults, _usual(faults)
        blink = np.count_nonzero(faults[self._fp] == Fault.ARTEFACT) == 2
        return faults, Fault.ARTEFACT.label if blink else None

    def _flexible(
        self, faults: NDArray[np.int8], groups: NDArray[np.intp]
    ) -> tuple[NDArray[np.int8], str | None]:
        """A broken electrode counts for nothing here, just as a missing one."""
        disturbed = faults == Fault.ARTEFACT
        judged = disturbed | (faults == Fault.NONE)
        above_eyes = judged & (self._front > _ABOVE_EYES)
        if np.count_nonzero(disturbed & above_eyes) >= max(2, np.count_nonzero(above_eyes) / 2):
            frontal = judged & (self._front > _REACHED_BY_BLINKS)
            faults[frontal], judged = Fault.ARTEFACT, judged & ~frontal
        for group in set(groups[faults == Fault.ARTEFACT].tolist()):
            # The last clean site of a group has nothing left to be set against.
            if np.count_nonzero(last := (groups == group) & (faults == Fault.NONE)) == 1:
                faults[last] = Fault.ARTEFACT
        if np.count_nonzero(disturbed & judged) > self._bad_share * np.count_nonzero(judged):
            return faults, Fault.ARTEFACT.label
        return faults, None if np.count_nonzero(faults == Fault.NONE) >= 2 else _usual(faults)


def _usual(faults: NDArray[np.int8]) -> str:
    return Fault(1 + int(np.bincount(faults)[1:].argmax())).label
