"""A cohort's recordings as other electrodes would have given them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from edge_ad.datasets.entries import Entry, Source
from edge_ad.frontend.labels import match_sites, sites_in
from edge_ad.recordings.recording import Recording
from firmware_bridge.block import Block

_BANANA = ("Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2")

# Each is a list of chains; a site alone keeps its reference. A headset's sites that clinical caps
# lack are left out, or for a Muse replaced by the nearest.
MONTAGES: dict[str, tuple[str, ...]] = {
    "T5 T6 O1 O2": ("T5", "T6", "O1", "O2"),
    "Emotiv": ("F7", "F3", "F4", "F8", "T3", "T4", "T5", "T6", "O1", "O2"),
    "bipolar": _BANANA,
    "Cyton": ("Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2"),
    "near a Muse": ("F7", "F8", "T3", "T4"),
    "T5 O1": ("T5", "O1"),
}


@dataclass(frozen=True)
class Derived:
    """The traces along `chains` of a recording that has one reference, skipping sites it lacks."""

    source: Source
    chains: tuple[str, ...]

    def read(self) -> Recording:
        whole = self.source.read()
        sites = sites_in(whole.ch_names)
        channel = dict(zip(sites, match_sites(whole.ch_names, sites), strict=True))
        traces: list[tuple[str, ...]] = []
        for chain in self.chains:
            present = [site for site in chain.split() if site in channel]
            traces += pairwise(present) if " " in chain else [(site,) for site in present]

        def blocks(picks: Sequence[int]) -> Iterator[Block]:
            needed = sorted({site for pick in picks for site in traces[pick]})
            for block in whole.blocks([channel[site] for site in needed]):
                row = dict(zip(needed, block.samples, strict=True))
                ends = [traces[pick] for pick in picks]
                samples = [row[first] - sum(row[site] for site in rest) for first, *rest in ends]
                yield block._replace(samples=np.array(samples))

        events = [event for event in whole.events if event.channel is None] + [
            event._replace(channel=index)
            for event in whole.events
            for index, trace in enumerate(traces)
            if event.channel in [channel[site] for site in trace]
        ]
        return replace(
            whole,
            ch_names=tuple("-".join(trace) for trace in traces),
            blocks=blocks,
            rails=None,
            events=tuple(events),
            passbands=whole.passbands and tuple(whole.passbands[channel[t[0]]] for t in traces),
        )

    def files(self) -> tuple[Path, ...]:
        return self.source.files()

    def options(self) -> dict[str, object]:
        return {**self.source.options(), "chains": self.chains}


def derived(entries: Sequence[Entry], chains: tuple[str, ...]) -> tuple[Entry, ...]:
    """`entries` through the montage of `chains`."""
    return tuple(replace(entry, source=Derived(entry.source, chains)) for entry in entries)
