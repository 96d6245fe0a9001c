"""`edge-ad export`."""

from pathlib import Path

import click

from edge_ad.cli.boards import wiring_option
from edge_ad.cli.output import note, say
from edge_ad.cli.screening import CALIBRATE_HINT, model_option
from edge_ad.errors import InputError


@click.command("export", short_help="Export a model to C, a microcontroller, a phone or TFLite.")
@model_option
@click.option(
    "--to",
    "target",
    type=click.Choice(["c", "firmware", "web", "tflite", "keras"]),
    required=True,
    help="What to write: c is a C library, firmware is for a Cortex-M4F, and web is a phone app "
    "with its JavaScript library. tflite gives the graphs and a description of every other step. "
    "keras gives the float networks of the run that --model names.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path, readable=False),
    required=True,
    metavar="DIR",
    help="A new or empty folder.",
)
@click.option(
    "--board",
    "boards",
    multiple=True,
    metavar="NAME",
    help="The board that the samples will come from, such as cyton, cyton-daisy, unicorn or muse. "
    "With --to web, you may repeat it.",
)
@wiring_option
@click.option(
    "--sfreq", type=float, metavar="HZ", help="The sampling rate, if you give no --board."
)
@click.option(
    "--name",
    help="The model's name in C, which follows ead_model_.  [default: the names of the model and "
    "the board]",
)
def command(
    model_name: str | None,
    target: str,
    out: Path,
    boards: tuple[str, ...],
    wiring: tuple[str, ...] | None,
    sfreq: float | None,
    name: str | None,
) -> None:
    """Export a model with its whole path from samples to a verdict.

    The folder has a README, and synthetic EEG with the right answers to check a build against.
    Exporting needs no compiler, and only --to keras needs TensorFlow.

    \b
    Examples:
      edge-ad export --to c --channels T5,T6,O1,O2 --sfreq 250 --out screener
      edge-ad export --model my-clinic.edgead --to firmware --board cyton --out firmware
      edge-ad export --to web --board muse --board cyton --out app
      edge-ad export --model runs/lcadnet --to keras --out networks
    """
    from edge_ad.export.c_library import c_library
    from edge_ad.export.firmware import firmware
    from edge_ad.export.folder import write_folder
    from edge_ad.export.inputs import choose_inputs
    from edge_ad.export.subject import Subject
    from edge_ad.export.tflite.description import tflite
    from edge_ad.export.web.phone_app import web
    from edge_ad.reports.wording import NOT_CALIBRATED
    from edge_ad.runtime.catalog import DEFAULT
    from edge_ad.runtime.choice import choose_model

    if target == "keras":
        from edge_ad.training.keras_files import keras_files

        if not model_name or boards or wiring or sfreq or name:
            raise InputError("--to keras takes only --out, and a run's folder as --model.")
        write_folder(keras_files(Path(model_name)), out)
        say(f"Wrote the networks of {model_name} to {out}. Begin with {out / 'README.md'}.")
        return
    if len(boards) > 1 and target != "web":
        raise InputError(f"--to {target} takes one --board. Export each to a folder of its own.")
    if len(boards) > 1 and wiring:
        raise InputError("--channels gives the wiring of one board. Export each board apart.")
    model, subjects = choose_model(model_name), []
    for board in dict.fromkeys(boards) or [None]:
        inputs = choose_inputs(board, wiring, sfreq)
        usual = f"{Path(model_name or DEFAULT).stem} {inputs.board or ''}"
        subjects.append(Subject(model, inputs, name or usual))
    targets = {"c": c_library, "firmware": firmware, "tflite": tflite}
    write_folder(web(*subjects) if target == "web" else targets[target](*subjects), out)

    for subject in subjects:
        montage, inputs = subject.wired.montage, subject.inputs
        say(f"{inputs.board or 'Input'}: {','.join(inputs.labels)} at {inputs.sfreq:g} Hz.")
        for remark in (*montage.wiring.notes(), *subject.warnings):
            note(remark)
    if not model.manifest.local_calibration:
        note(NOT_CALIBRATED + CALIBRATE_HINT)
    say(f"Wrote {model.name} to {out}. Begin with {out / 'README.md'}.")
