"""The options that choose a board."""

from typing import Any

import click

from edge_ad.cli.options import gathered
from firmware_bridge.catalog import BOARDS


def _settings(wiring: tuple[str, ...] | None, **options: Any) -> object:
    from firmware_bridge.drivers.driver import BoardSettings

    return BoardSettings(channels=wiring, **options)


wiring_option = click.option(
    "--channels",
    "wiring",
    metavar="A,B",
    callback=lambda _context, _option, text: (
        None if text is None else tuple(name.strip() for name in text.split(","))
    ),
    help="The electrode on each input, in order. Write - for an unused input.  [default: the "
    "board's usual wiring]",
)
board_options = gathered(
    "settings",
    _settings,
    click.option(
        "--port",
        metavar="PATH",
        help="The serial port, or a BrainFlow board's address.  "
        "[default: the one board plugged in]",
    ),
    click.option(
        "--board",
        default="auto",
        show_default=True,
        metavar="B",
        help=f"auto (a Cyton, with or without Daisy), {', '.join(BOARDS)}, or brainflow:NAME.",
    ),
    click.option("--lsl", metavar="NAME", help="Read this LSL stream instead of a board."),
    wiring_option,
    click.option(
        "--gain",
        type=int,
        metavar="N",
        help="The amplifier's gain.  [default: Cyton 24, FreeEEG32 8, PiEEG 1]",
    ),
    click.option("--sfreq", type=float, metavar="HZ", help="The sampling rate of --board text."),
    click.option(
        "--unit",
        metavar="uV|mV|V",
        help="The unit in which a text, LSL or BrainFlow source sends its samples.",
    ),
    click.option(
        "--baud",
        type=click.IntRange(min=1),
        metavar="N",
        help="The baud rate of --board text.  [default: 115200]",
    ),
)
