"""The options that say how to read a file."""

from typing import Any

import click

from edge_ad.cli.options import gathered, pairs_option

# Keyword arguments of `read_recording`.
Reading = dict[str, Any]

_FORMAT = (
    click.option(
        "--sfreq",
        type=float,
        metavar="HZ",
        help="The sampling rate, if a file lacks it or states a doubtful one.",
    ),
    click.option(
        "--channels",
        metavar="A,B",
        callback=lambda _context, _option, text: None if text is None else text.split(","),
        help="The electrode of each EEG column, in order, if a file does not name them. Write - to "
        "skip a column.",
    ),
    click.option("--unit", metavar="uV|mV|V", help="The unit, if a file lacks it or has it wrong."),
    click.option(
        "--stream", metavar="NAME|N", help="The stream to read, if an XDF file has several."
    ),
)
mark_option = pairs_option(
    "--mark",
    "marks",
    metavar="TEXT=MEANING",
    help='What a mark in the files means, such as "S 2=eyes open". Repeatable.',
)
_SCOPE = (
    click.option("--start", type=float, metavar="SECONDS", help="Score from this time on."),
    click.option("--stop", type=float, metavar="SECONDS", help="Score up to this time."),
    click.option(
        "--score-all",
        is_flag=True,
        help="Also score the parts that a file marks as open eyes, hyperventilation, photic "
        "stimulation, sleep or calibration.",
    ),
    mark_option,
)


def _checked(**reading: Any) -> Reading:
    """A wrong meaning is one error, and not one for each file of a study."""
    if reading["marks"]:
        from edge_ad.recordings.legend import Legend

        Legend(reading["marks"])
    return reading


format_options = gathered("reading", dict, *_FORMAT)
file_options = gathered("reading", _checked, *_FORMAT, *_SCOPE)
