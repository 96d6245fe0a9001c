"""One recording, live or on disk, through one model."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from pathlib import Path

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.frontend.epoching import RawEpoch
from edge_ad.frontend.montage import resolve_montage
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.quality import named_faults
from edge_ad.recordings.recording import Recording
from edge_ad.runtime.clinic import differences, standing
from edge_ad.runtime.evidence import Evidence
from edge_ad.runtime.fingerprint import fingerprint, weights_fingerprint
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.manifest import AD, Manifest
from edge_ad.runtime.result import Result, no_signal, now
from edge_ad.runtime.tally import NO_VOTE, Judgement, Scores


@dataclass(frozen=True, kw_only=True)
class EpochResult:
    """One epoch's outcome.

    Attributes
    ----------
    start : float
        Seconds from the start of the recording.
    p_ad : float or None
        This epoch alone; None when it was `rejected`, which then gives the cause.
    votes : dict
        The class that each clean site favours; empty for a whole-head model.
    channels_left_out : dict
        The fault of each other site.
    voters : tuple of str
        The sites among `votes` whose vote counts towards `p_ad`.
    """

    index: int
    start: float
    p_ad: float | None
    rejected: str | None
    votes: dict[str, str]
    channels_left_out: dict[str, str]
    voters: tuple[str, ...] = ()

    @property
    def counted_votes(self) -> dict[str, str]:
        """The `votes` of the `voters`."""
        return {site: self.votes[site] for site in self.voters}


class Screening:
    """Pulls epochs from `recording` and pools them. `result` may be asked for at any time.

    Given the `evidence` of an earlier screening on the same sites, it adds to that.

    Raises
    ------
    InputError
        If the recording lacks the model's sites or rate.
    """

    def __init__(
        self,
        model: Judge,
        recording: Recording,
        min_seconds: float | None = None,
        evidence: Evidence | None = None,
    ) -> None:
        self.model = model = model.for_channels(recording.ch_names)
        self.recording = recording
        self.frontend = model.engine.frontend(model.montage, recording)
        self.evidence = evidence or Evidence(model, min_seconds)
        self.evidence.heed(self.frontend.selection)
        self.observers: list[Callable[[Epoch, EpochResult], None]] = []
        self.latest_raw: RawEpoch | None = None
        self.latest_judgement: Judgement | None = None
        # Which sites are clean seldom changes from one epoch to the next.
        self._voters = lru_cache(maxsize=64)(model.voters_among)
        self._began, self._indices = now(), count()
        is_file = os.path.isfile(recording.source)  # noqa: PTH113  never raises
        self._path = str(Path(recording.source).absolute()) if is_file else None

    @property
    def samples_needed(self) -> int:
        """How many more samples would complete the next epoch."""
        return self.frontend.epocher.lacking

    @property
    def remarks(self) -> tuple[str, ...]:
        """How the model suits this person and this recording."""
        return (*self.model.notes, *differences(self.model, self.recording))

    def epochs(self, keep: Callable[[int], bool] | None = None) -> Iterator[EpochResult]:
        """Read the recording through, once, yielding each epoch whose index `keep` allows."""
        for index, raw in enumerate(self.frontend.raw_epochs()):
            self.latest_raw, epoch = raw, self.frontend.prepare(raw)
            if keep is None or keep(index):
                yield self.add(epoch, self.model.score(epoch))

    def run(self) -> Result:
        """Read the whole recording and give its result."""
        for _ in self.epochs():
            pass
        return self.result()

    def add(self, epoch: Epoch, scores: Scores | None) -> EpochResult:
        """Pool `epoch`, and what the model made of it."""
        self.latest_judgement = judgement = self.evidence.add(epoch, scores)
        sites, classes = self.model.sites, self.model.manifest.classes
        cast = zip(sites, judgement.votes, strict=True) if judgement else ()
        votes = {site: classes[vote] for site, vote in cast if vote != NO_VOTE}
        outcome = EpochResult(
            index=next(self._indices),
            start=epoch.start,
            p_ad=judgement.probabilities[AD] if judgement else None,
            rejected=epoch.rejected,
            votes=votes,
            voters=self._voters(tuple(votes)),
            channels_left_out=named_faults(sites, epoch.faults.tolist()),
        )
        for observer in self.observers:
            observer(epoch, outcome)
        return outcome

    def result(self) -> Result:
        """The verdict on the epochs read so far."""
        epocher = self.frontend.epocher
        notes = [*self.recording.notes, *self.frontend.notes, *self.remarks]
        if epocher.bridged:
            notes.append(f"Lost samples bridged by interpolation: {epocher.bridged}.")
        if epocher.breaks:
            notes.append(f"Breaks in the signal, which no epoch spans: {epocher.breaks}.")
        recording, manifest = self.recording, self.model.manifest
        # Whoever recorded with edge-ad was told to have the eyes closed.
        if recording.eyes_stated is False and not recording.board:
            notes.append("The file does not say whether the eyes were closed. That is assumed.")
        if n_unknown := recording.marks_not_understood:
            notes.append(
                f"Marks that were not understood: {n_unknown}. `edge-ad marks` lists them, and "
                "--mark gives one a meaning."
            )
        return replace(
            _signed(self.evidence.result(self.recording.source, tuple(notes)), manifest),
            engine=self.frontend.engine,
            time=self._began,
            recording=self._path,
            eyes_stated=recording.eyes_stated,
            marks_not_understood=n_unknown,
        )


def screenings_of_person(
    model: Judge,
    person: str,
    recordings: Sequence[tuple[Recording, Person]],
    min_seconds: float | None,
) -> list[Screening]:
    """One for each recording, to be read in turn. They share one `evidence`, and so their sites."""
    settings, caps = model.bundle.manifest.frontend, []
    for recording, _ in recordings:
        try:
            caps.append(resolve_montage(settings, recording.ch_names).sites)
            settings.check_rate(recording.sfreq)
        except InputError as error:
            raise InputError(f"{recording.source}: ", error) from error
    if len(set(caps)) > 1:
        shared = tuple(site for site in caps[0] if all(site in cap for cap in caps))
        if len(shared) < 2:
            raise InputError(
                f"The recordings of {person} share fewer than two electrodes. List only those of "
                "one montage."
            )
        model = model.within(shared)
    screenings: list[Screening] = []
    for recording, about in recordings:
        evidence = screenings[0].evidence if screenings else None
        screenings.append(Screening(model.for_person(about), recording, min_seconds, evidence))
    return screenings


def never_began(model: Judge, source: str, reason: str) -> Result:
    """The result of a screening that `model` could not start."""
    result = _signed(no_signal(source, model.name, reason), model.manifest)
    return replace(result, engine=model.engine.name)


def _signed(result: Result, manifest: Manifest) -> Result:
    return replace(
        result,
        fingerprint=fingerprint(manifest),
        weights_fingerprint=weights_fingerprint(manifest),
        calibration=standing(result, manifest),
    )
