from pathlib import Path

import click

from edge_ad._atomic import keeping_earlier, write_atomically
from edge_ad.cli.options import ica_option
from edge_ad.cli.output import note, say
from edge_ad.cli.training import Labelling, dataset_options, progress_bars


@click.command("norms")
@click.argument("dataset_path", metavar="DATASET")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    metavar="F.json",
    help="The file of norms to write.",
)
@click.option(
    "--model",
    "model_name",
    default="qeeg",
    metavar="NAME|FILE",
    help="The model that will use the norms. They are fitted with its epochs and filters.  "
    "[default: qeeg]",
)
@ica_option
@dataset_options
def command(dataset_path: str, out: Path, model_name: str, ica: bool, labelling: Labelling) -> None:
    """Fit QEEG norms for age and sex on a cohort's controls.

    DATASET is a BIDS folder, or a CSV of file, person, group, age, sex. Recordings need all 19
    electrodes. Give the result to predict, stream or explain as --norms.

    \b
    Example:
      edge-ad norms healthy.csv --out my-norms.json
    """
    from edge_ad.datasets.load import open_dataset
    from edge_ad.runtime.choice import choose_model
    from edge_ad.runtime.norms import NORMS_FILE
    from edge_ad.training.norms import cohort_norms

    NORMS_FILE.check(out)
    manifest = choose_model(model_name, ica=ica).manifest
    dataset = open_dataset(dataset_path, **labelling)
    with progress_bars() as progress:
        norms, remarks = cohort_norms(dataset, manifest, progress)
    with keeping_earlier(out, note):
        write_atomically(out, norms.encode())
    for remark in (*dataset.notes, *remarks):
        note(remark)
    say(f"Wrote {out}: norms of {norms.controls}.")
