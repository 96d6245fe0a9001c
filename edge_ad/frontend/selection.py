"""Which parts of a recording are wakeful rest with the eyes closed, going by its events."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from edge_ad.frontend.epoching import Span, merged
from edge_ad.recordings.breaks import sample_at
from edge_ad.recordings.events import Event, Kind, Phase
from edge_ad.recordings.filters import narrowest
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import site_listing

_INSTANT_SECONDS = 1.0  # many programs give an instant a nominal duration
_SPANS_LISTED = 4


class _Course(NamedTuple):
    """Seconds that something is taken to last.

    Attributes
    ----------
    usual : float
        From a start to an end, when only one of the two is marked.
    longest : float
        The furthest that an end may lie from the start that it belongs to.
    passing : float
        One train of flashes, or the sleep around one spindle. Flashes no further apart than this
        are one episode.
    aftermath : float
        Until the EEG is back at rest.
    """

    usual: float
    longest: float
    passing: float = 0.0
    aftermath: float = 0.0


_COURSES = {
    Kind.HYPERVENTILATION: _Course(180, 600, aftermath=120),
    Kind.PHOTIC: _Course(180, 900, passing=20),
    Kind.SLEEP: _Course(math.inf, math.inf, passing=30),
    Kind.CALIBRATION: _Course(60, 300),
}
_ENDINGS = (Phase.ENDS, Phase.ENDS_IF_BEGUN)
_AWAKE = (Kind.EYES_OPEN, Kind.HYPERVENTILATION)


class Selection:
    """What to score of the channels `picks` of `recording`.

    Attributes
    ----------
    notes : list of str
        What is left out, and why.
    highpass, lowpass : float or None
        In Hz, the filters that cut furthest among those that the file states for these channels.
    """

    def __init__(self, recording: Recording, picks: Sequence[int]) -> None:
        self._sfreq, scope = recording.sfreq, recording.scope
        self._end = math.inf if recording.seconds is None else recording.seconds
        self._within = scope.start, min(scope.stop, self._end)
        bands = [recording.passbands[pick] for pick in picks] if recording.passbands else []
        self.highpass, self.lowpass = narrowest(*bands)

        events = sorted(recording.events, key=lambda event: event.start)
        bad: defaultdict[int | None, list[Span]] = defaultdict(list)
        for event in events:
            if event.kind is Kind.BAD:
                bad[event.channel].append((event.start, event.start + event.duration))
        self._marked = {row: merged(bad[pick]) for row, pick in enumerate(picks) if bad[pick]}
        unrestful = _unrestful([event for event in events if event.kind is not Kind.BAD])
        left_out = {Kind.BAD.value: bad[None], **({} if scope.score_all else unrestful)}
        self._skipped = [span for spans in left_out.values() for span in spans]

        self.notes: list[str] = []
        if scope.start > 0:
            self._skipped.append((0, scope.start))
        if scope.stop < self._end:
            self._skipped.append((scope.stop, math.inf))
        if scope.start > 0 or scope.stop < self._end:
            self.notes.append(f"Scored only {self._span_text(self._within)}, as asked.")
        if said := self._describe(left_out):
            hint = " --score-all keeps what is not marked bad." * any(
                self._visible(spans) for spans in unrestful.values() if not scope.score_all
            )
            self.notes.append(f"Left out, going by the file: {said}.{hint}")
        if scope.score_all and (said := self._describe(unrestful)):
            self.notes.append(f"Scored as asked, though not rest, which can read as AD: {said}.")
        if self._marked:
            names = site_listing([recording.ch_names[picks[row]] for row in self._marked])
            self.notes.append(f"Left out wherever marked bad: {names}.")

    @property
    def skipped(self) -> list[Span]:
        """The samples that no epoch may hold."""
        return self._in_samples(self._skipped)

    @property
    def marked(self) -> dict[int, list[Span]]:
        """The samples in which a picked channel is bad, by its row. An instant is one sample."""
        return {
            row: [(start, max(stop, start + 1)) for start, stop in self._in_samples(spans)]
            for row, spans in self._marked.items()
        }

    def _in_samples(self, spans: Iterable[Span]) -> list[Span]:
        def sample(seconds: float) -> float:
            return sample_at(seconds * self._sfreq) if abs(seconds) < 1e12 else seconds

        return [(sample(start), sample(stop)) for start, stop in spans]

    def _visible(self, spans: Iterable[Span]) -> list[Span]:
        first, last = self._within
        clipped = ((max(start, first), min(stop, last)) for start, stop in merged(spans))
        return [(start, stop) for start, stop in clipped if stop > start]

    def _describe(self, spans_by_cause: dict[str, list[Span]]) -> str:
        parts = []
        for cause, every in spans_by_cause.items():
            if len(spans := self._visible(every)) > _SPANS_LISTED:
                seconds = sum(stop - start for start, stop in spans)
                parts.append(f"{cause}, {_seconds(seconds)} s in {len(spans)} spans")
            elif spans:
                parts.append(f"{cause}, {', '.join(map(self._span_text, spans))}")
        return "; ".join(parts)

    def _span_text(self, span: Span) -> str:
        start, stop = span
        return f"{_seconds(start)} " + (f"to {_seconds(stop)} s" if stop < math.inf else "s onward")


def _seconds(value: float) -> str:
    return f"{round(value, 2):.10g}"


def _unrestful(events: Sequence[Event]) -> dict[str, list[Span]]:
    """The spans that are not rest, by cause, from `events` in the order of time."""
    eyes = [event for event in events if event.kind in (Kind.EYES_OPEN, Kind.EYES_CLOSED)]
    opened = merged(_state_spans(Kind.EYES_OPEN, eyes))
    unknown = [part for span in _eyes_not_closed(eyes) for part in _without(span, opened)]
    found = {Kind.EYES_OPEN.value: opened, "eyes not marked as closed": unknown}
    found[Kind.UNKNOWN.value] = [(0, math.inf) for event in events if event.kind is Kind.UNKNOWN]
    for kind, course in _COURSES.items():
        cause = kind.value + (f" and the {course.aftermath:g} s after it" * bool(course.aftermath))
        found[cause] = [(a, b + course.aftermath) for a, b in _episodes(kind, course, events)]
    return found


def _is_span(event: Event) -> bool:
    return event.duration > _INSTANT_SECONDS and event.phase not in _ENDINGS


def _first_after(times: Sequence[float], moment: float) -> float:
    index = bisect_right(times, moment)
    return times[index] if index < len(times) else math.inf


def _state_spans(kind: Kind, eyes: Sequence[Event]) -> Iterator[Span]:
    """When the eyes are `kind`: for as long as is stated, or else until the next change."""
    changes = [event.start for event in eyes if (event.kind is kind) == (event.phase is Phase.ENDS)]
    if eyes and (eyes[0].kind, eyes[0].phase) == (kind, Phase.ENDS):
        yield 0, eyes[0].start
    for event in eyes:
        if event.kind is kind and event.phase is Phase.BEGINS:
            stated = event.start + event.duration
            yield event.start, stated if _is_span(event) else _first_after(changes, event.start)


def _eyes_not_closed(eyes: Sequence[Event]) -> list[Span]:
    """Where the marks of closed eyes imply that they are not."""
    closing = [event for event in eyes if event.kind is Kind.EYES_CLOSED]
    if any(_is_span(event) or event.phase is Phase.ENDS for event in closing):
        return _without((0, math.inf), merged(_state_spans(Kind.EYES_CLOSED, eyes)))
    # Instants mark changes: eyes that first close were open, and eyes that first open were closed.
    return [(0, eyes[0].start)] if closing and closing[0] is eyes[0] and eyes[0].start > 0 else []


def _without(span: Span, others: Sequence[Span]) -> list[Span]:
    """The parts of `span` outside `others`, which are merged."""
    parts, (start, stop) = [], span
    for index in range(bisect_left(others, start, key=lambda other: other[1]), len(others)):
        if others[index][0] >= stop:
            break
        parts.append((start, others[index][0]))
        start = others[index][1]
    return [(a, b) for a, b in [*parts, (start, stop)] if b > a]


def _episodes(kind: Kind, course: _Course, events: Sequence[Event]) -> Iterator[Span]:
    """The spans of `kind`, from marks of their starts, their ends or both."""

    def is_end(event: Event) -> bool:
        if event.kind is kind:
            return event.phase in _ENDINGS
        awake = kind is Kind.SLEEP and event.kind in _AWAKE
        return awake or (kind is Kind.CALIBRATION and event.kind is Kind.EYES_CLOSED)

    ends = [event.start for event in events if is_end(event)]
    own = [e for e in events if e.kind is kind and e.phase is not Phase.ENDS_IF_BEGUN]
    instants = [event.start for event in own if event.phase is Phase.INSTANT]
    over = covered = -math.inf
    for event in own:
        start, next_instant = event.start, _first_after(instants, event.start)
        if event.phase is Phase.ENDS:
            # Waking and the start of a recording are noted with nothing before them.
            if kind in (Kind.SLEEP, Kind.CALIBRATION) or start < over + course.longest:
                continue
            start, stop = start - course.usual, start
        elif _is_span(event):
            stop = start + event.duration
        else:
            end = _first_after(ends, start)
            if event.phase is Phase.INSTANT and next_instant > start + course.passing:
                stop = start + min(_INSTANT_SECONDS, course.passing)
            elif event.phase is Phase.INSTANT:
                stop = next_instant
            elif event.phase is Phase.PASSES and next_instant < start + _INSTANT_SECONDS:
                stop = next_instant  # its flashes are marked, and show how long it lasts
            elif event.phase is Phase.PASSES:
                stop = min(end, start + course.passing)
            elif end - start <= course.longest:
                stop = end
            elif start <= covered:  # a running count, such as "HV 2 min"
                stop = start + course.usual / 3
            else:
                stop = covered = start + course.usual
        over = max(over, stop)
        if stop > start:
            yield start, stop
