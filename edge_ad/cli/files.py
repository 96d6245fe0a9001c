"""The options that say how to read a file."""

from typing import Any

import click

from edge_ad.cli.options import gathered

# Keyword arguments of `read_recording`.
Reading = dict[str, Any]

file_options = gathered(
    "reading",
    dict,
    click.option("--sfreq", type=float, metavar="HZ", help="The rate, if a file lacks it."),
    click.option(
        "--channels",
        metavar="A,B",
        callback=lambda _context, _option, text: None if text is None else text.split(","),
        help="The site of each EEG column in order, if a file lacks them; - skips one.",
    ),
    click.option("--unit", metavar="uV|mV|V", help="The unit, if a file lacks it."),
)
