"""The page of one person's visits over time."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import NamedTuple

from edge_ad.recordings.dates import as_moment
from edge_ad.reports import wording
from edge_ad.reports.subject import Subject
from edge_ad.runtime.result import Result, is_synthetic

_FIGURES = {
    None: "Probability of the AD group",
    "peak_hz": "Peak frequency, Hz",
    "relative_theta": "Relative theta, %",
}


class Point(NamedTuple):
    """A visit, by its number in the history."""

    number: int
    subject: Subject
    result: Result


def what_changed(before: Result, after: Result) -> list[str]:
    """Which of the model, its calibration and the electrodes differ, in words."""
    was, now = ((each.calibration or {}).get("offset") for each in (before, after))
    recalibrated = was != now or (was is not None and before.thresholds != after.thresholds)
    # A result of release 0.2 has the weights' fingerprint as its only one. Calibration changes it.
    weights = {each.weights_fingerprint or each.fingerprint for each in (before, after)}
    other_model = before.model != after.model or (len(weights) > 1 and not recalibrated)
    return (
        ["model"] * other_model
        + ["calibration"] * recalibrated
        + ["electrodes"] * (set(before.sites) != set(after.sites))
    )


def render_trend(person: str, points: Sequence[Point]) -> bytes:
    """The page of `points`, which are oldest first."""
    from edge_ad.reports.figures.visits import Dated, over_time
    from edge_ad.reports.page import render_page

    drawn: list[Dated] = []
    remarks: dict[int, str] = {}
    n_changes = 0
    for number, subject, result in points:
        if subject.recorded is None or not result.signal_ok:
            remarks[number] = f"Not drawn: {'poor signal' if subject.recorded else 'date unknown'}."
            continue
        changed, letter = what_changed(drawn[-1].result, result) if drawn else [], ""
        if changed:
            letter, n_changes = ascii_uppercase[n_changes % len(ascii_uppercase)], n_changes + 1
            remarks[number] = f"{letter}: the {' and '.join(changed)} changed."
        drawn.append(Dated(as_moment(subject.recorded), result, letter))
    latest = next((each for each in reversed(points) if each.subject.recorded), points[-1])
    return render_page(
        "trend.html",
        person=person,
        subject=latest.subject._replace(recorded=None),
        points=points,
        remarks=remarks,
        has_changes=n_changes > 0,
        synthetic=any(is_synthetic(point.result) for point in points),
        figures=[(title, over_time(drawn, key, title)) for key, title in _FIGURES.items()],
        wording=wording,
    )
