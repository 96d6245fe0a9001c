"""Finding a model's sites among a recording's channels, by name and never by position."""

from collections.abc import Sequence

from edge_ad.errors import InputError
from edge_ad.recordings.sites import site_of


def match_sites(ch_names: Sequence[str], sites: Sequence[str]) -> list[int]:
    """The index in `ch_names` of each of `sites`.

    Raises
    ------
    InputError
        If a site is missing or cannot be told apart with certainty.
    """
    found = [site_of(name) for name in ch_names]
    missing = [site for site in sites if site not in found]
    if missing:
        raise InputError(f"Missing sites: {', '.join(missing)}.")
    return [found.index(site) for site in sites]


def sites_in(ch_names: Sequence[str]) -> tuple[str, ...]:
    """The sites that `match_sites` can find."""
    return tuple(dict.fromkeys(site for name in ch_names if (site := site_of(name))))


def parse_sites(text: str) -> tuple[str, ...]:
    """The sites of a comma-separated list."""
    names = text.split(",")
    if unknown := [name for name in names if not site_of(name)]:
        raise InputError(f"Not 10-20 sites: {', '.join(unknown)}.")
    return sites_in(names)
