"""`edge-ad simulate`."""

import shlex
from pathlib import Path

import click

from edge_ad.cli.files import Reading, format_options
from edge_ad.cli.interrupt import stop_requests
from edge_ad.cli.output import note, say
from firmware_bridge.catalog import BOARDS, HEADSETS


@click.command("simulate", short_help="Act as an EEG board or headset.")
@click.argument("file", required=False, type=click.Path(path_type=Path))
@click.option(
    "--board",
    type=click.Choice(BOARDS, case_sensitive=False),
    default="cyton-daisy",
    show_default=True,
)
@click.option(
    "--wiring",
    metavar="A,B",
    help="The electrode on each input, in order. Inputs that are written as - or left out are "
    "unconnected.  [default: the usual wiring, fitted to the electrodes of FILE]",
)
@click.option(
    "--link", type=click.Path(path_type=Path), help="Make the serial port appear at this path."
)
@click.option("--speed", default=1.0, help="Play this many times faster than real time.")
@click.option(
    "--slowed", is_flag=True, help="Play slowed synthetic EEG instead of healthy-looking."
)
@click.option(
    "--fault",
    "switches",
    metavar="NAME[@SECONDS]",
    multiple=True,
    help="Add one of the faults above. Repeatable.",
)
@format_options
def command(
    file: Path | None,
    board: str,
    wiring: str | None,
    link: Path | None,
    speed: float,
    slowed: bool,
    switches: tuple[str, ...],
    reading: Reading,
) -> None:
    """Act as an EEG board or headset, playing FILE or synthetic EEG until Ctrl-C.

    A board appears on a pseudo-terminal. A Muse, Emotiv or Crown appears as an LSL stream, which
    anyone on the local network can read.

    Each stream starts at the beginning of the signal. At its end the signal repeats after a
    break, so give `stream` a --duration no longer than FILE.

    \b
    Faults that are always on:
      footers     C0 to C6 in turn
      split       packets in pieces, cut at every offset
      markers     A0 and C0 as each value's lowest byte
      junk        stray bytes after every tenth packet
      streaming   already streaming when opened
      stale       124 packets of an earlier run come first
      no-board    the dongle cannot reach the board
      firmware-2  answers in that firmware's words
      left-fast   was left at 1000 Hz

    \b
    Faults that strike once, at 10 s of signal unless a time is given:
      stall             nothing for 0.5 s, then the backlog
      restart           the counter starts again
      lose-1, lose-256  so many packets are lost
      dropout, silent   the board is gone for 4 s, or for good
      unplug, vanish    the port is gone for 2 s (needs --link), or for good

    \b
    Example:
      edge-ad simulate rest.edf --link /tmp/board --fault lose-1@20
      edge-ad stream --port /tmp/board --duration 60    # in a second terminal
      edge-ad simulate rest.edf --board cyton --wiring T5,T6,O1,O2
    """
    from edge_ad.frontend.labels import match_sites, sites_in
    from edge_ad.recordings.live.playback import (
        link_for,
        parse_wiring,
        recorded_signal,
        synthetic_label,
        synthetic_signal,
        wiring_for,
    )
    from edge_ad.recordings.read import read_recording
    from firmware_bridge.simulator.board import Simulator
    from firmware_bridge.simulator.faults import parse_faults
    from firmware_bridge.simulator.firmware import make_firmware

    faults, given = parse_faults(switches, board), None if wiring is None else parse_wiring(wiring)
    if file is None:
        if any(value not in (None, False) for value in reading.values()):
            raise click.UsageError("--sfreq, --channels and --unit describe FILE. Give one.")
        firmware = make_firmware(board, given or wiring_for(board, None))
        signal = synthetic_signal(firmware.sites, firmware.sfreq, slowed=slowed)
        playing = synthetic_label(slowed=slowed)
    else:
        if slowed:
            raise click.UsageError("--slowed chooses a synthetic signal. Omit it, or FILE.")
        recording = read_recording(file, **reading)
        firmware = make_firmware(board, given or wiring_for(board, sites_in(recording.ch_names)))
        picks = match_sites(recording.ch_names, firmware.sites)
        signal, playing = recorded_signal(recording, picks, firmware.sfreq), str(file)
        for remark in recording.notes:
            note(remark)

    way = link_for(firmware, link)
    simulator = Simulator(firmware, signal, link=way, speed=speed, faults=faults, notify=note)
    with stop_requests() as stopped, simulator:
        port = "" if board in HEADSETS else f" --port {shlex.quote(simulator.path)}"
        say(f"Simulated {board} on {simulator.path}, playing {playing}. Ctrl-C ends it.")
        say(f"Read it with: edge-ad stream{port}{firmware.options}")
        if board in HEADSETS:
            note("Anyone on the local network can read this stream.")
        simulator.run(stopped)
