from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad._atomic import keeping_earlier
from edge_ad.cli.output import note, say
from edge_ad.cli.report import report_option
from edge_ad.cli.training import progress_bars
from edge_ad.errors import InputError
from edge_ad.reports.destination import PAGE

if TYPE_CHECKING:
    from edge_ad.runtime.bundle import Bundle


@click.command("quantize")
@click.argument("run", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="F.edgead",
    help="The bundle to write.  [default: RUN's name, in the current folder]",
)
@click.option(
    "--force",
    is_flag=True,
    help="Write the bundle even if the int8 model differs too much from float.",
)
@report_option
def command(run: Path, out: Path | None, force: bool, report_path: Path | None) -> None:
    """Turn a run into a full-integer int8 bundle.

    Int8 is compared with float on people whom the networks were not trained on. --report
    shows each layer's range, clipping and error, and points to the worst.

    \b
    Example:
      edge-ad quantize runs/lcadnet --out lcadnet.edgead --report layers.html
    """
    from edge_ad.runtime.bundle import BUNDLE_FILE, SUFFIX, write_bundle
    from edge_ad.training.quantizing import parity_faults, quantize

    out = out or Path(run.resolve().name + SUFFIX)
    BUNDLE_FILE.check(out)
    if report_path:
        PAGE.check(report_path)
    with progress_bars() as progress:
        bundle = quantize(run, progress)
    parity = bundle.manifest.scores["parity"]
    areas = f"{parity['auc_float']:.3f} float, {parity['auc_int8']:.3f} int8"
    say(f"Float against int8 on {parity['people']} held-out people, {parity['epochs']} epochs:")
    say(f"  mean probability difference  {parity['probability_difference']:.4f}")
    say(f"  same decision                {parity['same_decision']:.1%}")
    say(f"  AUC by person                {areas}")
    if report_path:
        _report(run, bundle, report_path)
    if faults := " and ".join(parity_faults(parity)):
        if not force:
            page = f"{report_path} shows" if report_path else "Add --report layers.html to see"
            raise InputError(
                f"Int8 differs too much from float: {faults}. No bundle was written. {page} which "
                "layer is at fault. Train longer or on more people, or accept it with --force."
            )
        say(f"Forced, although {faults}.")
    with keeping_earlier(out, note):
        write_bundle(bundle, out)
    say(f"Wrote {out}, size {out.stat().st_size / 1000:,.0f} kB.")


def _report(run: Path, bundle: "Bundle", path: Path) -> None:
    from edge_ad.reports.quantization import worst_network, write_quantization
    from edge_ad.training.layer_errors import layer_errors
    from edge_ad.training.quantizing import parity_faults

    with progress_bars() as progress:
        networks = layer_errors(run, bundle, progress)
    parity = bundle.manifest.scores["parity"]
    with keeping_earlier(path, note):
        write_quantization(path, bundle.manifest.name, parity, parity_faults(parity), networks)
    if worst := worst_network(networks):
        say(f"The worst is {worst.worst_in_words}.")
    note(f"Report: {path}")
