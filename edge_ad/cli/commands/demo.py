"""`edge-ad demo`."""

from contextlib import suppress
from pathlib import Path

import click

from edge_ad.cli.interrupt import stop_requests
from edge_ad.cli.live.choice import open_view
from edge_ad.cli.options import json_option
from edge_ad.cli.output import note
from edge_ad.cli.report import RecordingReport, report_option

_SECONDS = 40
_SPEED = 40
_WATCHED_SPEED = 5


@click.command("demo")
@report_option
@json_option
def command(report_path: Path | None, as_json: bool) -> None:
    """Screen synthetic EEG from a simulated board.

    Plays a healthy-looking and a slowed signal through a simulated Cyton+Daisy, the real serial
    driver and the default model. It needs no hardware or data, and shows nothing about accuracy.

    \b
    Example:
      edge-ad demo --report demo.html
    """
    with stop_requests() as stopped:
        from edge_ad.recordings.live.playback import synthetic_board
        from edge_ad.runtime.catalog import load_model
        from edge_ad.runtime.screening import Screening
        from firmware_bridge.drivers.driver import Cancelled

        report, model = RecordingReport(report_path), load_model()
        with (
            open_view(report, as_json=as_json, duration=_SECONDS, synthetic=True) as view,
            suppress(Cancelled),
        ):
            speed = _WATCHED_SPEED if view.watched else _SPEED
            view.notify(
                "Synthetic EEG from a simulated Cyton+Daisy, "
                f"played {speed} times faster than real time."
            )
            for slowed in (False, True):
                with synthetic_board(
                    _SECONDS, slowed=slowed, speed=speed, cancelled=stopped
                ) as live:
                    view.notify("")
                    screening = Screening(model, live.recording)
                    view.start(screening, live)
                    for epoch in screening.epochs():
                        view.epoch(epoch)
                    view.finish(screening.result())
                view.linger(stopped)
                if stopped():
                    break
        if stopped():
            raise click.Abort
    note("\nWith a real board: edge-ad stream --port /dev/ttyUSB0")
