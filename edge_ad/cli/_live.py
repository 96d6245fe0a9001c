"""Where `stream` and `demo` show a screening as it runs: plain lines, or a terminal's screen."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from edge_ad.cli._output import note
from edge_ad.cli._report import RecordingReport
from edge_ad.cli._screening import show_epoch, show_result, show_start

if TYPE_CHECKING:
    from edge_ad.recordings.live import Live
    from edge_ad.runtime.evidence import Result
    from edge_ad.runtime.screening import EpochResult, Screening


class View:
    """Prints a line for each event, as it happens, and feeds the report."""

    watched = False

    def __init__(self, report: RecordingReport, *, as_json: bool) -> None:
        self._report = report
        self._as_json = as_json

    def notify(self, text: str) -> None:
        """Pass on a remark about the board or the file."""
        self._print(lambda: note(text))

    def start(self, screening: "Screening", live: "Live") -> None:
        """Follow `screening`, before its epochs are read."""
        self._report.watch(screening)
        self._print(lambda: show_start(screening))

    def remind(self, notes: Sequence[str]) -> None:
        """Show now what the result will repeat."""
        for remark in notes:
            note(f"  {remark}")

    def epoch(self, epoch: "EpochResult") -> None:
        """Show the epoch just scored."""
        show_epoch(epoch, as_json=self._as_json)

    def finish(self, result: "Result") -> None:
        """Give the final result of the screening, or of one that never began."""
        self._report.add(result)
        self._print(lambda: show_result(result, as_json=self._as_json))

    def linger(self, stopped: Callable[[], bool]) -> None:
        """Leave someone who is watching the time to read."""

    def _print(self, printing: Callable[[], None]) -> None:
        printing()


@contextmanager
def open_view(
    report: RecordingReport, *, as_json: bool, duration: float | None, synthetic: bool = False
) -> Iterator[View]:
    """The view that suits standard output. However the block ends, `report` is then written."""
    with ExitStack() as stack:
        stack.callback(report.write)
        if as_json or not _has_screen():
            yield View(report, as_json=as_json)
        else:
            from edge_ad.cli._live_screen import ScreenView

            view = ScreenView(report, duration=duration, synthetic=synthetic)
            yield stack.enter_context(view.shown())


def in_foreground() -> bool:
    """Whether the terminal is this command's to draw on, and not the shell's."""
    try:
        return os.tcgetpgrp(sys.stdout.fileno()) == os.getpgrp()
    except OSError:  # not the controlling terminal, so no shell shares it out
        return True


def _has_screen() -> bool:
    capable = os.environ.get("TERM", "").lower() not in ("", "dumb", "unknown")
    return capable and sys.stdout is not None and sys.stdout.isatty() and in_foreground()
