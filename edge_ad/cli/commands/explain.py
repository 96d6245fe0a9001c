from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad._atomic import keeping_earlier
from edge_ad.cli.files import Reading, file_options
from edge_ad.cli.options import ica_option, json_option, person_options
from edge_ad.cli.output import emit, note, say
from edge_ad.cli.report import report_option
from edge_ad.cli.screening import min_seconds_option, show_result
from edge_ad.errors import InputError

if TYPE_CHECKING:
    from edge_ad.runtime.explaining.explanation import Explanation


@click.command("explain")
@click.argument("file")
@click.option(
    "--model",
    "model_name",
    metavar="NAME|FILE",
    help="A shipped model or a .edgead bundle.  [default: qeeg and mobilenetv2, if they fit]",
)
@person_options
@ica_option
@min_seconds_option
@file_options
@report_option
@json_option
def command(
    file: str,
    model_name: str | None,
    age: float | None,
    sex: str | None,
    norms_path: Path | None,
    ica: bool,
    min_seconds: float | None,
    reading: Reading,
    report_path: Path | None,
    as_json: bool,
) -> None:
    """Show which bands and sites a result rests on.

    LIME weighs each band at each site. --report draws the regions over the QEEG image and the
    complexogram.

    \b
    Example:
      edge-ad explain rest.edf --age 71 --sex F --report why.html
    """
    from edge_ad.features.norms import Person
    from edge_ad.recordings.read import read_recording
    from edge_ad.reports.destination import check_destination
    from edge_ad.runtime.choice import models_to_explain
    from edge_ad.runtime.explaining.explanation import explain

    explanations = []
    try:
        if report_path:
            check_destination(report_path)
        recording = read_recording(file, **reading)
        models, remarks = models_to_explain(
            model_name, recording, Person(age, sex), norms_path, ica=ica
        )
        for remark in remarks:
            note(remark)
        for model in models:
            explanations.append(explain(model, recording, min_seconds))
            (_emit if as_json else _show)(explanations[-1])
    except InputError as error:
        if as_json:
            emit({"type": "error", "source": file, "message": str(error)})
        raise
    if report_path:
        from edge_ad.reports.explanation import write_explanations

        with keeping_earlier(report_path, note):
            write_explanations(report_path, explanations, remarks)
        note(f"Report: {report_path}")


def _emit(explanation: "Explanation") -> None:
    model, result, votes, accounts = explanation
    members = [
        {
            "feature": account.member.spec.feature.name,
            "scope": account.member.spec.scope,
            "fit": account.fit,
            "regions": [region._asdict() for region in account.regions],
        }
        for account in accounts
    ]
    record = {"source": result.source, "model": model.name, "votes": votes, "members": members}
    emit({"type": "explanation", **record})
    show_result(result, as_json=True)


def _show(explanation: "Explanation") -> None:
    from edge_ad.features.qeeg import BANDS

    model, result, votes, accounts = explanation
    say(f"Model {model.name}")
    show_result(result, as_json=False)
    for account in accounts:
        whose = "the" if account.member.spec.scope == "head" else "each site's"
        feature = account.member.spec.feature.name
        say(f"  What {feature} adds to {whose} log-odds of AD (LIME's fit: {account.fit:.0%}):")
        for site, band, weight in account.regions:
            say(f"    {weight:+.2f}  {site:3}  {band} ({BANDS[band][0]}-{BANDS[band][1]} Hz)")
        if not account.regions:
            say("    No region stands out from chance.")
    if result.epochs_used and not accounts:
        say("  This model does not read the signal band by band, so it has no regions.")
    for choice in sorted(set(votes.values())):
        say(f"  Sites for {choice}: {' '.join(site for site in votes if votes[site] == choice)}")
    voters = [site for site in votes if any(site in m.voters for m in model.manifest.members)]
    if len(voters) < len(votes):
        say(f"  Of those, the vote counts: {' '.join(voters)}")
    say()
