"""Where a recording is not continuous, and cutting its samples into blocks there."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.recordings import words
from edge_ad.recordings.events import LONGEST_TEXT, Annotation
from firmware_bridge.block import Block

_END = 2**62  # past the last sample of any file
_GAP = re.compile(r"bad_gap(?: ([0-9]{1,15}))?")
_JOINS = ("boundary", "edge", "new segment", "dc correction")


class Break(NamedTuple):
    """Stored samples `start` to `stop` are left out, and `missing` stand in their place.

    With `start == stop` nothing is left out: the break lies just before sample `start`.
    """

    start: int
    stop: int
    missing: int | None = None


def sample_at(position: float) -> int:
    """The sample that an event at a fractional `position` precedes.

    EEGLAB and MNE put a join halfway between two samples, and stored times are rounded.
    """
    return math.floor(position + 0.75)


def break_marked_by(annotation: Annotation) -> Break | None:
    """The break, if `annotation` marks a join, a pause, a loss or padding."""
    # MNE exports its own annotations to BrainVision as markers of the type Comment.
    text = re.sub("(?i)^comment/", "", annotation.text.strip())
    if not math.isfinite(annotation.start + annotation.stop):
        return None
    first, last = sample_at(annotation.start), sample_at(annotation.stop)
    if names_a_join(text):
        return Break(first, first)  # a join's duration is that of signal already removed
    if text.lower() == "bad_padding":
        return Break(first, max(first, last))
    if (gap := _GAP.fullmatch(text.lower())) and last <= first + 1:
        return Break(first, first, int(gap[1]) if gap[1] else None)
    return None


def names_a_join(text: str) -> bool:
    """Whether `text` says that the signal stopped or went on again, in any program's words."""
    return _names_a_join(text[:LONGEST_TEXT])


@lru_cache(maxsize=1024)
def _names_a_join(text: str) -> bool:
    if re.split(r"[/_]| boundary", text.lower())[0] in _JOINS:
        return True
    return not text.lower().startswith("bad") and bool(words.PAUSE.search(words.plain(text)))


def _runs(breaks: Iterable[Break]) -> Iterator[tuple[int, int, int | None]]:
    """Start and stop of each stretch of stored samples that is kept, and the loss before it."""
    missing: int | None = 0
    position, started = 0, False
    for start, stop, lost in [*sorted(breaks, key=lambda each: each.start), Break(_END, _END)]:
        if (start := min(start, _END)) > position:
            yield position, start, missing if started else 0
            missing, started = 0, True
        missing = None if missing is None or lost is None else missing + lost
        position = min(max(position, start, stop), _END - 1)


def split_at_breaks(
    chunks: Iterable[NDArray[np.float64]], breaks: Iterable[Break]
) -> Iterator[Block]:
    """Turn consecutive `chunks` of stored samples, (n_channels, n_times), into blocks."""
    runs, offset = _runs(breaks), 0
    start, stop, missing = next(runs)
    for chunk in chunks:
        end = offset + chunk.shape[1]
        while start < end:
            yield Block(chunk[:, start - offset : min(stop, end) - offset], missing)
            start, stop, missing = next(runs) if stop <= end else (end, stop, 0)
        offset = end


def clock_of(breaks: Iterable[Break], n_times: int) -> Callable[[float], float]:
    """From a position among `n_times` stored samples to one among the blocks and their losses."""
    runs, elapsed = [(0, 0, 0)], 0
    for start, stop, missing in _runs(breaks):
        if start < n_times:
            runs.append((start, min(stop, n_times), elapsed + (missing or 0)))
            elapsed = runs[-1][2] + runs[-1][1] - start

    def clock(position: float) -> float:
        start, stop, first = runs[max(bisect_right(runs, position, key=lambda r: r[0]) - 1, 0)]
        return first + min(position, stop) - start

    return clock
