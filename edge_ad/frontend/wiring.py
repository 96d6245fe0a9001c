"""From traces under any references to the sites that they record.

Each trace joins a site to its reference. Sites that are joined, however indirectly, form a group
whose potentials are known relative to each other. A common reference gives one group, ipsilateral
ears give two, and bipolar chains one for each side and the midline.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad._text import counted
from edge_ad.errors import InputError
from edge_ad.frontend.montage import unusable
from edge_ad.recordings.sites import ALL_SITES, derivations_of, link_of, site_of

_ORDER = (*ALL_SITES, "A1", "A2")


class Solution(NamedTuple):
    """The sites' potentials from the working traces.

    Attributes
    ----------
    matrix : ndarray, shape (n_sites, n_traces)
    groups : tuple of int
        The group of each site, or -1 if no working trace reaches it.
    is_identity : bool
        Whether the traces are the sites as they are, as with one reference and no fault.
    """

    matrix: NDArray[np.float32]
    groups: tuple[int, ...]
    is_identity: bool


class Wiring(NamedTuple):
    """The channels `picks` of a recording, each as the pair of a site and its reference.

    `on_scalp` says whether some reference is itself one of the `sites`.
    """

    picks: tuple[int, ...]
    traces: tuple[tuple[str, str], ...]
    sites: tuple[str, ...]
    on_scalp: bool
    doubled: tuple[str, ...] = ()

    def solve(self, working: NDArray[np.bool_]) -> Solution:
        """Use the traces that are `working`, shape (n_traces,)."""
        return _solve(self, tuple(working.tolist()))

    def site_faults(self, faults: NDArray[np.int8], groups: Sequence[int]) -> NDArray[np.int8]:
        """For each site that is out of reach, the fault of its first trace."""
        found = np.zeros(len(self.sites), np.int8)
        for row in (row for row, group in enumerate(groups) if group < 0):
            found[row] = next(
                fault
                for fault, trace in zip(faults, self.traces, strict=True)
                if self.sites[row] in trace
            )
        return found

    def notes(self) -> list[str]:
        """What the user should know of this wiring."""
        notes = []
        if self.doubled:
            notes.append(f"Left out, as several channels name each: {' '.join(self.doubled)}.")
        if (n_groups := len(set(self.solve(np.ones(len(self.picks), bool)).groups))) > 1:
            notes.append(
                f"The channels' references join the sites into {n_groups} groups, each read "
                "against its own average. This was tested only on montages derived from "
                "recordings with one reference."
            )
        return notes


def find_wiring(ch_names: Sequence[str], allowed: Collection[str] = ALL_SITES) -> Wiring:
    """All the `allowed` sites that `ch_names` record, from front to back.

    Raises
    ------
    InputError
        If there are fewer than two.
    """
    traces = {}
    for index, found in enumerate(derivations_of(ch_names)):
        if found:
            reference = site_of(found.reference) or found.reference
            # A chain may reach an allowed site through others.
            if reference != found.site and (found.site in allowed or reference in ALL_SITES):
                traces[index] = (found.site, reference)
    if len(references := {reference for _, reference in traces.values()}) > 1:
        links = ((index, link_of(name)) for index, name in enumerate(ch_names))
        traces |= {
            i: link for i, link in links if link and link[0] != link[1] and references >= {*link}
        }
    counts = Counter(traces.values())
    # Chains share traces. But two channels for one site and reference cannot both be right.
    doubled = [trace for trace, n in counts.items() if n > 1 and trace[1] not in ALL_SITES]
    # Where there are several ways to a site, the first wins: the most used reference.
    usage = Counter(reference for _, reference in traces.values())
    picks = sorted(
        (index for index, trace in traces.items() if trace not in doubled),
        key=lambda index: (-usage[traces[index][1]], _ORDER.index(traces[index][0])),
    )
    reached = {node for index in picks for node in traces[index]}
    sites = tuple(site for site in ALL_SITES if site in reached and site in allowed)
    if len(sites) < 2:
        raise unusable(ch_names, allowed) or InputError(
            f"The model needs two or more sites, and finds {' '.join(sites) or 'none'} among the "
            f"recording's {counted(len(ch_names), 'channel')}. If they are sites under other "
            "names, give them in order with --channels.",
            option="channels",
        )
    lost = tuple(site for site, _ in doubled if site in allowed and site not in sites)
    used = tuple(traces[index] for index in picks)
    on_scalp = any(reference in sites for _, reference in used)
    return Wiring(tuple(picks), used, sites, on_scalp, lost)


@lru_cache(maxsize=64)
def _solve(wiring: Wiring, working: tuple[bool, ...]) -> Solution:
    n_traces = len(working)
    # Each node's potential as a sum of traces, relative to the root of its tree.
    potential: defaultdict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(n_traces))
    root: dict[str, str] = {}
    for index in np.flatnonzero(working):
        site, reference = wiring.traces[index]
        joining, kept = root.setdefault(site, site), root.setdefault(reference, reference)
        if joining != kept:
            shift = potential[reference] - potential[site] + (np.arange(n_traces) == index)
            for node in [node for node in root if root[node] == joining]:
                root[node], potential[node] = kept, potential[node] + shift
    roots = list(dict.fromkeys(root[site] for site in wiring.sites if site in root))
    groups = tuple(roots.index(root[site]) if site in root else -1 for site in wiring.sites)
    matrix = np.array([potential[site] for site in wiring.sites], np.float32)
    return Solution(matrix, groups, np.array_equal(matrix, np.eye(n_traces)))
