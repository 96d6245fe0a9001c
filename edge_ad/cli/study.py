"""Showing many recordings' results: a line each, a progress bar, a summary and a table."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Sequence

from edge_ad._text import counted, some
from edge_ad.cli.output import say, status, table
from edge_ad.cli.screening import CALIBRATE_HINT, named, outcome
from edge_ad.reports import wording
from edge_ad.reports.table import COLUMNS, as_csv
from edge_ad.runtime.result import VERDICTS, Result
from edge_ad.visits.batch import Item, Screened, study_row

Done = Sequence[tuple[Item, Screened]]

_BAR_WIDTH = 20
_NOTE_START = 24  # notes that begin alike, but for their figures, are of one kind


def show_progress(done: int, total: int, began: float) -> None:
    """Draw the bar. `began` is on `time.monotonic`."""
    bar = ("#" * (_BAR_WIDTH * done // total)).ljust(_BAR_WIDTH, "-")
    left = f", {(time.monotonic() - began) / done * (total - done):.0f} s left" if done else ""
    status(f"[{bar}] {done} of {total}{left}")


def show_line(result: Result) -> None:
    """Print a result on one line."""
    parts = [outcome(result), *(reason.partition(": ")[0] for reason in result.reasons[:1])]
    for opinion in result.second_opinions:
        figure = "" if opinion.p_ad is None else f" {wording.figure(opinion)}"
        parts.append(f"{opinion.model}: {wording.verdict(opinion)}{figure}")
    parts += ["see the warnings below"] * (len(wording.plain_notes(result)) < len(result.notes))
    say(f"{named(result)}: {'; '.join(parts)}")


def show_summary(done: Done, *, with_notes: bool) -> None:
    """Print each kind of note once, the counts of verdicts, and the models."""
    results = [screened.result for _, screened in done if screened.result]
    say()
    if with_notes:
        _show_notes(results)
    by_group: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for item, screened in done:
        by_group[item.group or "-"][screened.result.verdict if screened.result else "failed"] += 1
    total = sum(by_group.values(), Counter[str]())
    kinds = [*VERDICTS, *["failed"] * bool(total["failed"])]
    say(f"{counted(len(done), 'recording')}: {', '.join(f'{total[k]} {k}' for k in kinds)}.")
    if set(by_group) != {"-"}:
        rows = ([group, *(by_group[group][kind] for kind in kinds)] for group in sorted(by_group))
        table(("group", *kinds), rows)
        say("These are counts of recordings. To test accuracy, run `edge-ad evaluate`.")
    if with_notes:
        for step in dict.fromkeys(filter(None, (result.next_step for result in results))):
            sources = [result.source for result in results if result.next_step == step]
            say(f"What to do about {some(sources, 2)}: {step}")
    if not all(result.calibration for result in results):
        say(wording.NOT_CALIBRATED + CALIBRATE_HINT)
    for model in dict.fromkeys(map(wording.bundle, results)):
        say(f"Model {model}, edge-ad {results[0].version}, {results[0].time}.")
    say("Each is a research result, not a diagnosis.")


def study_csv(done: Done) -> bytes:
    """A row for each recording, with its `error` if it could not be screened."""
    rows = [study_row(item, screened) for item, screened in done]
    return as_csv(("source", "person", "group", "age", "sex", *COLUMNS, "error"), rows)


def _show_notes(results: Sequence[Result]) -> None:
    kinds: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for result in results:
        declined = (
            f"{opinion.model}: {remark}"
            for opinion in result.second_opinions
            for remark in opinion.notes
            if remark not in result.notes
        )
        for remark in (*result.notes, *declined):
            kind = re.sub(r"\d[\d.,]*", "", remark)[:_NOTE_START]
            kinds[kind].setdefault(result.source, remark)
    for remarks in kinds.values():
        (source, remark), *others = remarks.items()
        alike = "" if len(set(remarks.values())) == 1 else " alike"
        say(f"{source}{f' and {len(others)} more{alike}' * bool(others)}: {remark}")
