"""`edge-ad stream`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad.cli.boards import board_options
from edge_ad.cli.interrupt import stop_requests
from edge_ad.cli.live.choice import open_view
from edge_ad.cli.options import engine_option, json_option, person_options
from edge_ad.cli.output import emit, note
from edge_ad.cli.report import report_option
from edge_ad.cli.screening import also_option, id_option, min_seconds_option, model_option
from edge_ad.errors import InputError
from edge_ad.visits.plan import CONFIDENT_SECONDS, Plan
from firmware_bridge.errors import DeviceError, SettingsError

if TYPE_CHECKING:
    from firmware_bridge.drivers.driver import BoardSettings


@click.command("stream")
@board_options
@model_option
@also_option
@id_option
@person_options
@min_seconds_option
@engine_option
@click.option("--duration", type=float, metavar="S", help="Stop after S seconds of signal.")
@click.option(
    "--until-confident",
    is_flag=True,
    help=f"Stop once the verdict is settled, or else at --duration ({CONFIDENT_SECONDS} s "
    "unless given).",
)
@click.option(
    "--record",
    type=click.Path(path_type=Path),
    metavar="F.bdf",
    help="Save the raw samples in this BDF file.",
)
@click.option("--force", is_flag=True, help="Let --record replace a file.")
@click.option(
    "--store",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Keep the recording, report and result in this folder, for `edge-ad history`.",
)
@report_option
@json_option
def command(
    settings: "BoardSettings",
    model_name: str | None,
    also: tuple[str, ...],
    person: str | None,
    age: float | None,
    sex: str | None,
    norms_path: Path | None,
    min_seconds: float | None,
    engine: str | None,
    duration: float | None,
    until_confident: bool,
    record: Path | None,
    force: bool,
    store: Path | None,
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
      edge-ad stream --until-confident --id P017 --store visits
      edge-ad stream --port /dev/ttyUSB0 --duration 120 --record rest.bdf
    """
    with stop_requests() as stopped:
        from edge_ad.recordings.live.board import source_name
        from edge_ad.store.store import Store
        from edge_ad.visits.visit import Visit

        source = source_name(settings)
        try:
            plan = Plan(
                model=model_name,
                also=also,
                person=person,
                age=age,
                sex=sex,
                norms=norms_path,
                min_seconds=min_seconds,
                engine=engine,
                duration=duration,
                until_confident=until_confident,
                record=record,
                overwrite=force,
                report=report_path,
                store=Store(store) if store else None,
            )
            visit = Visit(plan)
            with open_view(as_json=as_json, duration=plan.longest) as view:
                result, number, failure = visit.run(settings, view, stopped)
        except (DeviceError, InputError, SettingsError) as error:
            if as_json:
                emit({"type": "error", "source": source, "message": str(error)})
            raise
    if number is not None:
        note(f"Stored as visit {number} in {store}")
    # The cause was given when it happened.
    if isinstance(failure, DeviceError):
        ending = "was lost, which ended the screening" if result.sites else "did not answer"
        raise DeviceError(f"The board {ending}.") from failure
    if failure:
        raise InputError(
            "Some files could not be written. The messages above say which."
        ) from failure
