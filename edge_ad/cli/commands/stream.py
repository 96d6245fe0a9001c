"""`edge-ad stream`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad.cli.boards import board_options
from edge_ad.cli.interrupt import stop_requests
from edge_ad.cli.live.choice import open_view
from edge_ad.cli.options import json_option, person_options
from edge_ad.cli.output import emit
from edge_ad.cli.report import RecordingReport, report_option
from edge_ad.cli.screening import min_seconds_option, model_option
from edge_ad.errors import InputError
from edge_ad.reports.destination import check_apart
from firmware_bridge.errors import DeviceError, SettingsError

if TYPE_CHECKING:
    from firmware_bridge.drivers.driver import Settings

# Someone whose probability lies at a threshold never settles.
_CONFIDENT_SECONDS = 300


@click.command("stream")
@board_options
@model_option
@person_options
@min_seconds_option
@click.option("--duration", type=float, metavar="S", help="Stop after S seconds of signal.")
@click.option(
    "--until-confident",
    is_flag=True,
    help=f"Stop once the verdict is settled, or else at --duration ({_CONFIDENT_SECONDS} s "
    "unless given).",
)
@click.option(
    "--record", type=click.Path(path_type=Path), metavar="F.bdf", help="Keep the raw samples."
)
@click.option("--force", is_flag=True, help="Let --record replace a file.")
@report_option
@json_option
def command(
    settings: "Settings",
    model_name: str | None,
    age: float | None,
    sex: str | None,
    norms_path: Path | None,
    min_seconds: float | None,
    duration: float | None,
    until_confident: bool,
    record: Path | None,
    force: bool,
    report_path: Path | None,
    as_json: bool,
) -> None:
    """Screen live EEG from a board.

    Shows one steady screen on a terminal, and prints each epoch otherwise. The pooled result
    follows at --duration or Ctrl-C. A lost board is waited for for 10 s; after that the result so
    far is printed and the exit status is 3. With one board plugged in, --port can be left out.

    \b
    Examples:
      edge-ad stream --until-confident --report rest.html
      edge-ad stream --port /dev/ttyUSB0 --duration 120 --record rest.bdf
    """
    if until_confident and duration is None:
        duration = _CONFIDENT_SECONDS
    with stop_requests() as stopped:
        from edge_ad.features.norms import Person
        from edge_ad.recordings.live.board import open_live, source_name
        from edge_ad.runtime.catalog import DEFAULT
        from edge_ad.runtime.choice import ModelChoice
        from edge_ad.runtime.result import no_signal
        from edge_ad.runtime.screening import Screening
        from firmware_bridge.drivers.driver import Cancelled, NotAnswering

        source, asked_for, told = source_name(settings), model_name or DEFAULT, None
        try:
            check_apart(report_path, record, "--record")
            report = RecordingReport(report_path)
            choice = ModelChoice(model_name, Person(age, sex), norms_path)
            if choice.first.manifest.frontend.ica:
                raise InputError(
                    f"The model {choice.first.name} cleans by ICA, which needs the whole "
                    "recording. Stream another model with --record, and predict on that file."
                )
            with open_view(report, as_json=as_json, duration=duration) as view:
                try:
                    with open_live(
                        settings,
                        duration=duration,
                        record=record,
                        overwrite=force,
                        cancelled=stopped,
                        notify=view.notify,
                    ) as live:
                        source = live.recording.source
                        model = choice.for_channels(live.recording.ch_names)
                        screening = Screening(model, live.recording, min_seconds)
                        confidence = screening.confidence if until_confident else None
                        view.start(screening, live)
                        # Now, while the wiring or a mistyped age can still be mended.
                        view.remind((*live.recording.notes, *model.notes))
                        for epoch in screening.epochs():
                            view.epoch(epoch)
                            if confidence and not confidence.obstacle():
                                break
                        live.close()
                        result, told = screening.result(), live.failure
                        settled = (confidence.summary(),) if confidence else ()
                        view.finish(replace(result, notes=result.notes + settled + live.remarks()))
                except Cancelled:
                    view.finish(no_signal(source, asked_for, "stopped before the board answered"))
                except NotAnswering as error:
                    told = error
                    view.finish(no_signal(source, asked_for, "the board did not answer"))
                    raise
        except (DeviceError, InputError, SettingsError) as error:
            if as_json and error is not told:
                emit({"type": "error", "source": source, "message": str(error)})
            raise
