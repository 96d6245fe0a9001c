"""A result as the page shows it."""

from edge_ad.recordings.read import files_of
from edge_ad.reports import wording
from edge_ad.runtime.result import Result, is_synthetic, no_signal
from edge_ad.store.visit import Stored


def describe(stored: Stored) -> dict[str, object]:
    """A visit in the history. One that is still being recorded shows no verdict yet."""
    result = stored.result
    if stored.state == "recording":
        result = no_signal("", "", "the visit is still being recorded")
    elif result is None:
        result = no_signal("", "", "the visit was interrupted before its first epoch")
    return describe_result(result, stored.age, stored.sex) | {
        "id": stored.number,
        "state": stored.state,
        "time": stored.started,
        "recorded": stored.recorded,
        "dated_by": stored.dated_by,
        "note": stored.note,
        "changes": [change.in_words for change in stored.changes],
        "person": stored.person,
        "synthetic": stored.synthetic,
        "volunteer": stored.volunteer,
        "report": stored.report is not None,
        "recording": stored.recording is not None
        and files_of(stored.recording) == [stored.recording],
    }


def describe_result(result: Result, age: float | None, sex: str | None) -> dict[str, object]:
    """A result, whether or not it could be stored."""
    measures = [
        (
            label,
            value,
            span and f"{f'{side} the ' if side else ''}{wording.healthy(result)}: {span}",
        )
        for label, value, span, side in wording.measure_rows(result)
    ]
    opinions = [
        (f"Second opinion: {other.model}", wording.verdict(other), wording.probability(other))
        for other in result.second_opinions
    ]
    same = ("time", "person", "source", "verdict", "reasons", "next_step", "p_ad", "interval")
    same_too = ("thresholds", "signal_ok", "clean_seconds", "epochs_rejected")
    return {key: getattr(result, key) for key in (*same, *same_too)} | {
        "state": "finished",
        "age": age,
        "sex": sex,
        "synthetic": is_synthetic(result),
        "figure": wording.figure(result),
        "uncertain": bool(wording.uncertainty(result)),
        "cautions": wording.cautions(result),
        "standing": wording.standing(result),
        "notes": wording.plain_notes(result),
        "model": wording.bundle(result),
        "left_out": wording.left_out(result.channels_left_out),
        "figures": measures + opinions,
    }
