"""`edge-ad stream`."""

from dataclasses import replace
from pathlib import Path

import click

from edge_ad.cli._interrupt import stop_requests
from edge_ad.cli._output import emit, note
from edge_ad.cli._screening import (
    json_option,
    min_seconds_option,
    model_option,
    show_epoch,
    show_result,
    show_start,
)
from edge_ad.errors import InputError
from firmware_bridge.errors import DeviceError, SettingsError


@click.command("stream")
@click.option("--port", metavar="PATH", help="The serial port, or a BrainFlow board's address.")
@click.option(
    "--board",
    default="auto",
    show_default=True,
    metavar="B",
    help="auto (a Cyton, with or without Daisy), cyton, cyton-daisy, freeeeg32, text, "
    "or brainflow:NAME.",
)
@click.option("--lsl", metavar="NAME", help="Read this LSL stream instead of a board.")
@click.option(
    "--channels",
    metavar="A,B",
    help="The site of each input in order; - skips one.  [default: the board's usual wiring]",
)
@click.option("--gain", type=int, metavar="N", help="[default: 24 on a Cyton, 8 on a FreeEEG32]")
@click.option("--sfreq", type=float, metavar="HZ", help="A text board's rate.")
@click.option("--unit", metavar="uV|mV|V", help="The unit of a text board or an LSL stream.")
@click.option(
    "--baud", type=click.IntRange(min=1), metavar="N", help="A text board's.  [default: 115200]"
)
@model_option
@min_seconds_option
@click.option("--duration", type=float, metavar="S", help="Stop after S seconds of signal.")
@click.option(
    "--record", type=click.Path(path_type=Path), metavar="F.bdf", help="Keep the raw samples."
)
@click.option("--force", is_flag=True, help="Let --record replace a file.")
@json_option
def command(
    port: str | None,
    board: str,
    lsl: str | None,
    channels: str | None,
    gain: int | None,
    sfreq: float | None,
    unit: str | None,
    baud: int | None,
    model_name: str | None,
    min_seconds: float | None,
    duration: float | None,
    record: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Screen live EEG from a board.

    Prints each epoch, then the pooled result at --duration or Ctrl-C. A lost board is waited for
    for 10 s; after that the result so far is printed and the exit status is 3.

    \b
    Example:
      edge-ad stream --port /dev/ttyUSB0 --duration 120 --record rest.bdf
    """
    source = port or (board if lsl is None else f"lsl:{lsl}")
    with stop_requests() as stopped:
        from edge_ad.recordings.live import open_live
        from edge_ad.runtime.catalog import choose_model, load_model
        from edge_ad.runtime.screening import Screening
        from firmware_bridge.driver import Cancelled, NotAnswering, Settings

        wiring = None if channels is None else tuple(name.strip() for name in channels.split(","))
        settings = Settings(board, port, lsl, wiring, gain, sfreq, unit, baud)
        screening = None
        try:
            named = None if model_name is None else load_model(model_name)
            with open_live(
                settings,
                duration=duration,
                record=record,
                overwrite=force,
                cancelled=stopped,
                notify=note,
            ) as live:
                model = named or choose_model(None, live.recording.ch_names)
                screening = Screening(model, live.recording, min_seconds)
                show_start(screening)
                for remark in live.recording.notes:  # now, while the wiring can still be mended
                    note(f"  {remark}")
                for epoch in screening.epochs():
                    show_epoch(epoch, as_json=as_json)
                result = screening.result()
                show_result(replace(result, notes=result.notes + live.remarks()), as_json=as_json)
        except Cancelled:
            _show_no_signal(source, model_name, "stopped before the board answered", as_json)
        except NotAnswering:
            _show_no_signal(source, model_name, "the board did not answer", as_json)
            raise
        except (DeviceError, InputError, SettingsError) as error:
            if as_json and (screening is None or error is not live.failure):
                emit({"type": "error", "source": source, "message": str(error)})
            raise


def _show_no_signal(source: str, model_name: str | None, reason: str, as_json: bool) -> None:
    from edge_ad.runtime.catalog import DEFAULT
    from edge_ad.runtime.evidence import Result

    result = Result(
        source=source,
        model=model_name or DEFAULT,
        verdict="inconclusive",
        p_ad=None,
        epochs_used=0,
        epochs_rejected=0,
        clean_seconds=0.0,
        reasons=(reason,),
        channels_left_out={},
        channel_p_ad={},
        notes=(),
    )
    show_result(result, as_json=as_json)
