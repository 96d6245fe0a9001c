from pathlib import Path

import click

from edge_ad.cli.output import note, say, table
from edge_ad.cli.training import progress_bars, seed_option


@click.command("reproduce")
@click.argument("paper", type=click.Choice(["complexogram", "lcadnet", "pbp", "qeeg"]))
@click.argument("dataset_paths", nargs=-1, required=True, metavar="DATASET...")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="The folder for tables, figures and finished steps.  [default: reproduced/PAPER, or "
    "PAPER-quick]",
)
@click.option(
    "--quick", is_flag=True, help="Make a trial run of a few minutes. Its figures mean nothing."
)
@click.option(
    "--imagenet",
    metavar="FOLDER|download",
    help="ImageNet weights for the LCADNet paper's four baselines, which do not run without them.",
)
@seed_option
def command(
    paper: str,
    dataset_paths: tuple[str, ...],
    out: Path | None,
    quick: bool,
    imagenet: str | None,
    seed: int,
) -> None:
    """Rerun a paper's experiments, as published and subject-wise.

    A full run takes about an hour on one core; repeat the command to resume it. Further datasets
    give lcadnet its cross-cohort table.

    \b
    Example:
      edge-ad reproduce pbp valladolid --quick
      edge-ad reproduce lcadnet valladolid florida ds004504
    """
    from edge_ad.papers.catalog import reproduce
    from edge_ad.papers.study import Study
    from edge_ad.reports.reproduction import PAGE

    folder = out or Path("reproduced", f"{paper}-quick" if quick else paper)
    with progress_bars() as progress:
        study = Study(folder, quick, seed, progress)
        findings, notes = reproduce(paper, dataset_paths, study, imagenet)
    for remark in notes:
        say(remark)
    for comparison in findings.comparisons:
        say(f"\n{comparison.caption()}")
        table(comparison.header(), comparison.cells())
    note(f"\nThe figures, the method and its departures from the paper are in {folder / PAGE}.")
