"""`edge-ad fetch`."""

from pathlib import Path

import click

from edge_ad._text import counted, some
from edge_ad.cli.output import note, say


@click.command()
@click.argument(
    "name",
    metavar="NAME",
    type=click.Choice(
        ["ds004504", "valladolid", "florida", "eegmat", "mumtaz", "bissau", "ancona"],
        case_sensitive=False,
    ),
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="The folder to download to.  [default: ./NAME]",
)
@click.option(
    "--mirror",
    metavar="URL",
    help="Download from this S3-compatible bucket instead of OpenNeuro's.",
)
def command(name: str, out: Path | None, mirror: str | None) -> None:
    """Download ds004504, or say where to get another cohort.

    NAME is ds004504, valladolid, florida, eegmat, mumtaz, bissau or ancona. Run the same command
    again to continue an interrupted download or to check a finished one.

    \b
    Example:
      edge-ad fetch ds004504 --out data/ds004504
    """
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress, TransferSpeedColumn

    from edge_ad.datasets.fetch import DIRECTIONS, OPENNEURO, fetch
    from edge_ad.datasets.layouts.bids import DS004504_CREDIT

    if name in DIRECTIONS:
        say(f"edge-ad does not download {name}. {DIRECTIONS[name]}")
        return
    folder = out or Path(name)
    note(f"Fetching {name} into {folder}")
    columns = (*Progress.get_default_columns(), DownloadColumn(), TransferSpeedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task(name, total=None)
        fetched = fetch(
            name,
            folder,
            mirror=OPENNEURO if mirror is None else mirror,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    if fetched.unverified:
        note(f"Checked by size only, having no checksum: {some(list(fetched.unverified))}.")
    files = counted(fetched.files, "file")
    say(f"{folder} is complete: {files}, {fetched.size / 1e6:,.0f} MB.")
    say(f"Credit: {DS004504_CREDIT}")
