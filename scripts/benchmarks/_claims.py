"""Targets and what was measured, as a table that can be pasted into the docs."""

import sys
from collections.abc import Iterable
from typing import NamedTuple

from edge_ad.reports.markdown import print_table


class Claim(NamedTuple):
    """A target, and what was measured against it."""

    what: str
    detail: str
    measured: str
    target: str
    met: bool


def report(claims: Iterable[Claim]) -> None:
    """Print the claims; exit with status 1 if one is not met."""
    found = list(claims)
    rows = [[*claim[:-1], "yes" if claim.met else "**no**"] for claim in found]
    print_table(["What", "Detail", "Measured", "Target", "Met"], rows)
    sys.exit(not all(claim.met for claim in found))
