"""From traces under any references to the sites that they record.

Each trace joins a site to its reference. Sites that are joined, however indirectly, form a group
whose potentials are known relative to each other. A common reference gives one group, ipsilateral
ears give two, and bipolar chains one for each side and the midline.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.quality import Fault


class Solution(NamedTuple):
    """The sites' potentials from the working traces.

    Attributes
    ----------
    matrix : ndarray, shape (n_sites, n_traces)
    groups : ndarray, shape (n_sites,)
        The group of each site, or -1 if no working trace reaches it.
    faults : ndarray, shape (n_sites,)
        For each site that is out of reach, the fault of its first trace, or that it has none.
    """

    matrix: NDArray[np.float64]
    groups: NDArray[np.int8]
    faults: NDArray[np.int8]


class Wiring(NamedTuple):
    """The channels `picks` of a recording, each as the pair of a site and its reference.

    `doubled` are the sites that were left out because several channels name them.
    """

    picks: tuple[int, ...]
    traces: tuple[tuple[str, str], ...]
    sites: tuple[str, ...]
    doubled: tuple[str, ...] = ()

    @property
    def on_scalp(self) -> bool:
        """Whether some reference is itself one of the `sites`."""
        return any(reference in self.sites for _, reference in self.traces)

    def solve(self, faults: NDArray[np.int8]) -> Solution:
        """Use the traces without `faults`, shape (n_traces,).

        A site that is missing, marked bad or flat is thus one case: no working trace reaches it.
        """
        n_traces = len(self.traces)
        # Each node's potential as a sum of traces, relative to the root of its tree.
        potential: defaultdict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(n_traces))
        root: dict[str, str] = {}
        for index in np.flatnonzero(faults == 0):
            site, reference = self.traces[index]
            joining, kept = root.setdefault(site, site), root.setdefault(reference, reference)
            if joining != kept:
                shift = potential[reference] - potential[site] + (np.arange(n_traces) == index)
                for node in [node for node in root if root[node] == joining]:
                    root[node], potential[node] = kept, potential[node] + shift
        roots = list(dict.fromkeys(root[site] for site in self.sites if site in root))

        def first_fault(site: str) -> int:
            own = (fault for fault, trace in zip(faults, self.traces, strict=True) if site in trace)
            return next(own, Fault.MISSING)

        return Solution(
            np.array([potential[site] for site in self.sites]),
            np.array([roots.index(root[s]) if s in root else -1 for s in self.sites], np.int8),
            np.array([0 if s in root else first_fault(s) for s in self.sites], np.int8),
        )

    def notes(self) -> list[str]:
        """What the user should know of this wiring."""
        notes = []
        if self.doubled:
            notes.append(f"Left out, as several channels name each: {' '.join(self.doubled)}.")
        if (n_groups := self.solve(np.zeros(len(self.traces), np.int8)).groups.max() + 1) > 1:
            notes.append(
                f"The channels' references join the electrodes into {n_groups} groups, each read "
                "against its own average. This was tested only on montages derived from "
                "recordings with one reference."
            )
        return notes
