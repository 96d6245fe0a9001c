"""Finding a model's sites among a recording's channels, by name and never by position."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from edge_ad.errors import InputError
from edge_ad.recordings.sites import (
    cap_numbers,
    derivation_of,
    derivations_of,
    quoted,
    site_of,
)

# Channel indices by site, for channels that share one reference.
_Group = dict[str, list[int]]

_FEWEST_ON_A_SCALP_REFERENCE = 4
_USE_DEFAULT = "The default model takes any sites and any reference."
_MNE_DUPLICATE_SUFFIX = re.compile(r"-[0-9]+$")


def match_sites(ch_names: Sequence[str], sites: Sequence[str]) -> list[int]:
    """The index in `ch_names` of each of `sites`, all recorded against the same reference.

    Raises
    ------
    InputError
        If a site is missing or cannot be told apart with certainty.
    """
    groups = _groups(ch_names)
    complete = [group for group in groups if all(site in group for site in sites)]
    for group in complete:
        if all(len(group[site]) == 1 for site in sites):
            return [group[site][0] for site in sites]
    if complete:
        raise _repeated(
            [ch_names[i] for site in sites if len(complete[0][site]) > 1 for i in complete[0][site]]
        )
    missing = [site for site in sites if not any(site in group for group in groups)]
    if missing:
        raise _missing(ch_names, missing, len(sites))
    examples = [
        next(ch_names[group[site][0]] for site in sites if site in group)
        for group in groups
        if any(site in group for site in sites)
    ]
    raise InputError(
        "The channels have different references (",
        quoted(examples),
        f"), and this model needs one for all sites. {_USE_DEFAULT}",
    )


def sites_present(ch_names: Sequence[str], sites: Sequence[str], most_missing: int) -> list[str]:
    """Those of `sites` to match: all, unless `most_missing` or fewer are nowhere in the labels."""
    named = {found.site for name in ch_names if (found := derivation_of(_unnumbered(name)))}
    present = [site for site in sites if site in named]
    return present if len(sites) - len(present) <= most_missing else list(sites)


def sites_in(ch_names: Sequence[str]) -> tuple[str, ...]:
    """The largest set of sites that `match_sites` accepts, in the order of the channels."""
    usable = [
        tuple(site for site, indices in group.items() if len(indices) == 1)
        for group in _groups(ch_names)
    ]
    return max(usable, key=len, default=())


def parse_sites(text: str) -> tuple[str, ...]:
    """The sites of a list such as `fp1, T7`, under their usual names and in the order given."""
    sites: list[str] = []
    for name in text.replace(",", " ").split():
        site = site_of(name)
        if site is None:
            raise InputError(f"{name!r} is not a site of the 10-10 system, such as O1 or TP9.")
        if site in sites:
            raise InputError(f"{site} is listed twice in {text!r}. Name each site once.")
        sites.append(site)
    if not sites:
        raise InputError("The list of sites is empty. Write it like Fp1,Fp2,O1,O2.")
    return tuple(sites)


def _unnumbered(label: str) -> str:
    return _MNE_DUPLICATE_SUFFIX.sub("", label)


def _groups(ch_names: Sequence[str]) -> list[_Group]:
    derivations = {i: found for i, found in enumerate(derivations_of(ch_names)) if found}
    on_scalp = [found.reference for found in derivations.values() if found.against_scalp]
    # Many sites against one electrode, usually Cz, have a common reference like any other.
    chained = len(set(on_scalp)) > 1 or len(on_scalp) < _FEWEST_ON_A_SCALP_REFERENCE
    groups: defaultdict[str, _Group] = defaultdict(dict)
    for index, found in derivations.items():
        if not (found.against_scalp and chained):
            groups[found.reference].setdefault(found.site, []).append(index)
    return list(groups.values())


def _repeated(labels: Sequence[str]) -> InputError:
    return InputError(
        "Several channels name the same site (",
        quoted(labels),
        "). List every channel in order with --channels, writing - for those to skip.",
        option="channels",
    )


def unusable(ch_names: Sequence[str], wanted: Collection[str]) -> InputError | None:
    """The error for labels that look like `wanted` sites but are cap numbers, or come twice."""
    numbered = cap_numbers(ch_names)
    if numbers := [label for label in ch_names if label in numbered and site_of(label) in wanted]:
        return InputError(
            "The labels ",
            quoted(numbers),
            " are cap numbers, not 10-20 sites. Give each channel's site in order with "
            "--channels, or - to skip it.",
            option="channels",
        )
    named = {label: derivation_of(_unnumbered(label)) for label in ch_names}
    counts = Counter(named[label] for label in ch_names)
    twice = [
        label
        for label in ch_names
        if (found := named[label]) and found.site in wanted and counts[found] > 1
        if not found.against_scalp
    ]
    return _repeated(twice) if twice else None


def _missing(ch_names: Sequence[str], missing: Sequence[str], n_needed: int) -> InputError:
    if error := unusable(ch_names, missing):
        return error
    usable = sites_in(ch_names)
    if bipolar := [
        label
        for label, found in zip(ch_names, derivations_of(ch_names), strict=True)
        if found and found.against_scalp and (found.site in missing or not usable)
    ]:
        return InputError(
            "The channels are bipolar (",
            quoted(bipolar, 4),
            f"), and this model needs each site against a common reference. {_USE_DEFAULT}",
        )
    way_out = (
        f"This model needs all of its {n_needed}. {_USE_DEFAULT}"
        if usable
        else "If these are 10-20 sites under other names, give them in order with --channels."
    )
    return InputError(
        f"Missing sites: {', '.join(missing)}. The recording has ",
        quoted(ch_names),
        f". {way_out}",
        option=None if usable else "channels",
    )
