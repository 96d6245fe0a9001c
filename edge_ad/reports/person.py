"""What an evaluation hands to its page, apart from the drawing so that it is cheap to import."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class PlottedPerson(NamedTuple):
    """One person as scored. Unless `usable`, the `probabilities` are the guess that stood in."""

    group: str
    probabilities: Sequence[float]
    usable: bool
    p_ad_by_site: Mapping[str, float]
