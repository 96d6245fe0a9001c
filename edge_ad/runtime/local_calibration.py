"""Fitting a model's thresholds to one clinic, from that clinic's own people."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import expit, softmax

from edge_ad._metrics import auc
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.features.signature import Signature, recognise, signature_of
from edge_ad.recordings.recording import Recording
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.manifest import AD, LocalCalibration, Manifest
from edge_ad.runtime.result import Verdict
from edge_ad.runtime.screening import screenings_of_person
from edge_ad.runtime.voting import leaning, log_odds

MIN_PEOPLE = 3
# No shift at all counts as this many people, which tempers what a few can do.
_PRIOR_PEOPLE = 1
# How far a clinic's controls may sit from the model's, in distances from those to ad-like.
_TOO_ILL, _TOO_WELL = 2 / 3, 1.5


class Labelled(NamedTuple):
    """One recording of `person`, who is in `group`."""

    person: str
    group: str
    read: Callable[[], Recording]
    about: Person


class Measured(NamedTuple):
    """What a model made of one person's usable recordings.

    Attributes
    ----------
    logits : ndarray, shape (n_classes,)
        Of all their epochs pooled, apart from any earlier local calibration.
    trained_as : str or None
        Their group among the model's training people, if their signal is known from there.
    """

    person: str
    group: str
    logits: NDArray[np.float64]
    sites: frozenset[str]
    trained_as: str | None

    def probabilities(self, offset: float) -> NDArray[np.float64]:
        """Of each class, with `offset` added to the log-odds of AD."""
        logits = self.logits.copy()
        logits[AD] += offset
        return np.asarray(softmax(logits))


class Change(NamedTuple):
    """A person's `p_ad` and verdict as the model was, and calibrated on the other people."""

    person: str
    group: str
    before: tuple[float, Verdict]
    after: tuple[float, Verdict]


def measure_people(
    model: Judge,
    recordings: Iterable[Labelled],
    min_seconds: float | None,
    *,
    notify: Callable[[str], None],
) -> list[Measured]:
    """Everyone with a usable, distinct recording; `notify` is told of the other recordings."""
    people: dict[str, Measured] = {}
    usable: dict[str, list[Labelled]] = defaultdict(list)
    seen, remarks = _SeenRecordings(), defaultdict(list)
    has_norms, n_average = any(member.norms for member in model.members), 0
    for labelled in recordings:
        recording, key = labelled.read(), labelled.person.casefold()
        for remark in recording.notes:
            remarks[remark].append(recording.source)
        try:
            found = _measure(model, [labelled], [recording], min_seconds)
        except InputError as error:
            notify(f"Left out {error}")
            continue
        if original := seen.original_of(recording):
            notify(f"Left out {recording.source}: it is the same recording as {original}.")
            continue
        if key in people and people[key].group != found.group:
            raise InputError(
                f"Person {people[key].person!r} has the groups {people[key].group!r} and "
                f"{found.group!r}. Correct it, or give two people different IDs."
            )
        n_average += has_norms and None in (labelled.about.age, labelled.about.sex)
        people[key] = found
        usable[key].append(labelled)
    for key, own in usable.items():
        if len(own) > 1:
            people[key] = _measure(model, own, [each.read() for each in own], min_seconds)
    for remark, (first, *others) in remarks.items():
        notify(f"{first}{f' and {len(others)} more' * bool(others)}: {remark}")
    if n_average:
        notify(
            f"The model {model.name} has norms for age and sex, which a labels file can give. "
            f"Recordings that lack them, and are compared with an average control: {n_average}."
        )
    return list(people.values())


def _measure(
    model: Judge, own: Sequence[Labelled], recordings: Sequence[Recording], least: float | None
) -> Measured:
    (person, group, *_), training = own[0], model.manifest.training
    pairs = [(recording, each.about) for recording, each in zip(recordings, own, strict=True)]
    screenings = screenings_of_person(model, person, pairs, least)
    for screening in screenings:
        screening.run()
    pooled, problems = screenings[0].evidence.pooled(), screenings[0].evidence.signal_problems()
    if problems or pooled is None:
        sources = " and ".join(recording.source for recording in recordings)
        raise InputError(f"{sources}: {'; '.join(problems)}.")
    logits = np.log(pooled + np.finfo(float).tiny)
    logits[AD] -= model.manifest.offset
    known = (recognise(recording, training.signatures) for recording in recordings)
    trained_as = next((training.people.get(name) for name in known if name), None)
    return Measured(person, group, logits, frozenset(screenings[0].model.sites), trained_as)


class _SeenRecordings:
    """Knows a recording again by its signal, since different people can get one score."""

    def __init__(self) -> None:
        self._signatures: dict[str, list[Signature]] = {}
        self._hashes: dict[bytes, str] = {}  # for those too short, or too sparse, for a signature

    def original_of(self, recording: Recording) -> str | None:
        """The source of an earlier one that it copies. If there is none, it is remembered."""
        rows = [hashlib.sha256() for _ in recording.ch_names]
        for block in recording.blocks(range(len(rows))):
            for row, samples in zip(rows, block.samples, strict=True):
                row.update(samples.astype(np.float32).tobytes())
        whole = b"".join(sorted(row.digest() for row in rows))
        if original := self._hashes.get(whole) or recognise(recording, self._signatures):
            return original
        self._hashes[whole] = recording.source
        if signature := signature_of(recording):
            self._signatures[recording.source] = [signature]
        return None


def fitted_people(people: Sequence[Measured]) -> list[Measured]:
    """Those whom the shift rests on: the controls, and the patients with AD if there are enough."""
    enough = sum(each.group == "ad" for each in people) >= MIN_PEOPLE
    return [each for each in people if each.group == "control" or (enough and each.group == "ad")]


def odds_by_group(people: Sequence[Measured]) -> tuple[list[float], list[float]]:
    """The uncalibrated log-odds of AD of the controls, and of the patients with AD."""
    controls, patients = (
        [log_odds(each.probabilities(0.0)[AD]) for each in people if each.group == group]
        for group in ("control", "ad")
    )
    return controls, patients


def calibrate(bundle: Bundle, controls: Sequence[float], patients: Sequence[float] = ()) -> Bundle:
    """Shift the log-odds of AD to suit people who had these, leaving the weights as they are."""
    if len(controls) < MIN_PEOPLE:
        raise InputError(
            f"Calibration needs usable recordings of at least {MIN_PEOPLE} healthy people, "
            f"and ten or more do better; got {len(controls)}."
        )
    local = LocalCalibration(
        offset=_shift(bundle.manifest, controls, patients), recordings=len(controls) + len(patients)
    )
    return bundle._replace(manifest=replace(bundle.manifest, local_calibration=local))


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


def changes(manifest: Manifest, people: Sequence[Measured]) -> Iterator[Change]:
    """Each person before and after. Nobody's shift rests on themselves, so it is a fair test."""
    fitted = fitted_people(people)

    def outcome(person: Measured, offset: float) -> tuple[float, Verdict]:
        probabilities = person.probabilities(offset)
        return float(probabilities[AD]), leaning(manifest.thresholds, probabilities)

    for each in people:
        shift = _shift(manifest, *odds_by_group([other for other in fitted if other is not each]))
        before = outcome(each, manifest.offset)
        yield Change(each.person, each.group, before, outcome(each, shift))


def doubts(manifest: Manifest, people: Sequence[Measured]) -> Iterator[str]:
    """Each reason to distrust a calibration on `people`, of whom some are controls."""
    controls, patients = odds_by_group(fitted_people(people))
    mislabelled = [
        f"{each.person} ({each.trained_as})"
        for each in people
        if each.group == "control" and each.trained_as not in (None, "control")
    ]
    if mislabelled:
        yield (
            "The model was trained on these people as patients, and they are given here as "
            f"healthy: {', '.join(mislabelled)}. Leave them out, or give their group in a labels "
            "file."
        )
    if cleared := [p.person for p in people if p.group == "ad" and p.trained_as == "control"]:
        yield (
            "The model was trained on these people as healthy, and they are given here as "
            f"patients: {', '.join(cleared)}. Check the labels."
        )
    yield from _unhealthy_shift(manifest, controls)
    area = auc([False] * len(controls) + [True] * len(patients), [*controls, *patients])
    if area is not None and area <= 0.5:
        yield (
            f"The model ranks these controls no lower than these patients (AUC {area:.2f}), which "
            "no shift can mend. Check that the groups are not swapped."
        )
    if len({each.sites for each in fitted_people(people)}) > 1:
        yield (
            "These recordings were read from different sets of electrodes, and a shift holds for "
            "one. Calibrate each cap apart."
        )


def _unhealthy_shift(manifest: Manifest, controls: Sequence[float]) -> Iterator[str]:
    usual, mean = manifest.probability_scaling.control_log_odds, float(np.mean(controls))
    reach = log_odds(manifest.thresholds.ad_like) - usual
    figures = (
        f"their typical p_ad is {expit(mean):.2f}, against {expit(usual):.2f} for the model's own "
        "controls"
    )
    if mean - usual >= _TOO_ILL * reach:
        yield (
            f"The people given as healthy look like patients: {figures}. Healthy people at rest "
            "are not expected to cause such a shift, and with it patients may be called "
            "control-like. Check that they are healthy, awake and have their eyes closed."
        )
    elif usual - mean >= _TOO_WELL * reach:
        yield (
            f"The people given as healthy look far healthier than most: {figures}. With such a "
            "shift, ordinary healthy people may be called ad-like. Check that they are as old "
            "as those you will screen."
        )
