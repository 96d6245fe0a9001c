"""`edge-ad marks`."""

from collections import defaultdict
from typing import TYPE_CHECKING

import click

from edge_ad._text import counted
from edge_ad.cli.files import Reading, file_options
from edge_ad.cli.options import json_option
from edge_ad.cli.output import emit, note, say, table
from edge_ad.errors import InputError

if TYPE_CHECKING:
    from edge_ad.recordings.events import Mark
    from edge_ad.recordings.recording import Recording

_WIDEST_TEXT = 60


@click.command("marks")
@click.argument("files", nargs=-1, required=True, metavar="PATH...")
@file_options
@json_option
def command(files: tuple[str, ...], reading: Reading, as_json: bool) -> None:
    """List the marks in recordings, and what each was taken to mean.

    PATH is a recording, a folder of them, a BIDS root or a labels file. Marks can hold people's
    names, so take care before you share this list.

    Give a mark another meaning with --mark, here and in predict, calibrate, explain, train and
    evaluate. The meanings are eyes open, eyes closed, hyperventilation, photic, sleep, awake,
    calibration, bad, break and ignore. Add "end" for a mark that ends one. In TEXT, spaces and
    letter case do not matter, and * stands for anything.

    \b
    Examples:
      edge-ad marks rest.edf
      edge-ad marks rest.edf --mark "S 2=eyes open" --mark "S 4=eyes closed"
    """
    from edge_ad.datasets.finding import find_items
    from edge_ad.features.norms import Person

    items = find_items(files, reading, None, Person(None, None), note)
    kinds: defaultdict[tuple[str, str], list[tuple[str, Mark]]] = defaultdict(list)
    n_read = n_stating = 0
    for item in items:
        try:
            recording = item.read()
        except InputError as error:
            if as_json:
                emit({"type": "error", "source": item.source, "message": str(error)})
            else:
                note(f"Error: {error}")
            continue
        n_read, n_stating = n_read + 1, n_stating + bool(recording.eyes_stated)
        for mark in recording.marks or ():
            kinds[mark.text[:_WIDEST_TEXT], _taken_as(mark)].append((item.source, mark))
            if as_json:
                emit({"type": "mark", "source": item.source, **mark._asdict()})
    if n_read and not as_json:
        _show_table(kinds, many=len(items) > 1)
        say(f"The state of the eyes is given in {n_stating} of {counted(n_read, 'recording')}.")
        if len(items) == 1:
            _show_effect(recording)
    if n_read < len(items):
        raise click.exceptions.Exit(2)


def _taken_as(mark: "Mark") -> str:
    remarks = [", as you said"] * mark.by_user + [", but not on the clock"] * (mark.start is None)
    return (mark.meaning or "not understood") + "".join(remarks)


def _show_table(kinds: dict[tuple[str, str], list[tuple[str, "Mark"]]], *, many: bool) -> None:
    rows = []
    for (text, meaning), found in kinds.items():
        first = min((mark.start for _, mark in found if mark.start is not None), default=None)
        when = "-" if first is None else f"{first:z.1f} s"
        rows.append((text, len(found), len(dict(found)) if many else when, meaning))
    if rows:
        table(("mark", "count", "recordings" if many else "first at", "taken as"), rows)
    else:
        say("There are no marks.")


def _show_effect(recording: "Recording") -> None:
    from edge_ad.frontend.selection import Selection

    for remark in (*recording.notes, *Selection(recording, range(len(recording.ch_names))).notes):
        say(remark)
