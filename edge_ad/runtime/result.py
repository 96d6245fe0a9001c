"""The outcome of a screening."""

from dataclasses import dataclass, field
from typing import Literal

Verdict = Literal["ad-like", "control-like", "inconclusive"]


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
        What was assumed about, or missing from, the recording.
    measures : dict of Measure
        `peak_hz`, `relative_theta` and `theta_alpha`, where they could be measured.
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
    )
