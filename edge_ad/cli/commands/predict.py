"""`edge-ad predict`."""

import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad._text import person_id
from edge_ad.cli.files import Reading, file_options
from edge_ad.cli.interrupt import stop_requests
from edge_ad.cli.options import engine_option, ica_option, json_option, person_options
from edge_ad.cli.output import emit, note, status
from edge_ad.cli.report import RecordingReport, csv_option, report_option, write_csv
from edge_ad.cli.screening import (
    also_option,
    id_option,
    min_seconds_option,
    model_option,
    show_epoch,
    show_result,
    show_start,
)
from edge_ad.reports.destination import RESULTS_TABLE

if TYPE_CHECKING:
    from edge_ad.runtime.screening import Screening
    from edge_ad.visits.batch import Item, Screened


@click.command("predict")
@click.argument("files", nargs=-1, required=True, metavar="PATH...")
@model_option
@also_option
@id_option
@person_options
@ica_option
@min_seconds_option
@engine_option
@file_options
@click.option(
    "--epochs/--no-epochs",
    default=None,
    help="Print each epoch too.  [default: for a single recording, but not with --json]",
)
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many recordings to screen at once.  [default: one for each CPU core]",
)
@click.option(
    "--store",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    help="Also keep each recording as a visit in this folder, for `edge-ad history`. This needs "
    "--id or a labels file.",
)
@csv_option
@click.option("--band-power", is_flag=True, help="Add each electrode's band power to --csv.")
@report_option
@json_option
def command(
    files: tuple[str, ...],
    model_name: str | None,
    also: tuple[str, ...],
    person: str | None,
    age: float | None,
    sex: str | None,
    norms_path: Path | None,
    ica: bool,
    min_seconds: float | None,
    engine: str | None,
    reading: Reading,
    epochs: bool | None,
    jobs: int | None,
    store: Path | None,
    csv_path: Path | None,
    band_power: bool,
    report_path: Path | None,
    as_json: bool,
) -> None:
    """Screen recordings on disk.

    PATH is a recording, a folder of them, a BIDS root or a labels file. Several recordings get a
    line each and a summary. One that cannot be used is reported, the others go on, and the exit
    status is 2.

    \b
    Examples:
      edge-ad predict rest.edf --report rest.html
      edge-ad predict my-cohort.csv --also lcadnet --csv results.csv
      edge-ad predict 2022.edf 2023.edf --id P017 --store visits
    """
    with stop_requests() as stopped:
        from edge_ad.cli import study
        from edge_ad.datasets.finding import find_items
        from edge_ad.features.norms import Person
        from edge_ad.runtime.second_opinions import Panel
        from edge_ad.visits.batch import Batch

        report, about = RecordingReport(report_path), Person(age, sex)
        if csv_path:
            RESULTS_TABLE.check(csv_path)
        elif band_power:
            raise click.UsageError("--band-power adds columns to a table. Give --csv too.")
        load = partial(
            Panel,
            model_name,
            also,
            about,
            norms_path,
            ica=ica,
            min_seconds=min_seconds,
            engine=engine,
        )
        panel, items = load(), find_items(files, reading, person_id(person), about, note)
        many, importer = len(items) > 1, None
        if store:
            from edge_ad.visits.importing import Importer

            importer = Importer(store, items, note)
        if many and (person, age, sex) != (None, None, None):
            note(
                f"--id, --age and --sex hold for all {len(items)} recordings, unless labels "
                "differ. Screen different people apart, or list them in a labels file."
            )
        if epochs is None:
            epochs = not (many or as_json)

        def started(screening: "Screening") -> None:
            if not many:
                show_start(screening)
            if epochs and not many:
                screening.observers.append(lambda _, epoch: show_epoch(epoch, as_json=as_json))

        batch = Batch(
            panel=load,
            keep_epochs=epochs and many,
            observe=bool(report_path or store),
            band_power=band_power,
        )
        done: list[tuple[Item, Screened]] = []
        began = time.monotonic()
        outcomes = batch.run(items, panel, jobs=jobs, stopped=stopped, started=started)
        if many:
            study.show_progress(0, len(items), began)
        for screened in outcomes:
            item = items[len(done)]
            done.append((item, screened._replace(epochs=(), seen=None)))
            status()
            _show(item.source, screened, brief=many and not epochs, as_json=as_json)
            if importer:
                importer.add(item, screened)
            if screened.result:
                report.add(screened.result, screened.seen, item.subject)
            elif screened.error:
                report.add_error(item.source, screened.error)
            if many:
                study.show_progress(len(done), len(items), began)
        status()
        if many and done and not as_json:
            study.show_summary(done, with_notes=not epochs)
        if len(done) < len(items):
            note(f"Stopped after {len(done)} of {len(items)} recordings.")
        try:
            if csv_path and done:
                write_csv(csv_path, study.study_csv(done))
        finally:
            report.write()
    if len(done) < len(items):
        raise click.exceptions.Exit(1)
    if any(screened.error for _, screened in done):
        raise click.exceptions.Exit(2)


def _show(source: str, screened: "Screened", *, brief: bool, as_json: bool) -> None:
    from edge_ad.cli.study import show_line

    for epoch in screened.epochs:
        show_epoch(epoch, as_json=as_json)
    if screened.result is None:
        message = str(screened.error)
        if as_json:
            emit({"type": "error", "source": source, "message": message})
        else:
            note(f"Error: {message}" if source in message else f"Error: {source}: {message}")
    elif brief and not as_json:
        show_line(screened.result)
    else:
        show_result(screened.result, as_json=as_json)
