"""The page of one or more screened recordings."""

from pathlib import Path
from typing import Any, NamedTuple

from edge_ad.errors import WITHHELD, InputError
from edge_ad.reports.figures import recording as figures
from edge_ad.reports.identity import identify
from edge_ad.reports.observation import Observation
from edge_ad.reports.page import write_page
from edge_ad.reports.spectrum import load_controls
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import Screening

_SYNTHETIC = "The signal is synthetic"  # how the note of every such source begins


class Entry(NamedTuple):
    """A source with either its `error` or its `result`, and what was `seen` of its signal."""

    source: str
    error: str | None = None
    result: Result | None = None
    seen: Observation | None = None
    notes: tuple[str, ...] = ()
    synthetic: bool = False


class RecordingPage:
    """Collects screenings in turn. Nothing is drawn before `write`, so a live one never waits."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._watched: Observation | None = None

    def watch(self, screening: Screening) -> None:
        """Follow `screening`. Call this before its epochs are read."""
        self._watched = Observation(screening)

    def add(self, result: Result) -> None:
        """Give the final result of the screening last watched, or of one that never began."""
        seen, self._watched = self._watched, None
        if seen:
            seen.finish(result.p_ad)
        notes = tuple(n for n in result.notes if not n.startswith(_SYNTHETIC))
        synthetic = len(notes) < len(result.notes)
        self.entries.append(Entry(result.source, None, result, seen, notes, synthetic))

    def add_error(self, source: str, error: InputError) -> None:
        """List a source that could not be screened, dropping whatever was seen of it."""
        self._watched = None
        self.entries.append(Entry(source, error.public))

    def write(self, path: Path) -> None:
        """Draw the figures and write the page."""
        manifests = [entry.seen.manifest for entry in self.entries if entry.seen]
        write_page(
            path,
            "recording.html",
            entries=self.entries,
            draw=_draw,
            models=[identify(m) for i, m in enumerate(manifests) if manifests.index(m) == i],
            controls=load_controls(),
            fault_colours=figures.FAULT_COLOURS,
            withheld=WITHHELD,
        )


def _draw(seen: Observation, result: Result) -> dict[str, Any]:
    settings, comparison = seen.manifest.frontend, seen.spectra.compare()
    return {
        "probability": figures.probability(seen.timeline, seen.manifest),
        "quality": figures.quality(seen.timeline, settings.sites),
        "votes": figures.votes(settings.sites, result.channel_p_ad),
        "comparison": comparison,
        "spectrum": figures.spectrum(comparison),
        "band_power": figures.band_power(seen.spectra.band_shares()),
        "complexograms": figures.complexograms(seen.example, settings),
    }
