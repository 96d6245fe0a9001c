"""The page of one or more screened recordings."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from edge_ad._atomic import keeping_earlier, write_atomically
from edge_ad.errors import WITHHELD, InputError
from edge_ad.reports import wording
from edge_ad.reports.destination import PAGE
from edge_ad.reports.identity import identify
from edge_ad.reports.observation import Observation
from edge_ad.reports.spectrum import band_shares, compare
from edge_ad.reports.subject import Subject
from edge_ad.runtime.controls import load_controls
from edge_ad.runtime.result import SYNTHETIC, Result, is_synthetic
from edge_ad.runtime.screening import Screening

_NO_GROUP = "no group"


class Entry(NamedTuple):
    """A source with either its `error` or its `result`, and what was `seen` of its signal."""

    source: str
    error: str | None = None
    result: Result | None = None
    seen: Observation | None = None
    notes: tuple[str, ...] = ()
    synthetic: bool = False
    subject: Subject = Subject()

    @property
    def heading(self) -> str:
        """For want of an ID: a file's name, but not a port's."""
        is_port = re.match(r"/dev/|COM[0-9]+$|lsl:|brainflow:", self.source)
        return "A live recording" if is_port and self.result else self.source


class RecordingPage:
    """Collects screenings in turn. Until `render`, nothing is drawn and no library loaded."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._watched: Observation | None = None
        self._rendered = (0, b"")

    def watch(self, screening: Screening) -> None:
        """Follow `screening`. Call this before its epochs are read."""
        self._watched = Observation(screening)

    def add(
        self, result: Result, seen: Observation | None = None, subject: Subject | None = None
    ) -> None:
        """Give the final result of the screening `seen`, or last watched, or that never began."""
        seen, self._watched = seen or self._watched, None
        if seen:
            seen.finish(result.p_ad)
        notes = tuple(n for n in wording.plain_notes(result) if not n.startswith(SYNTHETIC))
        self.entries.append(
            Entry(
                result.source, None, result, seen, notes, is_synthetic(result), subject or Subject()
            )
        )

    def add_error(self, source: str, error: InputError) -> None:
        """List a source that could not be screened, dropping whatever was seen of it."""
        self._watched = None
        self.entries.append(Entry(source, error.public))

    def render(self) -> bytes:
        """The page, which is drawn again only if it has new entries."""
        from edge_ad.reports.figures.recording import FAULT_COLOURS
        from edge_ad.reports.page import render_page

        if self._rendered[0] != len(self.entries):
            models = (identify(entry.seen.manifest) for entry in self.entries if entry.seen)
            html = render_page(
                "recording.html",
                entries=self.entries,
                draw=_draw,
                by_group=self._by_group(),
                draw_groups=_draw_groups,
                models={(m.manifest.name, m.fingerprint): m for m in models}.values(),
                controls=load_controls(),
                fault_colours=FAULT_COLOURS,
                withheld=WITHHELD,
                wording=wording,
            )
            self._rendered = (len(self.entries), html)
        return self._rendered[1]

    def _by_group(self) -> list[tuple[str, Counter[str]]]:
        counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for entry in self.entries:
            if entry.result:
                counts[entry.subject.group or _NO_GROUP][entry.result.verdict] += 1
        return sorted(counts.items())

    def write(self, path: Path, notify: Callable[[str], None] = lambda _: None) -> None:
        """Write all of the page or nothing. `notify` is told where an earlier one is kept."""
        html = self.render()
        PAGE.check(path)  # again, since the work may have taken hours
        with keeping_earlier(path, notify):
            write_atomically(path, html)


def _draw_groups(entries: Sequence[Entry]) -> object:
    from edge_ad.reports.figures.visits import by_group

    return by_group([(e.subject.group or _NO_GROUP, e.result) for e in entries if e.result])


def _draw(seen: Observation, result: Result) -> dict[str, Any]:
    from edge_ad.reports.figures import recording as figures

    settings, comparison = seen.manifest.frontend, compare(seen.spectrum)
    # Against their average, two sites are each other's mirror image: a map would show nothing.
    mirrored = len(settings.sites) == 2 and settings.reference == "average"
    return {
        "traces": list(zip(seen.traces, figures.traces(seen.traces), strict=True)),
        "probability": figures.probability(seen.timeline, seen.manifest),
        "quality": figures.quality(seen.timeline, settings.sites),
        "votes": figures.votes(settings.sites, result.channel_p_ad),
        "comparison": comparison,
        "spectrum": figures.spectrum(comparison),
        "band_power": [] if mirrored else figures.band_power(band_shares(seen.spectrum)),
        "complexograms": figures.complexograms(seen.example, settings),
    }
