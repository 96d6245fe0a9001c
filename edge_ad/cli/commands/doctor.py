"""`edge-ad doctor`."""

import textwrap
from contextlib import closing
from typing import TYPE_CHECKING

import click

from edge_ad._text import counted
from edge_ad.cli.boards import board_options
from edge_ad.cli.interrupt import stop_requests
from edge_ad.cli.options import json_option
from edge_ad.cli.output import emit, say
from edge_ad.doctor.finding import Finding

if TYPE_CHECKING:
    from firmware_bridge.drivers.driver import BoardSettings

_INDENT = " " * 20


@click.command("doctor", short_help="Check this computer, the board and its electrodes.")
@board_options
@json_option
def command(settings: "BoardSettings", as_json: bool) -> None:
    """Check this computer, the board and its electrodes, and say how to mend each fault.

    A Cyton's electrodes are measured in turn with the board's 6 nA test current. Any other source
    is listened to for a few seconds. The exit status is 0 if nothing failed, 2 if the install or
    an option is at fault, and 3 if the port, the board or an electrode is.

    \b
    Example:
      edge-ad doctor
      edge-ad doctor --port /dev/ttyUSB0 --channels Fp1,Fp2,-,-,-,-,O1,O2
      edge-ad doctor --board muse
    """
    from edge_ad.doctor.checkup import check_up

    findings = []
    with stop_requests() as stopped, closing(check_up(settings, stopped)) as checks:
        for finding in checks:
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
        say(f"\n{len(failed)} failed, {counted(n_warnings, 'warning')}.")
    if failed:
        click.get_current_context().exit(3 if failed[0].device else 2)


def _show(finding: Finding) -> None:
    start = f"{finding.status:<9}{finding.check}".ljust(len(_INDENT))
    for line in textwrap.wrap(
        finding.message,
        80,
        initial_indent=start,
        subsequent_indent=_INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    ):
        say(line)
    if finding.fix:  # on one line, so that a command in it can be copied
        say(f"{_INDENT}Fix: {finding.fix}")
