"""`edge-ad demo`."""

import click

from edge_ad.cli._output import note
from edge_ad.cli._screening import json_option, show_epoch, show_result, show_start

_SECONDS = 40
_SPEED = 40


@click.command("demo")
@json_option
def command(as_json: bool) -> None:
    """Screen synthetic EEG from a simulated board.

    Plays a healthy-looking and a slowed signal through a simulated Cyton+Daisy, the real serial
    driver and the default model. It needs no hardware or data, and shows nothing about accuracy.

    \b
    Example:
      edge-ad demo
    """
    from edge_ad.recordings.playback import synthetic_board
    from edge_ad.runtime.catalog import load_model
    from edge_ad.runtime.screening import Screening

    model = load_model()
    note(f"Synthetic EEG from a simulated Cyton+Daisy, played {_SPEED} times faster than life.")
    for slowed in (False, True):
        with synthetic_board(_SECONDS, slowed=slowed, speed=_SPEED) as recording:
            note("")
            screening = Screening(model, recording)
            show_start(screening)
            for epoch in screening.epochs():
                show_epoch(epoch, as_json=as_json)
            show_result(screening.result(), as_json=as_json)
    note("\nWith a real board: edge-ad stream --port /dev/ttyUSB0")
