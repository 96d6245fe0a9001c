"""The outcome of a screening."""

from dataclasses import dataclass, field
from itertools import compress
from typing import Any, Literal

from edge_ad import __version__
from edge_ad._clock import local_time

Verdict = Literal["ad-like", "control-like", "inconclusive"]
VERDICTS: tuple[Verdict, ...] = ("ad-like", "inconclusive", "control-like")
SYNTHETIC = "The signal is synthetic"  # how the note of every such source begins
WARNING = "Warning: "  # and a note that belongs beside the verdict


def now() -> str:
    """The local time to the second, in ISO 8601 with its offset from UTC."""
    return local_time().isoformat(timespec="seconds")


@dataclass(frozen=True)
class Measure:
    """A figure that clinicians know, and the range that it takes in controls if that is known."""

    value: float
    controls: tuple[float, float] | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of screening one recording. It is never a diagnosis.

    Attributes
    ----------
    verdict : "ad-like", "control-like" or "inconclusive"
    p_ad : float or None
        Probability of the AD class, were the classes equally common. None if no epoch was usable.
    reasons : tuple of str
        Why the verdict is inconclusive; empty otherwise.
    channels_left_out : dict
        The usual fault of each site that was out of a quarter or more of the epochs.
    channel_p_ad : dict
        Each site's own pooled probability; empty for a whole-head model.
    notes : tuple of str
        What was assumed about, or missing from, the recording. Those that put the verdict in
        doubt begin with "Warning: ".
    measures : dict of Measure
        `peak_hz`, `relative_theta` and `theta_alpha`, where they could be measured.
    interval : (float, float) or None
        The 95% interval of `p_ad`. It covers this recording's noise, not the model's error.
    thresholds : (float, float) or None
        `p_ad` is control-like up to the first, and ad-like from the second.
    signal_ok : bool
        Whether there was enough clean signal, and like enough to EEG, for `p_ad` to mean anything.
    sites : tuple of str
        Those that the model read.
    second_opinions : tuple of Result
        Other models on the same samples. They have no part in `verdict`.
    person : str or None
        The ID that was given.
    time : str
        When the screening began, in ISO 8601.
    recording : str or None
        The full path of the file that holds the samples, if one does.
    version : str
        Of edge-ad.
    fingerprint : str or None
        Changes with all in a bundle that can change a verdict.
    weights_fingerprint : str or None
        Changes with its weights, norms and local offset alone, as `fingerprint` did in 0.2.
    calibration : dict or None
        The bundle's local calibration, with its `offset` in log-odds and number of `recordings`.
        If it keeps its healthy `volunteers`, also their number, how many of them this recording
        is `slower_than`, and the rate of `false_alarms` that was asked for.
    uncertain : bool or None
        Whether `interval` reaches past a threshold, so that more signal could change the verdict.
    next_step : str or None
        What to do about an inconclusive result.
    engine : "native", "reference" or None
        What computed it. None for a result that was stored before results said so.
    eyes_stated : bool or None
        Whether the file says if the eyes were open or closed. None for a live board or an array.
    marks_not_understood : int
        How many of the file's marks had no known meaning, and so changed nothing.
    """

    source: str
    model: str
    verdict: Verdict
    p_ad: float | None
    epochs_used: int
    epochs_rejected: int
    clean_seconds: float
    reasons: tuple[str, ...]
    channels_left_out: dict[str, str]
    channel_p_ad: dict[str, float]
    notes: tuple[str, ...]
    measures: dict[str, Measure] = field(default_factory=dict)
    interval: tuple[float, float] | None = None
    thresholds: tuple[float, float] | None = None
    signal_ok: bool = False
    sites: tuple[str, ...] = ()
    second_opinions: tuple["Result", ...] = ()
    person: str | None = None
    time: str = field(default_factory=now, compare=False)
    recording: str | None = None
    version: str = field(default_factory=lambda: __version__)
    fingerprint: str | None = None
    calibration: dict[str, Any] | None = None
    engine: str | None = None
    weights_fingerprint: str | None = None
    uncertain: bool | None = None
    next_step: str | None = None
    eyes_stated: bool | None = None
    marks_not_understood: int = 0


def is_synthetic(result: Result) -> bool:
    """Whether the signal is known to be nobody's brain."""
    return any(note.startswith(SYNTHETIC) for note in result.notes)


def zones_reached(interval: tuple[float, float], thresholds: tuple[float, float]) -> list[Verdict]:
    """The verdicts whose part of the scale an interval of `p_ad` touches, from low to high."""
    (low, high), (control_like, ad_like) = interval, thresholds
    touched = (low <= control_like, high > control_like and low < ad_like, high >= ad_like)
    return list(compress(reversed(VERDICTS), touched))


def printed(p_ad: float, thresholds: tuple[float, float] | None) -> str:
    """`p_ad` to two decimals, or as many more as keep it on its own side of the thresholds."""
    for decimals in range(2, 17):
        shown = round(p_ad, decimals)
        if not thresholds or (
            zones_reached((shown, shown), thresholds) == zones_reached((p_ad, p_ad), thresholds)
        ):
            break
    return f"{p_ad:.{decimals}f}"


def no_signal(source: str, model: str, reason: str) -> Result:
    """The result of a screening that never began."""
    return Result(
        source=source,
        model=model,
        verdict="inconclusive",
        p_ad=None,
        epochs_used=0,
        epochs_rejected=0,
        clean_seconds=0.0,
        reasons=(reason,),
        channels_left_out={},
        channel_p_ad={},
        notes=(),
        next_step="Mend that, and screen again.",
    )
