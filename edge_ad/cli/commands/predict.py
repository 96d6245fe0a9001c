from pathlib import Path

import click

from edge_ad.cli.files import Reading, file_options
from edge_ad.cli.options import ica_option, json_option, person_options
from edge_ad.cli.output import emit, note
from edge_ad.cli.report import RecordingReport, report_option
from edge_ad.cli.screening import (
    min_seconds_option,
    model_option,
    show_epoch,
    show_result,
    show_start,
)
from edge_ad.errors import InputError


@click.command("predict")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@model_option
@person_options
@ica_option
@min_seconds_option
@file_options
@click.option(
    "--epochs/--no-epochs",
    default=None,
    help="Print each epoch too.  [default: yes, but no with --json]",
)
@report_option
@json_option
def command(
    files: tuple[str, ...],
    model_name: str | None,
    age: float | None,
    sex: str | None,
    norms_path: Path | None,
    ica: bool,
    min_seconds: float | None,
    reading: Reading,
    epochs: bool | None,
    report_path: Path | None,
    as_json: bool,
) -> None:
    """Screen recordings on disk.

    A file that cannot be used is reported, the others go on, and the exit status is 2.

    \b
    Example:
      edge-ad predict rest.edf
      edge-ad predict rest.edf --report rest.html
    """
    from edge_ad.features.norms import Person
    from edge_ad.recordings.read import read_recording
    from edge_ad.runtime.choice import ModelChoice
    from edge_ad.runtime.screening import Screening

    report = RecordingReport(report_path)
    choice = ModelChoice(model_name, Person(age, sex), norms_path, ica=ica)
    if len(files) > 1 and (age, sex) != (None, None):
        note(f"--age and --sex hold for all {len(files)} files. Screen different people apart.")
    failed = False
    for file in files:
        try:
            recording = read_recording(file, **reading)
            screening = Screening(choice.for_channels(recording.ch_names), recording, min_seconds)
            report.watch(screening)
            show_start(screening)
            for epoch in screening.epochs():
                if not as_json if epochs is None else epochs:
                    show_epoch(epoch, as_json=as_json)
            result = screening.result()
            report.add(result)
            show_result(result, as_json=as_json)
        except InputError as error:
            failed = True
            report.add_error(file, error)
            if as_json:
                emit({"type": "error", "source": file, "message": str(error)})
            else:
                note(f"Error: {error}" if file in str(error) else f"Error: {file}: {error}")
    report.write()
    if failed:
        raise click.exceptions.Exit(2)
