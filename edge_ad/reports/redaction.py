"""Keeping a file's own words off a page.

The readers never open a header's patient fields, but their notes and errors quote channel labels,
units, cells and other libraries' complaints, and a name or a date can stand in any of those. A
page gets passed on, so of all that is quoted it keeps only labels that name a site.
"""

import re

from edge_ad.recordings.sites import derivation_of, site_of

WITHHELD = "[withheld]"

# Every group is greedy, so that nothing inside a label can end it early.
_LISTS = (
    r"(?:Left out, as|Unusable, as|Resampled down) [^:]*: (.*)\.",
    r"Wiring(?: assumed [^:]*)?: (.*)",
    r"(?:The recording|and label; it) has (.*)\. (?:Use a model|If these|Export the)",
    r"The labels (.*) are cap numbers",
    r"states its unit as (.*), but --unit",
    r"labels channel \d+ (.*), but --channels",
    r"the file's order: (.*)\.",
)
_QUOTATIONS = (r" \((.*)\)", r" (['\"].*['\"])")
_OWN_ASIDES = r"\(edge-ad train --channels\)|\(a Cyton's is usually \d+\)"


def redact_note(note: str) -> str:
    """`note` without the labels that it lists, but for sites."""
    return _withhold(note, _spans(_LISTS, note))


def redact_error(message: str, source: str) -> str:
    """`message` about the file `source` without anything that it quotes from that file."""
    # Brackets and quotation marks in the file's name, or in our own advice, open no quotation.
    own = f"{re.escape(source)}|{_OWN_ASIDES}"
    masked = re.sub(own, lambda found: re.sub(r"[()'\"]", "_", found[0]), message)
    return _withhold(message, _spans(_LISTS, message) + _spans(_QUOTATIONS, masked))


def _spans(patterns: tuple[str, ...], text: str) -> list[tuple[int, int]]:
    return [found.span(1) for each in patterns if (found := re.search(each, text, re.DOTALL))]


def _withhold(text: str, spans: list[tuple[int, int]]) -> str:
    merged: list[tuple[int, int]] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        else:
            merged.append((start, stop))
    for start, stop in reversed(merged):
        text = text[:start] + _sites_only(text[start:stop]) + text[stop:]
    return text


def _sites_only(listed: str) -> str:
    items = re.split(r", | (?=\d+=)", listed)
    kept = [item for item in items if _names_a_site(re.sub(r"^\d{1,3}=", "", item))]
    return ", ".join(kept + [WITHHELD] * (len(kept) < len(items)))


def _names_a_site(label: str) -> bool:
    found = derivation_of(label)  # which takes any word for a reference, a surname too
    return found is not None and (not found.against_scalp or site_of(found.reference) is not None)
