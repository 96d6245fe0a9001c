from pathlib import Path

import click

from edge_ad._atomic import keeping_earlier
from edge_ad.cli.files import Reading, file_options
from edge_ad.cli.options import bundle_out_option
from edge_ad.cli.output import note, say
from edge_ad.cli.screening import min_seconds_option, model_option


@click.command("calibrate")
@click.argument("files", nargs=-1, required=True, metavar="CONTROL_RECORDING...")
@model_option
@bundle_out_option
@min_seconds_option
@file_options
def command(
    files: tuple[str, ...],
    model_name: str | None,
    out: Path,
    min_seconds: float | None,
    reading: Reading,
) -> None:
    """Fit a model's thresholds to your amplifier.

    Give one resting, eyes-closed recording for each of several healthy people, as near in age to
    those you will screen as you can find.

    \b
    Example:
      edge-ad calibrate healthy/*.bdf --out my-site.edgead
    """
    from edge_ad.recordings.read import read_recording
    from edge_ad.runtime.bundle import check_destination, write_bundle
    from edge_ad.runtime.choice import ModelChoice
    from edge_ad.runtime.site import calibrate, measure_controls

    check_destination(out)
    recordings = [read_recording(f, **reading) for f in files]
    model = ModelChoice(model_name).for_channels(recordings[0].ch_names)
    found = measure_controls(model, recordings, min_seconds, notify=note)
    bundle = calibrate(model.bundle, found)
    with keeping_earlier(out, note):
        write_bundle(bundle, out)
    assert bundle.manifest.site_calibration is not None
    say(
        f"Wrote {out}: {model.name} with the log-odds of AD shifted by "
        f"{bundle.manifest.site_calibration.offset:+.2f}, from {len(found)} healthy recordings."
    )
