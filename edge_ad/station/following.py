"""Following a board's signal onto the display, while fitting and while recording."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from msgspec import structs

from edge_ad.frontend.labels import sites_in
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.quality import named_faults
from edge_ad.recordings.live.board import Live, open_live
from edge_ad.reports.wording import to_do
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import EpochResult, Screening
from edge_ad.station import signals
from edge_ad.station.display import Display
from edge_ad.station.state import Contact, Progress, State
from edge_ad.visits.plan import Plan, Watcher
from edge_ad.visits.visit import Visit
from firmware_bridge.block import Block
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.wiring import UNUSED, preset_of

# Shorter than a model's epoch, so that a mended electrode shows as such at once.
_FIT_SECONDS = 2.0


def fit(
    visit: Visit, settings: BoardSettings, display: Display, cancelled: Callable[[], bool]
) -> None:
    """Show the traces and the model's quality gate until `cancelled()`. Nothing is kept."""
    with open_live(settings, cancelled=cancelled, notify=display.notify) as live:
        recording = live.recording
        traces = signals.Traces(recording.ch_names, recording.sfreq)

        def blocks(picks: Sequence[int]) -> Iterator[Block]:
            for block in recording.blocks(range(len(recording.ch_names))):
                traces.add(block.samples)
                yield block._replace(samples=block.samples[list(picks)])

        model = visit.panel.first.for_channels(recording.ch_names)
        brief = structs.replace(model.montage.settings, epoch_seconds=_FIT_SECONDS)
        sites, montage = model.sites, replace(model.montage, settings=brief)
        frontend = model.engine.frontend(montage, replace(recording, blocks=blocks))
        with display.lock:
            wired, notices = sites_in(recording.ch_names), live.layout.notes
            display.show(phase="fitting", wired=wired, sites=sites, notices=notices)
            display.live, display.traces = live, traces
        for epoch in frontend.epochs():
            faults = named_faults(sites, epoch.faults.tolist())
            contact = _contact(faults, len(sites), epoch.rejected)
            display.show(contact=structs.replace(contact, preset=_likelier(display.state, faults)))


def _likelier(state: State, faults: Mapping[str, str]) -> str | None:
    """An input with nothing on it drifts to the converter's limit, stays flat or only hums."""
    live = [site != UNUSED and faults.get(site) in (None, "artefact") for site in state.wiring]
    return preset_of(live, state.wiring, state.board.wirings) if state.board else None


class Recorded(Watcher):
    """Shows a recording's progress. `started` says whether the board ever answered."""

    def __init__(self, display: Display, plan: Plan) -> None:
        self.started = False
        self._display, self._plan = display, plan
        self._complexogram: dict[str, object] | None = None

    def notify(self, text: str) -> None:
        self._display.notify(text)

    def start(self, screening: Screening, live: Live) -> None:
        self.started, self._screening = True, screening
        screening.observers.append(self._observe)
        self._traces = signals.Traces(live.recording.ch_names, live.recording.sfreq)
        with self._display.lock:
            self._display.show(phase="recording", progress=self._progress())
            self._display.live, self._display.traces = live, self._traces

    def stored_as(self, number: int) -> None:
        self._display.show(number=number)

    def samples(self, block: Block) -> None:
        self._traces.add(block.samples)

    def finish(self, result: Result) -> None:
        self._display.show(phase="saving")

    def _observe(self, epoch: Epoch, outcome: EpochResult) -> None:
        if not epoch.rejected:
            self._complexogram = signals.complexogram(epoch, self._screening.frontend.settings)
        contact = _contact(outcome.channels_left_out, len(epoch.faults), outcome.rejected)
        if unfamiliar := self._screening.evidence.unfamiliar():
            contact.advice.append(unfamiliar)
        self._display.show(progress=self._progress(), contact=contact)

    def _progress(self) -> Progress:
        return Progress(
            clean_seconds=self._screening.result().clean_seconds,
            min_seconds=self._screening.evidence.min_seconds,
            most_seconds=self._plan.longest,
            obstacle=self._screening.evidence.obstacle(),
            spectrum=signals.spectrum(self._screening.evidence.spectrum),
            complexogram=self._complexogram,
        )


def _contact(faults: Mapping[str, str], n_sites: int, rejected: str | None) -> Contact:
    return Contact(dict(faults), to_do(faults, n_sites, rejected))
