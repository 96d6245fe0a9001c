"""`edge-ad history`."""

import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad._atomic import keeping_earlier, write_atomically
from edge_ad._text import counted
from edge_ad.cli.options import json_option, pairs_option
from edge_ad.cli.output import emit, note, say, table
from edge_ad.cli.report import csv_option, report_option, write_csv
from edge_ad.cli.screening import show_result
from edge_ad.errors import InputError
from edge_ad.reports.destination import PAGE, RESULTS_TABLE

if TYPE_CHECKING:
    from edge_ad.store.store import Store
    from edge_ad.store.visit import Stored

_DAY = click.DateTime(["%Y-%m-%d"])


@click.command("history")
@click.argument("numbers", nargs=-1, type=int, metavar="[NUMBER]...")
@click.option(
    "--store",
    "folder",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    help="The folder of stored visits, as given to stream or serve.  [default: "
    "~/.local/share/edge-ad/history]",
)
@click.option("--id", "person", metavar="ID", help="Only this person's visits.")
@click.option("--find", "text", metavar="TEXT", help="Only visits with TEXT in their ID or source.")
@click.option(
    "--verdict",
    type=click.Choice(["ad-like", "control-like", "inconclusive"]),
    help="Only visits with this verdict.",
)
@click.option("--since", type=_DAY, metavar="YYYY-MM-DD", help="Only visits from this day on.")
@click.option(
    "--until", type=_DAY, metavar="YYYY-MM-DD", help="Only visits up to and including this day."
)
@csv_option
@report_option
@pairs_option(
    "--set",
    "details",
    metavar="FIELD=VALUE",
    help="Correct a field of the visits that you give by NUMBER. The fields are id, age, sex, "
    "recorded and note. The value - clears one.",
    at_first=True,
)
@click.option("--merge", nargs=2, metavar="ID INTO", help="Move all visits of one ID to another.")
@click.option(
    "--delete",
    is_flag=True,
    help="Delete the chosen visits and their files. This cannot be undone.",
)
@click.option("--yes", is_flag=True, help="Delete without asking.")
@json_option
def command(
    numbers: tuple[int, ...],
    folder: Path | None,
    person: str | None,
    text: str | None,
    verdict: str | None,
    since: datetime | None,
    until: datetime | None,
    csv_path: Path | None,
    report_path: Path | None,
    details: dict[str, str] | None,
    merge: tuple[str, str] | None,
    delete: bool,
    yes: bool,
    as_json: bool,
) -> None:
    """List, correct, export and delete stored visits.

    Lists the visits that match, the last recorded first. A NUMBER shows that visit in full, with
    its files and its corrections. --report with --id draws one person's visits over time.

    \b
    Examples:
      edge-ad history --store visits
      edge-ad history --store visits --id P017 --csv P017.csv --report P017.html
      edge-ad history --store visits 12 --set recorded=2022-03-01
      edge-ad history --store visits --merge p017 P017
      edge-ad history --store visits --delete 12
    """
    from edge_ad.store import corrections
    from edge_ad.store.export import history_csv
    from edge_ad.store.store import Store, default_folder
    from edge_ad.store.trend import trend_page

    narrowed = any((person, text and text.strip(), verdict, since, until))
    if numbers and narrowed:
        raise InputError("Choose visits either by NUMBER or by the options that search, not both.")
    if delete and not (numbers or narrowed):
        raise InputError("Say which visits to delete: by NUMBER, --id, --find or --until.")
    if csv_path:
        RESULTS_TABLE.check(csv_path)
    if report_path and not person:
        raise InputError("--report draws one person's visits. Give --id too.")
    if details and not numbers:
        raise InputError("Say which visits --set corrects, by NUMBER.")
    if merge and (numbers or narrowed or delete):
        raise InputError(
            "--merge moves all of an ID's visits. Leave out the options that choose or delete "
            "visits."
        )
    if report_path:
        PAGE.check(report_path)
    store = Store(folder or default_folder(), create=False)
    if merge:
        moved, person = corrections.merge(store, *merge), merge[1]
        note(f"Moved {counted(moved, 'visit')} from {merge[0]} to {person}.")
    if details:
        for visit in [store.get(number) for number in numbers]:  # a wrong number changes none
            corrections.correct(store, visit.number, _fields(details))
    if report_path and person:
        page = trend_page(store, person)
        with keeping_earlier(report_path, note):
            write_atomically(report_path, page)
        note(f"Report: {report_path}")
    visits = [store.get(number) for number in dict.fromkeys(numbers)] or store.find(
        text=text,
        person=person,
        verdict=verdict,
        since=since.date() if since else None,
        until=until.date() if until else None,
    )
    if csv_path:  # first, since a closed pipe ends the command
        write_csv(csv_path, history_csv(visits))
    if as_json:
        for visit in visits:
            emit({"type": "visit", **visit.record()})
    elif numbers and not delete:
        for visit in visits:
            _show(visit)
    elif visits:
        table(("visit", "recorded", "ID", "verdict", "p_ad", "model", ""), map(_row, visits))
    if not visits:
        note("No visit matches." if narrowed else f"There are no visits in {store.folder}.")
    elif delete:
        _delete(store, visits, ask=not yes)


def _fields(details: dict[str, str]) -> dict[str, str | None]:
    return {
        "person" if field.lower() == "id" else field.lower(): None if value == "-" else value
        for field, value in details.items()
    }


def _row(visit: "Stored") -> tuple[object, ...]:
    from edge_ad.recordings.dates import shown
    from edge_ad.reports import wording

    result, figure = visit.result, ""
    if result and result.p_ad is not None and result.interval:
        figure = "{} ({:.2f} to {:.2f})".format(wording.figure(result), *result.interval)
    remarks = [visit.state] * (visit.state != "finished") + ["synthetic"] * visit.synthetic
    remarks += ["healthy volunteer"] * visit.volunteer
    return (
        visit.number,
        shown(visit.recorded) if visit.recorded else "unknown",
        visit.person or "-",
        wording.verdict(result) if result else "-",
        figure or "-",
        result.model if result else "-",
        ", ".join(remarks),
    )


def _show(visit: "Stored") -> None:
    about = [f"age {visit.age:g}"] if visit.age is not None else []
    about += [f"sex {visit.sex}"] if visit.sex else []
    recorded = f"recorded {visit.recorded}" if visit.recorded else "date unknown"
    say(", ".join([f"Visit {visit.number}", recorded, *about, visit.state]))
    if visit.result:
        show_result(visit.result, as_json=False)
    elif visit.recording:
        say(f"  Recording: {visit.recording}")
    if visit.report:
        say(f"  Report: {visit.report}")
    if visit.note:
        say(f"  Note: {visit.note}")
    for change in visit.changes:
        say(f"  {change.in_words}")
    if visit.state == "interrupted" and visit.recording:
        say("  It never finished. `edge-ad predict` screens what was recorded.")


def _delete(store: "Store", visits: list["Stored"], *, ask: bool) -> None:
    if busy := [visit.number for visit in visits if visit.state == "recording"]:
        raise InputError(f"Visit {busy[0]} is still being recorded, so nothing was deleted.")
    these = counted(len(visits), "visit")
    if ask:
        if not (sys.stdin and sys.stdin.isatty()):
            raise InputError(f"Nothing was deleted. To delete {these} from a script, add --yes.")
        click.confirm(f"Delete {these}, with recordings and reports?", abort=True, err=True)
    for visit in visits:
        store.delete(visit.number)
    note(f"Deleted {these}.")
