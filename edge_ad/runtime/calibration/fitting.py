"""Setting the offset and the thresholds, and what they do to each person."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from scipy.optimize import brentq
from scipy.special import expit

from edge_ad.errors import InputError
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.calibration.conformal import rank_for, true_rate, volunteers_needed
from edge_ad.runtime.calibration.measuring import Measured
from edge_ad.runtime.manifest import (
    AD,
    FalseAlarms,
    LocalCalibration,
    Manifest,
    Thresholds,
    Volunteers,
)
from edge_ad.runtime.result import Verdict, printed
from edge_ad.runtime.voting import leaning

MIN_PEOPLE = 3
# No shift at all counts as this many people, which tempers what a few can do.
_PRIOR_PEOPLE = 1
_THRESHOLD_STEPS = 10_000


class Change(NamedTuple):
    """A person's `p_ad` as printed and their verdict: before, and calibrated on the others."""

    person: str
    group: str
    before: tuple[str, Verdict]
    after: tuple[str, Verdict]


def people_needed(false_alarms: float | None) -> int:
    """The fewest healthy people for a calibration with this rate, or without a stated one."""
    return max(MIN_PEOPLE, 0 if false_alarms is None else volunteers_needed(false_alarms))


def fitted_people(people: Sequence[Measured], false_alarms: float | None = None) -> list[Measured]:
    """The controls; without a stated rate, also the patients with AD if there are enough."""
    enough = false_alarms is None and len(of_group(people, "ad")) >= MIN_PEOPLE
    return [each for each in people if each.group == "control" or (enough and each.group == "ad")]


def of_group(people: Sequence[Measured], group: str) -> list[Measured]:
    """Those of `people` who are in `group`."""
    return [each for each in people if each.group == group]


def calibrate(
    bundle: Bundle, people: Sequence[Measured], false_alarms: float | None = None
) -> Bundle:
    """`bundle` as it suits the clinic of `people`, in place of any earlier local calibration.

    Raises
    ------
    InputError
        If too few of them are healthy.
    """
    fitted, healthy = fitted_people(people, false_alarms), of_group(people, "control")
    if len(healthy) < (needed := people_needed(false_alarms)):
        raise InputError(_too_few(len(healthy), needed, false_alarms))
    offset, thresholds = _fit(bundle.manifest, fitted, false_alarms)
    stated = None
    if false_alarms is not None:
        low, high = true_rate(rank_for(false_alarms, len(healthy)), len(healthy))
        # If the threshold had to stay above the control-like zone, the rate is lower still.
        is_raised = thresholds.ad_like == _just_above(thresholds.control_like)
        stated = FalseAlarms(
            rate=false_alarms,
            interval=(0.0 if is_raised else low, high),
            model_threshold=bundle.manifest.own_thresholds.ad_like,
        )
    takes = [take for each in fitted for take in each.takes]
    local = LocalCalibration(
        offset=offset,
        recordings=len(fitted),
        volunteers=_volunteers(healthy),
        false_alarms=stated,
        signatures=tuple(sorted((t.signature for t in takes if t.signature), key=lambda s: s.bits)),
        hashes=tuple(sorted(take.hash for take in takes)),
    )
    manifest = replace(bundle.manifest, thresholds=thresholds, local_calibration=local)
    return bundle._replace(manifest=manifest)


def changes(
    manifest: Manifest, people: Sequence[Measured], false_alarms: float | None = None
) -> Iterator[Change]:
    """Each person before and after. Nobody's after rests on themselves, so it is a fair test."""
    fitted = fitted_people(people, false_alarms)
    for each in people:
        after = _fit(manifest, [other for other in fitted if other is not each], false_alarms)
        before = _outcome(each, manifest.offset, manifest.thresholds)
        yield Change(each.person, each.group, before, _outcome(each, *after))


def _outcome(person: Measured, offset: float, limits: Thresholds) -> tuple[str, Verdict]:
    probabilities = person.probabilities(offset)
    figure = printed(float(probabilities[AD]), (limits.control_like, limits.ad_like))
    return figure, leaning(limits, probabilities)


def _too_few(count: int, needed: int, false_alarms: float | None) -> str:
    if false_alarms is None or needed == MIN_PEOPLE:
        return (
            f"Calibration needs usable recordings of at least {MIN_PEOPLE} healthy people, "
            f"and ten or more do better; got {count}."
        )
    possible = f", or ask for {math.ceil(1000 / (count + 1)) / 1000:g}" * (count >= MIN_PEOPLE)
    return (
        f"A false-alarm rate of {false_alarms:g} needs usable recordings of at least {needed} "
        f"healthy volunteers; got {count}. Record {needed - count} more{possible}."
    )


def _fit(
    manifest: Manifest, fitted: Sequence[Measured], false_alarms: float | None
) -> tuple[float, Thresholds]:
    controls, patients = ([e.log_odds for e in of_group(fitted, g)] for g in ("control", "ad"))
    offset, limits = _shift(manifest, controls, patients), manifest.own_thresholds
    if false_alarms is None:
        return offset, limits
    # With one volunteer left out, the highest of the others may have to do.
    rank = min(rank_for(false_alarms, len(controls)), len(controls))
    p_ad = float(expit(sorted(controls)[rank - 1] + offset))
    return offset, replace(limits, ad_like=_just_above(max(p_ad, limits.control_like)))


def _just_above(p_ad: float) -> float:
    """A threshold that can be printed, and that those who tie with `p_ad` stay below."""
    return min(math.floor(p_ad * _THRESHOLD_STEPS + 1.01) / _THRESHOLD_STEPS, 1.0)


def _shift(manifest: Manifest, controls: Sequence[float], patients: Sequence[float]) -> float:
    """Controls alone go where the training controls sat. With patients, both groups err alike."""
    if patients:
        healthy, ill = np.array(controls), np.array(patients)
        reach = 1 + np.abs([*controls, *patients]).max()
        # The root is the least log-loss, were the groups equally common, as `p_ad` assumes.
        gap = brentq(lambda b: expit(healthy + b).mean() - expit(-ill - b).mean(), -reach, reach)
    else:
        gap = manifest.probability_scaling.control_log_odds - np.mean(controls)
    count = len(controls) + len(patients)
    return float(gap * count / (count + _PRIOR_PEOPLE))


def _volunteers(healthy: Sequence[Measured]) -> Volunteers:
    takes = [take for each in healthy for take in each.takes]
    names = dict.fromkeys(name for each in healthy for name in each.measures)
    spectra = np.sort([each.spectrum for each in healthy], axis=0).round(3)
    return Volunteers(
        log_odds=tuple(sorted(each.log_odds for each in healthy)),
        measures={
            name: tuple(sorted(each.measures[name] for each in healthy if name in each.measures))
            for name in names
        },
        spectra=tuple(map(tuple, spectra.T.tolist())),
        ages=tuple(sorted(float(round(each.age)) for each in healthy if each.age is not None)),
        sites=tuple(sorted({tuple(sorted(each.sites)) for each in healthy})),
        sfreqs=tuple(sorted({float(take.sfreq) for take in takes})),
        boards=tuple(sorted({take.board for take in takes if take.board})),
    )
