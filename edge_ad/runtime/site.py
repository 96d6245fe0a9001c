"""Fitting a model's thresholds to one site, from that site's healthy people."""

from collections.abc import Callable, Sequence

import numpy as np
from msgspec.structs import replace

from edge_ad.errors import InputError
from edge_ad.recordings.recording import Recording
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.manifest import AD, SiteCalibration
from edge_ad.runtime.model import Model
from edge_ad.runtime.screening import Screening
from edge_ad.runtime.voting import log_odds

MIN_RECORDINGS = 3
# No shift at all counts as this many recordings, which tempers what a few people can do.
_PRIOR_RECORDINGS = 1


def measure_controls(
    model: Model,
    recordings: Sequence[Recording],
    min_seconds: float | None,
    *,
    notify: Callable[[str], None],
) -> list[float]:
    """The log-odds of AD of each usable, distinct recording; `notify` is told of the others."""
    if any(member.norms for member in model.members):
        notify(
            f"The model {model.name} has norms for age and sex, which calibration does not know: "
            "each recording is compared with an average control."
        )
    found: dict[float, str] = {}
    for recording in recordings:
        for remark in recording.notes:
            notify(f"{recording.source}: {remark}")
        try:
            odds = _uncalibrated_log_odds(model, recording, min_seconds)
        except InputError as error:
            notify(f"Left out {recording.source}: {error}")
            continue
        if odds in found:
            notify(f"Left out {recording.source}: it is the same recording as {found[odds]}.")
        found.setdefault(odds, recording.source)
    return list(found)


def _uncalibrated_log_odds(model: Model, recording: Recording, min_seconds: float | None) -> float:
    """The log-odds of AD for `recording`, apart from any earlier site calibration.

    Raises
    ------
    InputError
        If the signal could not carry a verdict.
    """
    screening = Screening(model, recording, min_seconds)
    screening.run()
    pooled, problems = screening.evidence.pooled(), screening.evidence.signal_problems()
    if problems or pooled is None:
        raise InputError("; ".join(problems) + ".")
    earlier = model.manifest.site_calibration
    return log_odds(pooled[AD]) - (earlier.offset if earlier else 0.0)


def calibrate(bundle: Bundle, control_log_odds: Sequence[float]) -> Bundle:
    """Shift the log-odds so that this site's controls sit where the training controls did.

    That moves both thresholds and leaves the ranking of people, and the weights, as they are.
    """
    count = len(control_log_odds)
    if count < MIN_RECORDINGS:
        raise InputError(
            f"Calibration needs usable recordings of at least {MIN_RECORDINGS} healthy people, "
            f"and ten or more do better; got {count}."
        )
    gap = bundle.manifest.calibration.control_log_odds - float(np.mean(control_log_odds))
    site = SiteCalibration(offset=gap * count / (count + _PRIOR_RECORDINGS), recordings=count)
    return bundle._replace(manifest=replace(bundle.manifest, site_calibration=site))
