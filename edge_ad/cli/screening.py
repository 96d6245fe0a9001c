"""Options and printing shared by the commands that screen a recording."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from edge_ad._text import counted
from edge_ad.cli.output import emit, note, say

if TYPE_CHECKING:
    from edge_ad.runtime.result import Result
    from edge_ad.runtime.screening import EpochResult, Screening

CALIBRATE_HINT = " See `edge-ad calibrate`."

model_option = click.option(
    "--model",
    "model_name",
    metavar="NAME|FILE",
    help="A shipped model or a .edgead bundle.  [default: default]",
)
also_option = click.option(
    "--also",
    multiple=True,
    metavar="NAME|FILE",
    help="Add a second opinion from this model, on the same samples. Repeatable.",
)
id_option = click.option("--id", "person", metavar="ID", help="The person's ID, for the result.")
min_seconds_option = click.option(
    "--min-seconds",
    type=click.FloatRange(0, 1e6),
    metavar="S",
    help="The result is inconclusive with fewer seconds of clean signal than this.  [default: the "
    "model's own, 20 for the shipped ones]",
)


def show_start(screening: "Screening") -> None:
    """Say on standard error what is about to be screened, and how."""
    note(describe(screening))


def describe(screening: "Screening") -> str:
    """The source, its rate and the model, in one line."""
    from edge_ad import core

    model, recording = screening.model, screening.recording
    sites = counted(len(model.sites), "electrode")
    parts = [f"{recording.sfreq:g} Hz", f"model {model.name} (int8) on {sites}"]
    if not model.montage.needs_all_sites:
        parts.append("the rearmost decide")
    if screening.frontend.engine == "native":
        parts.append(f"native engine ({core.PATH})")
    else:
        remedy = "" if core.PATH else " (slow: install a C compiler, then edge-ad again)"
        parts.append(f"reference engine{remedy}")
    return f"{recording.source}: {', '.join(parts)}"


def show_epoch(epoch: "EpochResult", *, as_json: bool) -> None:
    """Print one epoch's probability and channel votes."""
    from edge_ad.reports.wording import left_out

    if as_json:
        emit({"type": "epoch", **vars(epoch)})
        return
    parts = [f"rejected: {epoch.rejected}" if epoch.p_ad is None else f"p_ad {epoch.p_ad:.2f}"]
    if votes := epoch.counted_votes:
        for_ad = [site for site, choice in votes.items() if choice == "ad"]
        parts.append(f"AD votes {len(for_ad):2}/{len(votes)} {' '.join(for_ad)}".rstrip())
    if epoch.channels_left_out:
        parts.append(f"left out: {left_out(epoch.channels_left_out)}")
    say(f"{epoch.start:7.1f} s  {'  '.join(parts)}")


def show_result(result: "Result", *, as_json: bool) -> None:
    """Print the pooled result."""
    from edge_ad.reports import wording

    if as_json:
        emit({"type": "result", **asdict(result)})
        return
    say(f"{named(result)}: {outcome(result)}")
    for reason in result.reasons:
        say(f"  Why: {reason}.")
    if result.next_step:
        say(f"  What to do: {result.next_step}")
    for caution in wording.cautions(result):
        say(f"  {caution}{CALIBRATE_HINT * (caution == wording.NOT_CALIBRATED)}")
    if standing := wording.standing(result):
        say(f"  {standing}")
    if result.channels_left_out:
        sites = wording.left_out(result.channels_left_out)
        say(f"  Left out of a quarter or more of the epochs: {sites}.")
    for label, value, controls, side in wording.measure_rows(result):
        whose = f"{f'{side} the ' if side else ''}{wording.healthy(result)}'"
        against = f" ({whose} {controls})" if controls else ""
        say(f"  {label} {value}{against}.")
    for remark in wording.plain_notes(result):
        say(f"  {remark}")
    for opinion in result.second_opinions:
        say(f"  Second opinion of {wording.bundle(opinion)}: {outcome(opinion)}")
        for reason in opinion.reasons:
            say(f"    Why: {reason}.")
        for remark in opinion.notes:
            if remark not in result.notes:
                say(f"    {remark}")
    if result.recording and not result.recording.endswith(result.source.removeprefix("./")):
        say(f"  Recording: {result.recording}")
    say(f"  Model {wording.bundle(result)}, edge-ad {result.version}, {result.time}.")
    caveat = " The interval covers noise, not the model's error." * bool(result.interval)
    say(f"  A research result, not a diagnosis.{caveat}")


def named(result: "Result") -> str:
    """The source, and the person's ID if there is one."""
    return f"{result.source} (ID {result.person})" if result.person else result.source


def outcome(result: "Result") -> str:
    """The verdict and its figures."""
    from edge_ad.reports.wording import probability, verdict

    counts = f"{counted(result.epochs_used, 'epoch')} used, {result.epochs_rejected} rejected"
    return f"{verdict(result)} ({', '.join(filter(None, (probability(result), counts)))})"
