"""Finding a model's sites among a recording's channels, by name and never by position."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from edge_ad._text import counted
from edge_ad.errors import InputError
from edge_ad.frontend.wiring import Wiring
from edge_ad.recordings.sites import (
    ALL_SITES,
    cap_numbers,
    derivation_of,
    derivations_of,
    link_of,
    quoted,
    site_of,
)

# Channel indices by site, for channels that share one reference.
_Group = dict[str, list[int]]

_ORDER = (*ALL_SITES, "A1", "A2")
_FEWEST_ON_A_SCALP_REFERENCE = 4
_USE_DEFAULT = "The default model takes any electrodes and any reference."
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
        f"), and this model needs one for all electrodes. {_USE_DEFAULT}",
    )


def fixed_wiring(ch_names: Sequence[str], sites: tuple[str, ...], most_missing: int) -> Wiring:
    """`sites` against one reference. Up to `most_missing` of them may be nowhere in the labels.

    Raises
    ------
    InputError
        As `match_sites` does.
    """
    named = {found.site for name in ch_names if (found := derivation_of(_unnumbered(name)))}
    present = [site for site in sites if site in named]
    if len(sites) - len(present) > most_missing:
        present = list(sites)
    traces = tuple((site, "reference") for site in present)
    return Wiring(tuple(match_sites(ch_names, present)), traces, sites)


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
        raise _unusable(ch_names, allowed) or InputError(
            f"The model needs two or more electrodes, and finds {' '.join(sites) or 'none'} among "
            f"the recording's {counted(len(ch_names), 'channel')}. If they are electrodes under "
            "other names, give them in order with --channels.",
            option="channels",
        )
    lost = tuple(site for site, _ in doubled if site in allowed and site not in sites)
    used = tuple(traces[index] for index in picks)
    return Wiring(tuple(picks), used, sites, lost)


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
            raise InputError(
                f"{name!r} is not an electrode of the 10-10 system, such as O1 or TP9."
            )
        if site in sites:
            raise InputError(f"{site} is listed twice in {text!r}. Name each electrode once.")
        sites.append(site)
    if not sites:
        raise InputError("The list of electrodes is empty. Write it like Fp1,Fp2,O1,O2.")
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
        "Several channels name the same electrode (",
        quoted(labels),
        "). List every channel in order with --channels, writing - for those to skip.",
        option="channels",
    )


def _unusable(ch_names: Sequence[str], wanted: Collection[str]) -> InputError | None:
    """The error for labels that look like `wanted` sites but are cap numbers, or come twice."""
    numbered = cap_numbers(ch_names)
    if numbers := [label for label in ch_names if label in numbered and site_of(label) in wanted]:
        return InputError(
            "The labels ",
            quoted(numbers),
            " are cap numbers, not 10-20 electrodes. Give each channel's electrode in order with "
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
    if error := _unusable(ch_names, missing):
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
            f"), and this model needs each electrode against a common reference. {_USE_DEFAULT}",
        )
    way_out = (
        f"This model needs all of its {n_needed}. {_USE_DEFAULT}"
        if usable
        else "If these are 10-20 electrodes under other names, give them in order with --channels."
    )
    return InputError(
        f"Missing electrodes: {', '.join(missing)}. The recording has ",
        quoted(ch_names),
        f". {way_out}",
        option=None if usable else "channels",
    )
