"""`edge-ad doctor`."""

import signal
import textwrap
from contextlib import ExitStack, closing

import click

from edge_ad.cli.boards import wiring_option
from edge_ad.cli.interrupt import stop_requests
from edge_ad.cli.options import json_option
from edge_ad.cli.output import emit, say
from edge_ad.doctor.finding import Finding

_INDENT = " " * 20


@click.command("doctor", short_help="Check this computer, the board and its electrodes.")
@click.option("--port", metavar="PATH", help="The serial port.  [default: the one board found]")
@click.option(
    "--board",
    type=click.Choice(["auto", "cyton", "cyton-daisy", "freeeeg32", "text"], case_sensitive=False),
    default="auto",
    help="auto, the default, is a Cyton with or without Daisy.",
)
@wiring_option
@json_option
def command(port: str | None, board: str, wiring: tuple[str, ...] | None, as_json: bool) -> None:
    """Check this computer, the board and its electrodes, and say how to mend each fault.

    With a Cyton attached, each electrode's impedance is measured in turn with the board's 6 nA test
    current. The exit status is 0 if nothing failed, 2 if the install or an option is at fault, and
    3 if the port, the board or an electrode is.

    \b
    Example:
      edge-ad doctor
      edge-ad doctor --port /dev/ttyUSB0 --channels Fp1,Fp2,-,-,-,-,O1,O2
    """
    from edge_ad.doctor.checkup import check_up

    findings = []
    with stop_requests() as stopped, ExitStack() as stack:
        # A dropped SSH connection must not leave the test current on.
        before = signal.signal(signal.SIGHUP, signal.getsignal(signal.SIGTERM))
        stack.callback(signal.signal, signal.SIGHUP, before)
        for finding in stack.enter_context(closing(check_up(board, port, wiring, stopped))):
            findings.append(finding)
            if as_json:
                emit(finding.record())
            else:
                _show(finding)
        if stopped():
            raise click.Abort
    failed = [finding for finding in findings if finding.status == "failed"]
    if not as_json:
        n_warnings = sum(finding.status == "warning" for finding in findings)
        say(f"\n{len(failed)} failed, {n_warnings} warning(s).")
    if failed:
        click.get_current_context().exit(3 if failed[0].device else 2)


def _show(finding: Finding) -> None:
    start = f"{finding.status:<9}{finding.check}".ljust(len(_INDENT))
    say(
        textwrap.fill(
            finding.message,
            80,
            initial_indent=start,
            subsequent_indent=_INDENT,
            break_long_words=False,
            break_on_hyphens=False,
        )
    )
    if finding.fix:  # on one line, so that a command in it can be copied
        say(f"{_INDENT}Fix: {finding.fix}")
