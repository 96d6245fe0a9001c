"""Screening the people whom a calibration will rest on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.features.signature import Signature, hash_of_samples, recognise, signature_of
from edge_ad.recordings.recording import Recording
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.manifest import AD
from edge_ad.runtime.screening import screenings_of_person
from edge_ad.runtime.voting import log_odds


class Labelled(NamedTuple):
    """One recording of `person`, who is in `group`."""

    person: str
    group: str
    read: Callable[[], Recording]
    about: Person


class Take(NamedTuple):
    """How one recording was made, and what it is known again by."""

    sfreq: float
    board: str | None
    hash: str
    signature: Signature | None


@dataclass(frozen=True)
class Measured:
    """What a model made of one person's usable recordings, which are the `takes`.

    Attributes
    ----------
    logits : ndarray, shape (n_classes,)
        Of all their epochs pooled, apart from any earlier local calibration.
    trained_as : str or None
        Their group among the model's training people, if their signal is known from there.
    spectrum : tuple of float
        As `MeanSpectrum.shares`.
    """

    person: str
    group: str
    logits: NDArray[np.float64]
    sites: frozenset[str]
    trained_as: str | None
    age: float | None = None
    measures: dict[str, float] = field(default_factory=dict)
    spectrum: tuple[float, ...] = ()
    takes: tuple[Take, ...] = ()

    @property
    def log_odds(self) -> float:
        """Of AD, without local calibration."""
        return log_odds(self.probabilities(0.0)[AD])

    def probabilities(self, offset: float) -> NDArray[np.float64]:
        """Of each class, with `offset` added to the log-odds of AD."""
        logits = self.logits.copy()
        logits[AD] += offset
        return np.asarray(softmax(logits))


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
    takes: dict[str, list[Take]] = defaultdict(list)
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
        take = Take(
            recording.sfreq, recording.board, hash_of_samples(recording), signature_of(recording)
        )
        if original := seen.original_of(recording, take):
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
        takes[key].append(take)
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
    return [replace(person, takes=tuple(takes[key])) for key, person in people.items()]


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
    spectrum = screenings[0].evidence.spectrum
    return Measured(
        person,
        group,
        logits,
        frozenset(screenings[0].model.sites),
        trained_as,
        age=next((each.about.age for each in own if each.about.age is not None), None),
        measures={name: measure.value for name, measure in spectrum.measures().items()},
        spectrum=tuple(spectrum.shares().tolist()),
    )


class _SeenRecordings:
    """Knows a recording again by its signal, since different people can get one score."""

    def __init__(self) -> None:
        self._signatures: dict[str, list[Signature]] = {}
        self._hashes: dict[str, str] = {}  # for those too short, or too sparse, for a signature

    def original_of(self, recording: Recording, take: Take) -> str | None:
        """The source of an earlier one that it copies. If there is none, it is remembered."""
        if original := self._hashes.get(take.hash) or recognise(recording, self._signatures):
            return original
        self._hashes[take.hash] = recording.source
        if take.signature:
            self._signatures[recording.source] = [take.signature]
        return None
