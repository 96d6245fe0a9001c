"""Showing a screening as plain lines."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from edge_ad.cli.output import note
from edge_ad.cli.report import RecordingReport
from edge_ad.cli.screening import show_epoch, show_result, show_start
from edge_ad.visits.plan import Watcher
from firmware_bridge.errors import RECONNECTING

if TYPE_CHECKING:
    from edge_ad.recordings.live.board import Live
    from edge_ad.runtime.result import Result
    from edge_ad.runtime.screening import EpochResult, Screening


class View(Watcher):
    """Prints a line for each event, as it happens, and feeds `report`."""

    watched = follows_samples = False

    def __init__(self, report: RecordingReport, *, as_json: bool) -> None:
        self._report = report
        self._as_json = as_json
        self._cause = ""

    def notify(self, text: str) -> None:
        if RECONNECTING in text:
            self._cause = text.partition(RECONNECTING)[0]
        self._print(lambda: note(text))

    def start(self, screening: "Screening", live: "Live") -> None:
        self._report.watch(screening)
        self._print(lambda: show_start(screening))

    def remind(self, notes: Sequence[str]) -> None:
        for remark in notes:
            note(f"  {remark}")

    def keeping(self, path: Path | None) -> None:
        if path:
            self._print(lambda: note(f"Recording to {path}"))

    def epoch(self, epoch: "EpochResult", second_opinions: Sequence["Result"] = ()) -> None:
        show_epoch(epoch, as_json=self._as_json)

    def finish(self, result: "Result") -> None:
        self._report.add(result)
        if self._cause and not self._as_json:  # it was printed when it happened
            notes = (each.replace(self._cause, "The board was lost.") for each in result.notes)
            result = replace(result, notes=tuple(notes))
        self._print(lambda: show_result(result, as_json=self._as_json))

    def linger(self, stopped: Callable[[], bool]) -> None:
        """Leave someone who is watching the time to read."""

    def _print(self, printing: Callable[[], None]) -> None:
        printing()
