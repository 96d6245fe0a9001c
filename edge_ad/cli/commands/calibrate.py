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
    from edge_ad.runtime.calibration.fitting import Change
    from edge_ad.runtime.calibration.measuring import Labelled


@click.command("calibrate")
@click.argument("files", nargs=-1, required=True, metavar="CONTROL_RECORDING...|LABELS")
@model_option
@bundle_out_option
@click.option(
    "--false-alarms",
    type=float,
    metavar="RATE",
    help="Set the ad-like threshold so that, on average, at most this share of healthy people like "
    "yours read ad-like. A rate of 0.1 needs 9 healthy people, and 0.05 needs 19.",
)
@min_seconds_option
@engine_option
@file_options
def command(
    files: tuple[str, ...],
    model_name: str | None,
    out: Path,
    false_alarms: float | None,
    min_seconds: float | None,
    engine: str | None,
    reading: Reading,
) -> None:
    """Fit a model's thresholds to your clinic.

    Give one resting, eyes-closed recording for each of several healthy people, as near in age to
    those you will screen as you can find. Or give a labels file or BIDS folder of controls and
    patients, which also shows what the calibration costs.

    \b
    Examples:
      edge-ad calibrate healthy/*.bdf --false-alarms 0.1 --out my-clinic.edgead
      edge-ad calibrate labels.csv --out my-clinic.edgead
    """
    from edge_ad.reports.wording import stated_rate
    from edge_ad.runtime.bundle import BUNDLE_FILE, write_bundle
    from edge_ad.runtime.calibration import fitting
    from edge_ad.runtime.calibration.doubts import doubts
    from edge_ad.runtime.calibration.measuring import measure_people
    from edge_ad.runtime.choice import choose_model

    needed = fitting.people_needed(false_alarms)
    BUNDLE_FILE.check(out)
    model = choose_model(model_name, engine=engine)
    people = measure_people(model, _labelled(files, reading), min_seconds, notify=note)
    bundle = fitting.calibrate(model.bundle, people, false_alarms)
    with keeping_earlier(out, note):
        write_bundle(bundle, out)

    _show(list(fitting.changes(model.manifest, people, false_alarms)))
    if trained := sum(each.trained_as is not None for each in people):
        note(f"The model was trained on {trained} of these people, which flatters their results.")
    n_healthy = len(fitting.of_group(people, "control"))
    n_patients = len(fitting.fitted_people(people, false_alarms)) - n_healthy
    if false_alarms is None and not n_patients and fitting.of_group(people, "ad"):
        note(f"Fewer than {fitting.MIN_PEOPLE} patients are usable, so only the controls count.")
    say(
        f"Wrote {out}: {model.name} with the log-odds of AD shifted by "
        f"{bundle.manifest.offset:+.2f}, from {n_healthy} healthy people"
        + (f" and {counted(n_patients, 'patient')}." if n_patients else ".")
    )
    if false_alarms is not None:
        say(
            f"A false-alarm rate of {false_alarms:g} needs {needed} healthy volunteers or more. "
            f"Ad-like now begins at p_ad {bundle.manifest.thresholds.ad_like:g}."
        )
        say(stated_rate(bundle.manifest))
    for doubt in doubts(model.manifest, people):
        note(f"\nWARNING: {doubt}")


def _labelled(files: Sequence[str], reading: Reading) -> Iterator["Labelled"]:
    """Only a recording that was named on its own is taken as healthy."""
    from edge_ad.datasets.finding import find_items
    from edge_ad.features.norms import Person
    from edge_ad.runtime.calibration.measuring import Labelled

    for path in files:
        items = find_items([path], reading, None, Person(), note)
        groups = [item.group or ("control" if item.source == path else "") for item in items]
        if not any(groups):
            raise InputError(
                f"{path} does not say who is healthy. Give a labels file with the columns file, "
                "person and group, or name each healthy person's recording."
            )
        pairs = list(zip(items, groups, strict=True))
        if ungrouped := [item.source for item, group in pairs if not group]:
            note(f"Left out, having no group: {some(ungrouped)}.")
        for item, group in pairs:
            if group:
                yield Labelled(item.person or item.source, group, item.read, item.about)


def _show(changes: Sequence["Change"]) -> None:
    changes = sorted(changes, key=lambda change: change.group)
    cell = "{} {}".format
    table(
        ("Person", "Group", "p_ad before", "p_ad after"),
        [(c.person, c.group, cell(*c.before), cell(*c.after)) for c in changes],
    )
    say(
        "For each person, the after column uses a calibration on the others alone, as it "
        "would for a new person."
    )
    rows = []
    for group in dict.fromkeys(change.group for change in changes):
        before = Counter(c.before[1] for c in changes if c.group == group)
        after = Counter(c.after[1] for c in changes if c.group == group)
        rows.append([group, *(f"{before[each]} -> {after[each]}" for each in VERDICTS)])
    say()
    table(("Group", *VERDICTS), rows)
    say()
