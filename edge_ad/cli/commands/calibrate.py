from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ad._atomic import keeping_earlier
from edge_ad._text import counted, some
from edge_ad.cli.files import Reading, file_options
from edge_ad.cli.options import bundle_out_option, engine_option
from edge_ad.cli.output import note, say, table
from edge_ad.cli.screening import min_seconds_option, model_option
from edge_ad.errors import InputError
from edge_ad.runtime.result import VERDICTS

if TYPE_CHECKING:
    from edge_ad.runtime.local_calibration import Change, Labelled


@click.command("calibrate")
@click.argument("files", nargs=-1, required=True, metavar="CONTROL_RECORDING...|LABELS")
@model_option
@bundle_out_option
@min_seconds_option
@engine_option
@file_options
def command(
    files: tuple[str, ...],
    model_name: str | None,
    out: Path,
    min_seconds: float | None,
    engine: str | None,
    reading: Reading,
) -> None:
    """Fit a model's thresholds to your amplifier.

    Give one resting, eyes-closed recording for each of several healthy people, as near in age to
    those you will screen as you can find. Or give a labels file or BIDS folder of controls and
    patients, which also shows what the calibration costs.

    \b
    Example:
      edge-ad calibrate healthy/*.bdf --out my-clinic.edgead
      edge-ad calibrate labels.csv --out my-clinic.edgead
    """
    from edge_ad.runtime import local_calibration as local
    from edge_ad.runtime.bundle import BUNDLE_FILE, write_bundle
    from edge_ad.runtime.choice import choose_model

    BUNDLE_FILE.check(out)
    model = choose_model(model_name, engine=engine)
    people = local.measure_people(model, _labelled(files, reading), min_seconds, notify=note)
    controls, patients = local.odds_by_group(local.fitted_people(people))
    bundle = local.calibrate(model.bundle, controls, patients)
    with keeping_earlier(out, note):
        write_bundle(bundle, out)

    _show(list(local.changes(model.manifest, people)))
    if trained := sum(each.trained_as is not None for each in people):
        note(f"The model was trained on {trained} of these people, which flatters their results.")
    if not patients and any(each.group == "ad" for each in people):
        note(f"Under {local.MIN_PEOPLE} patients are usable, so the shift rests on the controls.")
    assert bundle.manifest.local_calibration is not None
    say(
        f"Wrote {out}: {model.name} with the log-odds of AD shifted by "
        f"{bundle.manifest.local_calibration.offset:+.2f}, from {len(controls)} healthy people"
        + (f" and {counted(len(patients), 'patient')}." if patients else ".")
    )
    for doubt in local.doubts(model.manifest, people):
        note(f"\nWARNING: {doubt}")


def _labelled(files: Sequence[str], reading: Reading) -> Iterator["Labelled"]:
    """Only a recording that was named on its own is taken as healthy."""
    from edge_ad.cli.inputs import find_items
    from edge_ad.features.norms import Person
    from edge_ad.runtime.local_calibration import Labelled

    for path in files:
        items = find_items([path], reading, None, Person())
        groups = [item.group or ("control" if item.source == path else "") for item in items]
        if not any(groups):
            raise InputError(
                f"{path} does not say who is healthy. Give a labels file with the columns file, "
                "person and group, or name each healthy person's recording."
            )
        pairs = list(zip(items, groups, strict=True))
        if ungrouped := [item.source for item, group in pairs if not group]:
            note(f"Left out for want of a group: {some(ungrouped)}.")
        for item, group in pairs:
            if group:
                yield Labelled(item.person or item.source, group, item.read, item.about)


def _show(changes: Sequence["Change"]) -> None:
    changes = sorted(changes, key=lambda change: change.group)
    cell = "{:.2f} {}".format
    table(
        ("Person", "Group", "p_ad before", "p_ad after"),
        [(c.person, c.group, cell(*c.before), cell(*c.after)) for c in changes],
    )
    say("Each person's after is calibrated on the others, as a new person's would be.")
    rows = []
    for group in dict.fromkeys(change.group for change in changes):
        before = Counter(c.before[1] for c in changes if c.group == group)
        after = Counter(c.after[1] for c in changes if c.group == group)
        rows.append([group, *(f"{before[each]} -> {after[each]}" for each in VERDICTS)])
    say()
    table(("Group", *VERDICTS), rows)
    say()
