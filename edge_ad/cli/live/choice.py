"""Choosing between plain lines and a terminal's screen."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from edge_ad.cli.live.view import View
from edge_ad.cli.output import in_foreground
from edge_ad.cli.report import RecordingReport


@contextmanager
def open_view(
    report: RecordingReport | None = None,
    *,
    as_json: bool,
    duration: float | None,
    synthetic: bool = False,
) -> Iterator[View]:
    """The view that suits standard output. However the block ends, `report` is then written."""
    report = report or RecordingReport(None)
    with ExitStack() as stack:
        stack.callback(report.write)
        if as_json or not _has_screen():
            yield View(report, as_json=as_json)
        else:
            from edge_ad.cli.live.screen import ScreenView

            view = ScreenView(report, duration=duration, synthetic=synthetic)
            yield stack.enter_context(view.shown())


def _has_screen() -> bool:
    capable = os.environ.get("TERM", "").lower() not in ("", "dumb", "unknown")
    return capable and sys.stdout is not None and sys.stdout.isatty() and in_foreground()
