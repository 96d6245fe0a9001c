"""What the audit reports."""

from collections.abc import Iterable
from dataclasses import dataclass

from edge_ad.datasets.entries import Entry


@dataclass(frozen=True)
class Finding:
    """Something in a dataset that could make a score misleading.

    Attributes
    ----------
    kind : str
        One of the kinds in docs/datasets.md.
    recordings, people : tuple of str
        Whom it concerns. Empty for a confound, which concerns whole groups.
    details : dict
        The channels or figures behind it, ready for JSON.
    """

    kind: str
    message: str
    recordings: tuple[str, ...]
    people: tuple[str, ...]
    details: dict[str, object]


def finding(kind: str, message: str, entries: Iterable[Entry] = (), **details: object) -> Finding:
    """A finding about `entries`."""
    entries = list(entries)
    people = tuple(dict.fromkeys(entry.person for entry in entries))
    return Finding(kind, message, tuple(entry.name for entry in entries), people, details)
