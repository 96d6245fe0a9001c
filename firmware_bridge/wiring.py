"""Which site is on which input of a board."""

import cmath
import math
from collections.abc import Mapping, Sequence
from itertools import product

from firmware_bridge.errors import SettingsError
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.scalp import ANGLES_10_10

UNUSED = "-"

_PRESETS = {
    "Back of the head, 4 electrodes": ("T5", "T6", "O1", "O2"),
    "OpenBCI order, 8 electrodes": USUAL_WIRING[:8],
    "OpenBCI order, 16 electrodes": USUAL_WIRING,
    "Whole 10-20 cap, 19 electrodes": (*USUAL_WIRING, "Fz", "Cz", "Pz"),
}


def presets(n_inputs: int) -> dict[str, tuple[str, ...]]:
    """Common wirings that fit a board, by a name to show, each with a label for every input."""
    return {
        name: wire(sites, n_inputs, "board")
        for name, sites in _PRESETS.items()
        if len(sites) <= n_inputs
    }


def preset_of(
    live: Sequence[bool], wiring: Sequence[str], wirings: Mapping[str, Sequence[str]]
) -> str | None:
    """The one of `wirings` that uses just the `live` inputs, unless `wiring` does that itself."""
    fitting = [name for name, each in wirings.items() if [s != UNUSED for s in each] == list(live)]
    return fitting[0] if fitting and [site != UNUSED for site in wiring] != list(live) else None


def wire(
    given: Sequence[str], n_inputs: int, board: str, option: str = "--channels"
) -> tuple[str, ...]:
    """A label for each of a board's inputs. Those after the last one named are unused."""
    if len(given) > n_inputs:
        raise SettingsError(
            f"{option} names {len(given)} inputs, but the {board} has {n_inputs}. "
            f"Give the electrode of each input in order, {UNUSED} for an unused one."
        )
    return (*given, *(UNUSED,) * (n_inputs - len(given)))


def fit(usual: Sequence[str], sites: Sequence[str]) -> tuple[str, ...]:
    """A wiring of `sites`, as far as the inputs go.

    Each takes its `usual` input, or else the free one whose usual site is nearest, or a spare one.
    """
    wiring = [site if site in sites else UNUSED for site in usual]
    inputs, rest = range(len(usual)), [site for site in sites if site not in usual]
    for index, site in sorted(
        product(inputs, rest), key=lambda pair: _apart(usual[pair[0]], pair[1])
    ):
        if wiring[index] == UNUSED and site not in wiring:
            wiring[index] = site
    return tuple(wiring)


def _apart(one: str, other: str) -> float:
    """The distance between two sites on a flat map of the head."""
    if one == UNUSED:
        return math.inf
    here, there = (ANGLES_10_10[site] for site in (one, other))
    return abs(
        cmath.rect(here[0], math.radians(here[1])) - cmath.rect(there[0], math.radians(there[1]))
    )


def channels_option(wiring: Sequence[str]) -> str:
    """The option that states `wiring`."""
    return "--channels " + ",".join(wiring).rstrip(f",{UNUSED}")
