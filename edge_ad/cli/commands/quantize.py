from pathlib import Path

import click

from edge_ad._atomic import keeping_earlier
from edge_ad.cli.output import note, say
from edge_ad.cli.training import progress_bars
from edge_ad.errors import InputError


@click.command("quantize")
@click.argument("run", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="F.edgead",
    help="The bundle to write.  [default: the run's name, here]",
)
@click.option("--force", is_flag=True, help="Write the bundle even if int8 strays from float.")
def command(run: Path, out: Path | None, force: bool) -> None:
    """Turn a run into a full-integer int8 bundle.

    Int8 is compared with float on people whom the networks were not trained on.

    \b
    Example:
      edge-ad quantize runs/lcadnet --out lcadnet.edgead
    """
    from edge_ad.runtime.bundle import BUNDLE_FILE, SUFFIX, write_bundle
    from edge_ad.training.quantizing import parity_faults, quantize

    out = out or Path(run.resolve().name + SUFFIX)
    BUNDLE_FILE.check(out)
    with progress_bars() as progress:
        bundle = quantize(run, progress)
    parity = bundle.manifest.scores["parity"]
    areas = f"{parity['auc_float']:.3f} float, {parity['auc_int8']:.3f} int8"
    say(f"Float against int8 on {parity['people']} held-out people, {parity['epochs']} epochs:")
    say(f"  mean probability difference  {parity['probability_difference']:.4f}")
    say(f"  same decision                {parity['same_decision']:.1%}")
    say(f"  AUC by person                {areas}")
    if faults := " and ".join(parity_faults(parity)):
        if not force:
            raise InputError(
                f"Int8 strays from float: {faults}. Nothing was written. Train longer or on more "
                "people, or accept it with --force."
            )
        say(f"Forced, although {faults}.")
    with keeping_earlier(out, note):
        write_bundle(bundle, out)
    say(f"Wrote {out}, size {out.stat().st_size / 1000:,.0f} kB.")
