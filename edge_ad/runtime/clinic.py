"""One recording beside the healthy volunteers whom a bundle was calibrated on."""

from collections.abc import Iterator
from typing import Any

from edge_ad.recordings.recording import Recording
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.manifest import Manifest, Volunteers
from edge_ad.runtime.result import WARNING, Result
from edge_ad.runtime.voting import log_odds

# Someone just like the volunteers is often a little older or younger than all of them.
_AGE_MARGIN = 5
_RATE_MARGIN = 0.01  # a rate that is read from time stamps varies
_SAME_LOG_ODDS = 1e-6


def standing(result: Result, manifest: Manifest) -> dict[str, Any] | None:
    """The `calibration` of a result."""
    if (local := manifest.local_calibration) is None:
        return None
    found: dict[str, Any] = {"offset": local.offset, "recordings": local.recordings}
    if local.volunteers:
        theirs, slower_than = local.volunteers.log_odds, None
        if result.p_ad is not None and result.signal_ok:
            own = log_odds(result.p_ad) - local.offset
            slower_than = sum(each < own - _SAME_LOG_ODDS for each in theirs)
        rate = local.false_alarms.rate if local.false_alarms else None
        found |= {"volunteers": len(theirs), "slower_than": slower_than, "false_alarms": rate}
    return found


def differences(model: Judge, recording: Recording) -> list[str]:
    """A warning for each way in which the recording, or its person, is unlike the volunteers."""
    if (volunteers := model.manifest.volunteers) is None:
        return []
    return [
        f"{WARNING}{way}, so the local calibration may not hold."
        for way in _differences(volunteers, model, recording)
    ]


def _differences(volunteers: Volunteers, model: Judge, recording: Recording) -> Iterator[str]:
    if recording.board and volunteers.boards and recording.board not in volunteers.boards:
        boards = " or ".join(volunteers.boards)
        yield f"the board is {recording.board}, and the healthy volunteers' was {boards}"
    if not any(abs(recording.sfreq / rate - 1) <= _RATE_MARGIN for rate in volunteers.sfreqs):
        rates = " or ".join(f"{rate:g}" for rate in volunteers.sfreqs)
        yield (
            f"the sampling rate is {recording.sfreq:g} Hz, and the healthy volunteers' was "
            f"{rates} Hz"
        )
    own = set(model.sites)
    nearest = min(map(set, volunteers.sites), key=lambda sites: len(sites ^ own), default=own)
    if nearest != own:
        sides = {"lacks": nearest - own, "adds": own - nearest}
        how = " and ".join(f"{verb} {' '.join(sorted(s))}" for verb, s in sides.items() if s)
        yield f"the electrodes differ from the healthy volunteers' (this recording {how})"
    if (age := model.person.age) is not None and volunteers.ages:
        youngest, oldest = min(volunteers.ages), max(volunteers.ages)
        if not youngest - _AGE_MARGIN <= age <= oldest + _AGE_MARGIN:
            yield (
                f"this person's age is {age:g}, and the healthy volunteers were aged "
                f"{youngest:g} to {oldest:g}"
            )
