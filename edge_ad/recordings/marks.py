"""From a file's annotations to its breaks and events, with an account of how each was taken."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from edge_ad._text import counted
from edge_ad.recordings import words
from edge_ad.recordings.breaks import Break, break_marked_by, names_a_join, sample_at
from edge_ad.recordings.channels import Channel, look_up
from edge_ad.recordings.events import (
    EYES,
    LONGEST_TEXT,
    Annotation,
    Event,
    Kind,
    Mark,
    Meaning,
    Phase,
    eyes_in_file_name,
    meanings_of,
)
from edge_ad.recordings.legend import IGNORE, Legend
from edge_ad.recordings.options import Options

_NO_BEARING = "no bearing on rest"
# A recording may be cut from a longer one. Further out than this, a mark is on another clock.
_FURTHEST_SECONDS = 3600


class _Taken(NamedTuple):
    """What one annotation says, and the entry of the legend that explains it, if one does."""

    annotation: Annotation
    meanings: tuple[Meaning, ...]
    join: Break | None
    described: str | None
    entry: str | None


class Marks:
    """The `annotations` of a file of `n_times` samples at `sfreq`. Remarks go to `options.notes`.

    Attributes
    ----------
    breaks : list of Break
        Those that the annotations mark.
    """

    def __init__(
        self, annotations: Iterable[Annotation], options: Options, n_times: int, sfreq: float
    ) -> None:
        self._options, self._n_times, self._sfreq = options, n_times, sfreq
        self._taken = [_take(each, options.marks) for each in annotations if _has_words(each)]
        self._taken += self._of_the_whole_file()
        self.breaks: list[Break] = []
        for each in filter(self._is_placed, self._taken):
            self.breaks += [each.join] if each.join else []
            if each.join and _is_lasting_pause(each.annotation):
                self.breaks.append(Break(end := sample_at(each.annotation.stop), end))
        self._remark()

    def events(self, channels: Sequence[Channel], clock: Callable[[float], float]) -> list[Event]:
        """What bears on rest. `clock` gives the seconds at a stored position."""
        events = [Event(Kind.UNKNOWN, 0)] * self._is_state_unknown()
        rows: dict[tuple[str, ...], Sequence[int | None]] = {(): [None]}
        for taken in filter(self._is_placed, self._taken):
            _, first, last, labels, _ = taken.annotation
            if labels not in rows:
                named = look_up((each.label for each in channels), dict.fromkeys(labels, True))
                rows[labels] = [row for row, is_named in enumerate(named) if is_named]
            for kind, phase in taken.meanings:
                start, stop = clock(first), clock(max(first, last))
                for row in rows[labels if kind is Kind.BAD else ()]:
                    events.append(Event(kind, start, stop - start, phase, row))
        return events

    def account(self, clock: Callable[[float], float]) -> tuple[Mark, ...]:
        """Every mark once, and what it was taken to mean."""
        marks = []
        for taken in self._taken:
            text, first, last, _, also = taken.annotation
            start = clock(first) if self._is_placed(taken) else None
            duration = None if start is None else clock(max(first, last)) - start
            named = " | ".join(filter(None, (each.strip() for each in (text, *also))))
            marks.append(Mark(named, start, duration, taken.described, taken.entry is not None))
        return tuple(dict.fromkeys(marks))

    def _is_placed(self, taken: _Taken) -> bool:
        reach, (_, start, stop, *_) = _FURTHEST_SECONDS * self._sfreq, taken.annotation
        return math.isfinite(start + stop) and -reach < stop and start < self._n_times + reach

    def _is_state_unknown(self) -> bool:
        """Whether the marks say that part of it is not rest, and nothing says which part."""
        placed = {
            self._is_placed(each)
            for each in self._taken
            if any(kind not in (Kind.BAD, Kind.CALIBRATION) for kind, _ in each.meanings)
        }
        return placed == {False} and self._options.scope[:2] == (0, math.inf)

    def _of_the_whole_file(self) -> list[_Taken]:
        """What its name or its description says of the eyes, unless marks say when they close."""
        options = self._options
        marked = {
            kind for each in filter(self._is_placed, self._taken) for kind, _ in each.meanings
        }
        in_name = eyes_in_file_name(options.name)
        said, place = (in_name, "file name") if in_name else (options.sidecars.eyes, "eeg.json")
        if not said or Kind.EYES_CLOSED in marked or (marked & {*EYES} and said != {EYES[0]}):
            return []
        states = " and ".join(kind.value for kind in EYES if kind in said)
        taken = _take(Annotation(f"{place}: {states}", 0, 0), options.marks)
        if len(said) > 1 and taken.entry is None:
            options.notes.append(
                f"Warning: the {place} speaks of open and of closed eyes, and no mark says when. "
                "Open eyes can read as AD. Choose the closed part with --start and --stop."
            )
        return [taken]

    def _remark(self) -> None:
        notes, legend = self._options.notes, self._options.marks
        if unplaced := [each for each in self._taken if not self._is_placed(each)]:
            # Never their own words, since notes go on pages.
            meant = "; ".join(dict.fromkeys(e.described or "not understood" for e in unplaced))
            lost = f"{counted(len(unplaced), 'mark')} could not be placed on the EEG's clock"
            advice = " Choose the rest with --start and --stop." * self._is_state_unknown()
            notes.append(f"{lost} ({meant}).{advice}")
        if n_unused := len(legend) - len({each.entry for each in self._taken} - {None}):
            notes.append(f"The file lacks {n_unused} of the marks that were given a meaning.")


def _has_words(annotation: Annotation) -> bool:
    return any(text.strip() for text in (annotation.text, *annotation.also))


def _is_lasting_pause(annotation: Annotation) -> bool:
    """Its samples may have been kept, unlike those of a join, so that it has two ends."""
    text = words.plain(annotation.text[:LONGEST_TEXT])
    is_pause = not text.startswith("bad") and words.PAUSE.search(text)
    return bool(is_pause) and annotation.stop > annotation.start + 1


def _take(annotation: Annotation, legend: Legend) -> _Taken:
    entry, meant = legend.find(annotation) or (None, None)
    if meant and meant.lower() == IGNORE:
        return _Taken(annotation, (), None, _NO_BEARING, entry)
    texts = (meant,) if meant else (annotation.text, *annotation.also)
    joins = (break_marked_by(annotation._replace(text=text)) for text in texts)
    join = next(filter(None, joins), None)
    lasting = annotation.stop > annotation.start + 1
    found = (each for text in texts for each in meanings_of(text, lasting=lasting))
    # A loss is marked as bad, but its samples are gone already.
    meanings = tuple(each for each in dict.fromkeys(found) if not join or each[0] is not Kind.BAD)
    parts = ["break"] * bool(join or any(map(names_a_join, texts)))
    parts += [_describe(*each) for each in meanings]
    if not parts and any(words.HARMLESS.search(words.plain(t[:LONGEST_TEXT])) for t in texts):
        parts = [_NO_BEARING]
    return _Taken(annotation, meanings, join, ", ".join(parts) or None, entry)


def _describe(kind: Kind, phase: Phase) -> str:
    special = {
        (Kind.SLEEP, Phase.ENDS): "awake",
        (Kind.SLEEP, Phase.PASSES): "a sign of sleep",
        (Kind.PHOTIC, Phase.PASSES): "a train of flashes",
        (Kind.PHOTIC, Phase.INSTANT): "a flash",
        (Kind.CALIBRATION, Phase.INSTANT): "an impedance check",
    }
    usual = kind.value if phase is Phase.BEGINS else f"end of {kind.value}"
    return special.get((kind, phase), usual)
