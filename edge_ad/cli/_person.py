"""Options that say who was recorded, and whom to compare them with."""

from pathlib import Path

import click

age_option = click.option(
    "--age", type=float, metavar="YEARS", help="For a model with norms, such as qeeg."
)
sex_option = click.option("--sex", metavar="F|M", help="For a model with norms.")
norms_option = click.option(
    "--norms",
    "norms_path",
    type=click.Path(path_type=Path),
    metavar="F.json",
    help="From `edge-ad norms`, in place of the model's own.",
)
