"""Which of a file's channels are EEG, and what they are called."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.filters import narrowest
from edge_ad.recordings.nets import Position, net_sites
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Passband
from edge_ad.recordings.sites import (
    UNNAMED_REFERENCE,
    derivation_of,
    listing,
    names_other_signal,
    printable,
    site_listing,
    site_of,
    with_reference,
)
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.units import microvolts_per

_Value = TypeVar("_Value")


class Channel(NamedTuple):
    """What a file says about one channel.

    Attributes
    ----------
    unit : str
        As the file spells it; empty if it states none.
    reference : str or None
        As stated apart from the label: empty for the common one, None if unknown.
    name : str
        What the `Recording` calls it; set by `choose_channels`.
    """

    label: str
    unit: str = "µV"
    reference: str | None = None
    passband: Passband = Passband()
    bad: bool = False
    is_eeg: bool = True
    name: str = ""


def choose_channels(
    channels: Sequence[Channel], options: Options, positions: Sequence[Position] | None = None
) -> dict[int, Channel]:
    """The EEG channels by their index, named, and with what the sidecars say about them."""
    candidates = {
        index: channel._replace(label=printable(channel.label))
        for index, channel in enumerate(channels)
        if channel.is_eeg and not names_other_signal(channel.label)
    }
    others = [each.label for each in channels if not each.is_eeg and site_of(each.label)]
    eeg = _voltages(_with_sidecars(candidates, options), options)
    indices = list(eeg)
    names = options.names(_referenced_labels(list(eeg.values())))
    chosen = {indices[i]: eeg[indices[i]]._replace(name=name) for i, name in names.items()}
    if options.channels is None:
        chosen = _with_net_sites(chosen, positions, options)
    if any(channel.is_eeg for channel in chosen.values()):
        others += [each.name for each in chosen.values() if not each.is_eeg and site_of(each.name)]
        chosen = {index: channel for index, channel in chosen.items() if channel.is_eeg}
    if others:
        options.notes.append(f"Left out, as stated not to be EEG: {site_listing(others)}.")
    return chosen


def usual_wiring(n_channels: int, options: Options) -> Sequence[str] | None:
    """The sites to assume for a Cyton's 8 or 16 inputs, with a note, unless --channels has them."""
    if options.channels is not None or n_channels not in (8, 16):
        return None
    sites = USUAL_WIRING[:n_channels]
    options.notes.append(
        f"The file names no electrodes, so the usual Cyton wiring is assumed: {', '.join(sites)}. "
        "If yours differs, give --channels."
    )
    return sites


def look_up(labels: Iterable[str], stated: Mapping[str, _Value]) -> list[_Value | None]:
    """What `stated` holds for each of `labels`, under that label or another for its site."""
    exact = {printable(label).casefold(): value for label, value in stated.items()}
    by_site = {found: value for label, value in stated.items() if (found := derivation_of(label))}
    plain = {
        found.site: value
        for found, value in by_site.items()
        if found.reference == UNNAMED_REFERENCE
    }

    def find(label: str) -> _Value | None:
        if label.casefold() in exact or (found := derivation_of(label)) is None:
            return exact.get(label.casefold())
        return by_site.get(found, plain.get(found.site))

    return list(map(find, labels))


def _with_net_sites(
    chosen: dict[int, Channel], positions: Sequence[Position] | None, options: Options
) -> dict[int, Channel]:
    rows, names = list(chosen), [channel.name for channel in chosen.values()]
    if sum(map(bool, map(derivation_of, names))) > 1:  # the vertex may be named
        return chosen
    sites = net_sites(names, positions and [positions[row] for row in rows])
    if sites:
        pairs = ", ".join(f"{names[index]} as {site}" for index, site in sites.items())
        options.notes.append(
            f"The electrodes are taken for those of an EGI HydroCel net, by position: {pairs}. "
            "For another net, give --channels."
        )
    return chosen | {rows[i]: chosen[rows[i]]._replace(name=site) for i, site in sites.items()}


def _with_sidecars(channels: dict[int, Channel], options: Options) -> dict[int, Channel]:
    sidecars, merged = options.sidecars, {}
    rows = look_up((channel.label for channel in channels.values()), sidecars.channels)
    for (index, channel), row in zip(channels.items(), rows, strict=True):
        merged[index] = channel._replace(passband=narrowest(channel.passband, sidecars.passband))
        if row:
            merged[index] = channel._replace(
                unit=channel.unit or (row.unit if microvolts_per(row.unit) else ""),
                reference=channel.reference or row.reference or channel.reference,
                passband=narrowest(merged[index].passband, row.passband),
                bad=channel.bad or row.bad,
                is_eeg=row.is_eeg,
            )
    return merged


def _voltages(channels: dict[int, Channel], options: Options) -> dict[int, Channel]:
    """Those in a unit of voltage or in none, and those for whose garbled unit --unit stands in."""
    odd = {i: each for i, each in channels.items() if each.unit and not microvolts_per(each.unit)}
    sites = {index for index, channel in channels.items() if derivation_of(channel.label)}
    main = sites or channels.keys()
    all_odd = main <= odd.keys()
    garbled = [i for i in odd if i in main and (all_odd or odd[i].unit.upper().endswith("V"))]
    if garbled and options.unit:
        options.notes.append(
            f"The file's unit is no known voltage; {options.unit} is used, as asked."
        )
        channels = channels | {i: odd.pop(i)._replace(unit=options.unit) for i in garbled}
    elif garbled and all_odd:
        raise InputError(
            f"{options.source} has EEG in a unit that is not a voltage (",
            Quote(listing(list(dict.fromkeys(odd[index].unit for index in garbled)), 3)),
            "). If the header is garbled, give the unit with --unit uV, mV or V.",
            option="unit",
        )
    if left_out := [channel.label for index, channel in odd.items() if index in sites]:
        options.notes.append(f"Left out, as not in a unit of voltage: {site_listing(left_out)}.")
    return {index: channel for index, channel in channels.items() if index not in odd}


def _referenced_labels(channels: Sequence[Channel]) -> list[str]:
    """The labels, each with its reference if they differ: else pairs would pass for sites."""
    main = [channel for channel in channels if derivation_of(channel.label)] or channels
    stated = {each.reference.casefold() for each in main if each.reference is not None}
    return [
        with_reference(each.label, each.reference)
        if len(stated) > 1 and each.reference
        else each.label
        for each in channels
    ]
