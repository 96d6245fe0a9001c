from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad._atomic import keeping_earlier
from edge_ad.cli.files import Reading, file_options
from edge_ad.cli.options import engine_option, ica_option, json_option, person_options
from edge_ad.cli.output import emit, note, say
from edge_ad.cli.report import report_option
from edge_ad.cli.screening import (
    also_option,
    min_seconds_option,
    model_option,
    outcome,
    show_result,
)
from edge_ad.errors import InputError

if TYPE_CHECKING:
    from edge_ad.runtime.explaining.explanation import Explanation
    from edge_ad.runtime.result import Result


@click.command("explain")
@click.argument("file")
@model_option
@also_option
@person_options
@ica_option
@min_seconds_option
@engine_option
@file_options
@report_option
@json_option
def command(
    file: str,
    model_name: str | None,
    also: tuple[str, ...],
    age: float | None,
    sex: str | None,
    norms_path: Path | None,
    ica: bool,
    min_seconds: float | None,
    engine: str | None,
    reading: Reading,
    report_path: Path | None,
    as_json: bool,
) -> None:
    """Show which bands and electrodes a result rests on.

    It begins with the result that predict gives, and LIME weighs each band at each electrode in it.
    Without --model or --also, qeeg and mobilenetv2 follow as second opinions. --report draws the
    regions, also over the QEEG image and the complexogram.

    \b
    Example:
      edge-ad explain rest.edf --age 71 --sex F --report why.html
    """
    from edge_ad.features.norms import Person
    from edge_ad.recordings.read import read_recording
    from edge_ad.reports.destination import PAGE
    from edge_ad.runtime.explaining.panel import IMAGE_MODELS, explain_all
    from edge_ad.runtime.second_opinions import Panel

    explanations: list[Explanation] = []
    remarks = []

    def declined(name: str, error: InputError) -> None:
        note(f"The second opinion of {name} is left out: {error}")
        remarks.append(f"The second opinion of {name} is left out: {error.public}")

    try:
        if report_path:
            PAGE.check(report_path)
        recording = read_recording(file, **reading)
        others = also if also or model_name else IMAGE_MODELS
        panel = Panel(
            model_name,
            others,
            Person(age, sex),
            norms_path,
            ica=ica,
            min_seconds=min_seconds,
            engine=engine,
        )
        for explanation in explain_all(panel, recording, declined):
            first = explanations[0].result if explanations else None
            (_emit if as_json else _show)(explanation, first)
            explanations.append(explanation)
    except InputError as error:
        if as_json:
            emit({"type": "error", "source": file, "message": str(error)})
        raise
    if len(explanations) > 1 and not as_json:
        result = explanations[0].result
        say(f"The result stays that of {result.model}: {result.verdict}.")
    if report_path:
        from edge_ad.reports.explanation import write_explanations

        with keeping_earlier(report_path, note):
            write_explanations(report_path, explanations, remarks)
        note(f"Report: {report_path}")


def _emit(explanation: "Explanation", first: "Result | None") -> None:
    model, result, votes, accounts, voters = explanation
    members = [
        {
            "feature": account.member.spec.feature.name,
            "scope": account.member.spec.scope,
            "fit": account.fit,
            "baseline": account.baseline,
            "by_band": account.by_band,
            "log_odds": account.log_odds,
            "regions": [region._asdict() for region in account.regions],
        }
        for account in accounts
    ]
    record = {"source": result.source, "model": model.name, "votes": votes, "members": members}
    emit({"type": "explanation", **record, "voters": voters, "second_opinion": first is not None})
    if first is None:
        show_result(result, as_json=True)
    else:
        emit({"type": "result", **asdict(result), "second_opinion": True})


def _show(explanation: "Explanation", first: "Result | None") -> None:
    """`first` is the result that this is a second opinion on."""
    from edge_ad.features.qeeg import BANDS

    model, result, votes, accounts, voters = explanation
    if first is None:
        show_result(result, as_json=False)
    else:
        say(f"Second opinion of {model.name}: {outcome(result)}")
        for reason in result.reasons:
            say(f"  Why: {reason}.")
        for remark in (remark for remark in result.notes if remark not in first.notes):
            say(f"  {remark}")
    if result.epochs_used and not result.signal_ok:
        say("  This signal is too poor for a verdict, so do not rely on what follows either.")
    for account in accounts:
        whose = "the" if account.member.spec.scope == "head" else "each electrode's"
        feature = account.member.spec.feature.name
        say(f"  What {feature} adds to {whose} log-odds of AD (LIME's fit: {account.fit:.0%}):")
        say(f"    {account.sum_in_words}")
        if account.remark:
            say(f"    {account.remark}")
        for site, band, weight in account.regions:
            say(f"    {weight:+.2f}  {site:4}  {band} ({BANDS[band][0]}-{BANDS[band][1]} Hz)")
        if not account.regions:
            say("    No region stands out from chance.")
    if result.epochs_used and not accounts:
        say("  This model does not read the signal band by band, so it has no regions.")
    for choice in sorted(set(votes.values())):
        say(
            f"  Electrodes for {choice}: "
            f"{' '.join(site for site in votes if votes[site] == choice)}"
        )
    if len(voters) < len(votes):
        say(f"  Of those, the vote counts: {' '.join(voters)}")
    say()
