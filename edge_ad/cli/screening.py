"""Options and printing shared by the commands that screen a recording."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from edge_ad.cli.output import emit, note, say

if TYPE_CHECKING:
    from edge_ad.runtime.result import Result
    from edge_ad.runtime.screening import EpochResult, Screening

model_option = click.option(
    "--model",
    "model_name",
    metavar="NAME|FILE",
    help="A shipped model or a .edgead bundle.  [default: default, or default-8 for 8 sites]",
)
min_seconds_option = click.option(
    "--min-seconds",
    type=click.FloatRange(0, 1e6),
    metavar="S",
    help="Less clean signal than this is inconclusive.  [default: the model's, 20 as shipped]",
)


def show_start(screening: "Screening") -> None:
    """Say on standard error what is about to be screened, and how."""
    note(describe(screening))


def describe(screening: "Screening") -> str:
    """The source, its rate and the model, in one line."""
    from edge_ad.features.complexogram import kernel_path

    model, recording = screening.model, screening.recording
    parts = [f"{recording.sfreq:g} Hz", f"model {model.name} (int8) on {len(model.sites)} sites"]
    if any(member.feature.name == "complexogram" for member in model.manifest.members):
        path = kernel_path()
        slow = "slow NumPy complexograms (install a C compiler, then edge-ad again)"
        parts.append(slow if path == "numpy" else f"C kernel ({path})")
    return f"{recording.source}: {', '.join(parts)}"


def show_epoch(epoch: "EpochResult", *, as_json: bool) -> None:
    """Print one epoch's probability and channel votes."""
    if as_json:
        emit({"type": "epoch", **asdict(epoch)})
        return
    parts = [f"rejected: {epoch.rejected}" if epoch.p_ad is None else f"p_ad {epoch.p_ad:.2f}"]
    if epoch.votes:
        for_ad = [site for site, choice in epoch.votes.items() if choice == "ad"]
        parts.append(f"AD votes {len(for_ad):2}/{len(epoch.votes)} {' '.join(for_ad)}".rstrip())
    if epoch.channels_left_out:
        parts.append(f"left out: {_by_fault(epoch.channels_left_out)}")
    say(f"{epoch.start:7.1f} s  {'  '.join(parts)}")


def show_result(result: "Result", *, as_json: bool) -> None:
    """Print the pooled result."""
    if as_json:
        emit({"type": "result", **asdict(result)})
        return
    probability = "" if result.p_ad is None else f"p_ad {result.p_ad:.2f}, "
    say(
        f"{result.source}: {result.verdict} ({probability}{result.epochs_used} epochs used, "
        f"{result.epochs_rejected} rejected)"
    )
    for reason in result.reasons:
        say(f"  Why: {reason}.")
    if result.channels_left_out:
        say(f"  Left out: {_by_fault(result.channels_left_out)}.")
    for remark in result.notes:
        say(f"  {remark}")
    say("  A research result, not a diagnosis.")


def _by_fault(faults: dict[str, str]) -> str:
    return "; ".join(
        f"{' '.join(site for site in faults if faults[site] == fault)} ({fault})"
        for fault in dict.fromkeys(faults.values())
    )
