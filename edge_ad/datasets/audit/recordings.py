"""Checks of recordings and their channels: copies, order, length, offsets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from edge_ad._text import some
from edge_ad.datasets.audit.finding import Finding, finding
from edge_ad.datasets.audit.signal import Floats, Profile, correlations
from edge_ad.datasets.entries import Entry
from edge_ad.frontend.scalp import distances
from edge_ad.recordings.sites import site_of

MIN_ORDER_SITES = 12
_COPY_CORRELATION = 0.99999
_MIN_SCALP_FIT = 0.55
_MIN_SWAP_GAIN = 0.05
_LOUD_POWER = 25.0  # times the median channel's
_SHORT_SHARE = 0.2  # of the median length
_LARGE_OFFSET = 500.0  # µV


def copied_recordings(profiles: Sequence[Profile]) -> Iterator[Finding]:
    """Recordings with the same samples on all or some channels, whatever those are called."""
    copies: dict[frozenset[bytes], list[Profile]] = defaultdict(list)
    for profile in profiles:
        if digests := frozenset(filter(None, profile.digests)):
            copies[digests].append(profile)
    for same in (same for same in copies.values() if len(same) > 1):
        entries = [profile.entry for profile in same]
        message = f"{some([e.name for e in entries])} hold the same samples. Keep one."
        yield finding("duplicate_recording", message, entries)

    holders: dict[bytes, dict[Entry, str]] = defaultdict(dict)
    for first, *_ in copies.values():
        for name, digest in zip(first.ch_names, first.digests, strict=True):
            if digest and site_of(name):  # a clock or a counter may well repeat
                holders[digest].setdefault(first.entry, name)
    shared = defaultdict(list)
    for names in (names for names in holders.values() if len(names) > 1):
        shared[tuple(names)].append(next(iter(names.values())))
    for sharers, channels in shared.items():
        message = (
            f"{some([e.name for e in sharers])} hold the same samples on some channels "
            f"({some(channels)}). Find out which recording those belong to."
        )
        yield finding("duplicate_channel", message, sharers, channels=channels)


def copied_channels(profiles: Sequence[Profile]) -> Iterator[Finding]:
    """Channels that repeat another of the same recording, even rescaled or inverted."""
    affected = defaultdict(list)
    for profile in profiles:
        alike = np.abs(correlations(profile.halves.sum(axis=(0, 1)))) > _COPY_CORRELATION
        for twins in dict.fromkeys(tuple(np.flatnonzero(row)) for row in alike):
            names = tuple(profile.ch_names[i] for i in twins)
            if len(names) > 1 and any(map(site_of, names)):
                affected[names].append(profile.entry)
    for names, entries in affected.items():
        message = f"Channels {some(list(names))} are one signal in {_listed(entries)}."
        yield finding("duplicate_channel", message, entries, channels=list(names))


def dead_channels(profiles: Sequence[Profile]) -> Iterator[Finding]:
    """Sites that are flat or not finite for most of a recording."""
    affected = defaultdict(list)
    for profile in profiles:
        labelled = zip(profile.ch_names, profile.digests, strict=True)
        if dead := tuple(name for name, digest in labelled if not digest and site_of(name)):
            affected[dead].append(profile.entry)
    for names, entries in affected.items():
        message = f"No signal on {some(list(names))} in {_listed(entries)}."
        yield finding("flat_channel", message, entries, channels=list(names))


def channel_order(profiles: Sequence[Profile]) -> Iterator[Finding]:
    """Recordings in which neighbouring sites do not carry similar signal, as on a head they do."""
    swapped, scrambled = defaultdict(list), []
    for profile in profiles:
        sites = _quiet_sites(profile)
        if len(sites) < MIN_ORDER_SITES:
            continue
        alike = correlations(profile.covariances(sites).mean(axis=0)).mean(axis=0)
        fit, gain, (first, second) = _scalp_fit(alike, sites)
        if gain >= _MIN_SWAP_GAIN and fit + gain >= _MIN_SCALP_FIT:
            swapped[first, second].append(profile.entry)
        elif fit < _MIN_SCALP_FIT:
            scrambled.append(profile.entry)
    for pair, entries in swapped.items():
        message = (
            f"In {_listed(entries)}, the signals fit the scalp better with {pair[0]} and "
            f"{pair[1]} exchanged. Check the wiring and labels of these and the other channels."
        )
        yield finding("channel_order", message, entries, channels=list(pair))
    if scrambled:
        message = (
            f"In {_listed(scrambled)}, neighbouring electrodes do not carry similar signal: the "
            "channels may be in another order than their labels say, or hold no EEG."
        )
        yield finding("channel_order", message, scrambled, channels=[])


def _quiet_sites(profile: Profile) -> list[str]:
    """Without loose electrodes, which through the average would swamp every correlation."""
    sites = list(profile.rows)
    if len(sites) < MIN_ORDER_SITES:
        return sites
    power = np.diagonal(profile.covariances(sites).sum(axis=(0, 1)))
    return [s for s, p in zip(sites, power, strict=True) if p <= _LOUD_POWER * np.median(power)]


def _scalp_fit(alike: Floats, sites: list[str]) -> tuple[float, float, tuple[str, str]]:
    """How well likeness follows nearness, and the gain from the best exchange of two sites."""
    upper = np.triu_indices(len(sites), 1)
    pairs = list(combinations(range(len(sites)), 2))
    orders = np.tile(np.arange(len(sites)), (len(pairs) + 1, 1))
    for order, (i, j) in zip(orders[1:], pairs, strict=True):
        order[[i, j]] = j, i
    nearness = -distances(sites)[upper]
    likeness = alike[orders[:, upper[0]], orders[:, upper[1]]]
    scale = max(alike[upper].std(), 1e-9) * nearness.std() * len(nearness)
    fits = likeness @ (nearness - nearness.mean()) / scale
    i, j = pairs[fits[1:].argmax()]
    return float(fits[0]), float(fits[1:].max() - fits[0]), (sites[i], sites[j])


def lengths_and_offsets(profiles: Sequence[Profile]) -> Iterator[Finding]:
    """Recordings far shorter than the rest, in pieces, or far from zero."""
    usual = float(np.median([profile.seconds for profile in profiles]))
    if short := [p.entry for p in profiles if p.seconds < _SHORT_SHARE * usual]:
        message = f"Under a fifth of the usual {usual:.0f} s of signal in {_listed(short)}."
        yield finding("short_recording", message, short)
    if broken := [p.entry for p in profiles if p.runs > 1]:
        message = (
            f"The signal is in separate pieces in {_listed(broken)}. "
            "edge-ad cuts no epoch across a break; other tools may join them."
        )
        yield finding("discontinuous", message, broken)
    if shifted := [p.entry for p in profiles if p.offset > _LARGE_OFFSET]:
        message = (
            f"Offsets of up to {max(p.offset for p in profiles):,.0f} µV in {_listed(shifted)}. "
            "edge-ad removes them; a model given the stored values could learn them."
        )
        yield finding("offset", message, shifted)


def _listed(entries: list[Entry]) -> str:
    names = some([entry.name for entry in entries], 3)
    return f"{len(entries)} recordings ({names})" if len(entries) > 3 else names
