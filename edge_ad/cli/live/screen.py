"""Keeping the live screen up to date, and what it leaves in the scrollback."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.text import Text

from edge_ad.cli.live.layout import Link, Scene, Standing, lay_out
from edge_ad.cli.live.terminal import borrowed_screen
from edge_ad.cli.live.view import View
from edge_ad.cli.output import note
from edge_ad.cli.report import RecordingReport
from edge_ad.cli.screening import describe
from edge_ad.frontend.labels import sites_in
from edge_ad.recordings.live.board import Live
from edge_ad.reports import wording
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import EpochResult, Screening

_LINGER_SECONDS = 2.0
_NAP_SECONDS = 0.1


class ScreenView(View):
    """Draws one screen, and holds back what would tear it until the screen has gone.

    The drawing thread reads only `_scene`, which is replaced whole, and the board's counters.
    """

    watched = follows_samples = True

    def __init__(self, report: RecordingReport, *, duration: float | None, synthetic: bool) -> None:
        super().__init__(report, as_json=False)
        self._scene = Scene(duration=duration, synthetic=synthetic)
        self._live: Live | None = None
        self._held: list[Callable[[], None]] = []
        self._reminders: Sequence[str] = ()

    @contextmanager
    def shown(self) -> Iterator["ScreenView"]:
        """Hold the terminal for the length of the block."""
        try:
            with borrowed_screen(self._draw):
                yield self
        finally:
            for printing in self._held:
                printing()
            super().remind(self._reminders)

    def notify(self, text: str) -> None:
        if sys.stderr.isatty():
            super().notify(text)
        else:
            note(text)
        if text:
            self._post(text if self._live is None else f"At {self._live.seconds:.0f} s: {text}")

    def start(self, screening: Screening, live: Live) -> None:
        super().start(screening, live)
        self._screening, self._live = screening, live
        self._scene = replace(
            self._scene,
            title=describe(screening),
            sites=screening.model.sites,
            wired=sites_in(screening.recording.ch_names),
            thresholds=screening.model.manifest.thresholds,
            min_seconds=screening.evidence.min_seconds,
            standing=None,
            finished=False,
        )

    def remind(self, notes: Sequence[str]) -> None:
        self._reminders = notes
        self._post(" ".join(notes))

    def keeping(self, path: Path | None) -> None:
        super().keeping(path)
        self._scene = replace(self._scene, recording=path is not None)

    def epoch(self, epoch: EpochResult, second_opinions: Sequence[Result] = ()) -> None:
        assert self._live is not None
        latency = time.monotonic() - self._live.heard
        standing = Standing(
            epoch=epoch,
            result=replace(self._screening.result(), second_opinions=tuple(second_opinions)),
            obstacle=self._screening.evidence.obstacle(),
            unfamiliar=self._screening.evidence.unfamiliar(),
            latency=latency,
        )
        self._scene = replace(self._scene, standing=standing)

    def finish(self, result: Result) -> None:
        super().finish(result)
        self._reminders = ()
        self._post(f"{result.source}: {wording.verdict(result)}")
        self._scene = replace(self._scene, finished=True, recording=False)

    def linger(self, stopped: Callable[[], bool]) -> None:
        until = time.monotonic() + _LINGER_SECONDS
        while time.monotonic() < until and not stopped():
            time.sleep(_NAP_SECONDS)

    def _print(self, printing: Callable[[], None]) -> None:
        self._held.append(printing)

    def _post(self, notice: str) -> None:
        self._scene = replace(self._scene, notices=(*self._scene.notices, notice))

    def _draw(self, console: Console) -> list[Text]:
        if (live := self._live) is None:
            return lay_out(self._scene, None, console)
        link = Link(live.seconds, time.monotonic() - live.heard, live.lost())
        return lay_out(self._scene, link, console)
