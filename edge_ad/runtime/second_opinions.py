"""Second opinions: further models on the samples that the first one screens."""

import queue
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.recording import Recording
from edge_ad.runtime.bundle import read_bundle
from edge_ad.runtime.catalog import DEFAULT, find_bundle
from edge_ad.runtime.choice import choose_model
from edge_ad.runtime.model import Model
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import Screening, never_began
from firmware_bridge.block import Block

_QUEUED_BLOCKS = 4096


class Panel:
    """The model whose verdict counts, and the `others`. Norms go to those that use them.

    Raises
    ------
    InputError
        At once, if a model or an option cannot be used.
    """

    def __init__(
        self,
        name: str | None,
        also: Sequence[str] = (),
        person: Person | None = None,
        norms: Path | None = None,
        *,
        ica: bool = False,
        min_seconds: float | None = None,
        engine: str | None = None,
    ) -> None:
        first = DEFAULT if name is None else name
        also = [other for other in dict.fromkeys(also) if other != first]
        # If none uses them, the first is left to say so.
        takers = [each for each in (first, *also) if norms and _uses_norms(each)] or [first]
        self.first, *self.others = (
            choose_model(
                each, norms if each in takers else None, ica=ica, engine=engine
            ).for_person(person or Person())
            for each in (first, *also)
        )
        self.min_seconds = min_seconds

    def screening(self, recording: Recording, person: Person | None = None) -> Screening:
        """The first model's. `person` replaces the panel's, for a model with norms."""
        return Screening(_comparing(self.first, person), recording, self.min_seconds)

    def opinions(self, recording: Recording, person: Person | None = None) -> tuple[Result, ...]:
        """The others' results on a recording that can be read again."""
        results = []
        for model in self.others:
            try:
                screening = Screening(_comparing(model, person), recording, self.min_seconds)
                results.append(screening.run())
            except InputError as error:
                results.append(_declined(model, recording, error))
        return tuple(results)


class Follower:
    """A second opinion on a recording that can be read only once, from the blocks it is fed.

    It has a thread of its own, since its epochs end at other times than the first model's.
    `result` is the one so far, and final after `close`.
    """

    def __init__(self, model: Model, recording: Recording, min_seconds: float | None) -> None:
        self._model, self._recording = model, recording
        self._queue: queue.Queue[Block | None] = queue.Queue(_QUEUED_BLOCKS)
        self._thread: threading.Thread | None = None
        self._fed = iter(self._queue.get, None)
        try:
            screening = Screening(model, replace(recording, blocks=self._blocks), min_seconds)
        except InputError as error:
            self.result = _declined(model, recording, error)
        else:
            self.result = screening.result()
            self._thread = threading.Thread(target=self._run, args=(screening,), daemon=True)
            self._thread.start()

    def feed(self, block: Block) -> None:
        """Hand over the next samples of all channels."""
        if self._thread:
            self._queue.put(block)

    def close(self) -> None:
        """Wait until all that was fed is scored."""
        thread, self._thread = self._thread, None
        if thread:
            self._queue.put(None)
            thread.join()

    def _blocks(self, picks: Sequence[int]) -> Iterator[Block]:
        return (block._replace(samples=block.samples[list(picks)]) for block in self._fed)

    def _run(self, screening: Screening) -> None:
        try:
            for _ in screening.epochs():
                self.result = screening.result()
            self.result = screening.result()
        except Exception as error:  # it must not cost the first model its result
            self.result = _declined(self._model, self._recording, error)
        for _ in self._fed:
            pass


def _uses_norms(name: str) -> bool:
    return any(member.norms for member in read_bundle(find_bundle(name)).manifest.members)


def _comparing(model: Model, person: Person | None) -> Model:
    return model.for_person(person) if person and model.heeds_person else model


def _declined(model: Model, recording: Recording, error: Exception) -> Result:
    # The error may quote the file, so it stays out of the reasons, which pages show.
    result = never_began(model, recording.source, "this model cannot read the recording")
    return replace(result, notes=(str(error),))
