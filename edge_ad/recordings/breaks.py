"""Where a recording is not continuous, and cutting its samples into blocks there."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block

_COUNTED_GAP = re.compile(r"bad_gap ([0-9]{1,15})")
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


def marks_break(description: str) -> bool:
    """Whether an annotation marks bad signal or a join, in MNE's words or a vendor's."""
    text = _plain(description)
    return text.startswith("bad") or re.split(r"[/_]| boundary", text)[0] in _JOINS


def break_from_annotation(description: str, start: float, stop: float) -> Break:
    """The break for an annotation that `marks_break`, from its extent in samples."""
    text, first = _plain(description), sample_at(start)
    if not text.startswith("bad"):
        return Break(first, first)  # a join's duration is that of signal already removed
    last = max(first, sample_at(stop))
    counted = _COUNTED_GAP.fullmatch(text)
    return Break(first, last, int(counted[1]) if counted and first == last else None)


def _plain(description: str) -> str:
    # MNE exports its own annotations to BrainVision as markers of the type Comment.
    return description.strip().lower().removeprefix("comment/")


def split_at_breaks(
    chunks: Iterable[NDArray[np.float64]], breaks: Iterable[Break]
) -> Iterator[Block]:
    """Turn consecutive `chunks` of stored samples, (n_channels, n_times), into blocks."""
    pending = sorted(breaks, key=lambda each: each.start, reverse=True)
    missing: int | None = 0
    started = False
    position = offset = 0
    for chunk in chunks:
        end = offset + chunk.shape[1]
        while position < end:
            if pending and pending[-1].start <= position:
                _, stop, lost = pending.pop()
                missing = None if missing is None or lost is None else missing + lost
                position = max(position, stop)
                continue
            stop = min(end, pending[-1].start) if pending else end
            yield Block(chunk[:, position - offset : stop - offset], missing if started else 0)
            position, missing, started = stop, 0, True
        offset = end


def describe_breaks(breaks: Iterable[Break], n_times: int, sfreq: float) -> list[str]:
    """A note on the stored signal that `breaks` leave out, if there is any."""
    left_out = position = 0
    for start, stop, _ in sorted(breaks, key=lambda each: each.start):
        left_out += max(0, min(stop, n_times) - max(start, position))
        position = max(position, stop)
    return [f"Left out {left_out / sfreq:.4g} s that the file marks as bad."] if left_out else []
