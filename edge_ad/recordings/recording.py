"""What a file and a live board have in common."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.recordings.events import EYES, Event, Mark
from firmware_bridge.block import Block


class Passband(NamedTuple):
    """The cut-offs in Hz of the filters that a channel is stated to have passed."""

    highpass: float | None = None
    lowpass: float | None = None


class Scope(NamedTuple):
    """What the user asks to have scored: a span in seconds, and whether rest alone or all of it."""

    start: float = 0.0
    stop: float = math.inf
    score_all: bool = False


@dataclass(frozen=True)
class Recording:
    """EEG in microvolts, read a block at a time so that its length costs no memory.

    Attributes
    ----------
    source : str
        The path or port, for messages.
    sfreq : float
        Sampling rate in Hz.
    ch_names : tuple of str
        Channel labels as the source gives them; `frontend.montage` finds the sites among them.
    blocks : callable
        Takes channel indices and yields blocks of those rows, in that order. A file starts
        over at each call; a live board can be read once.
    rails : tuple of (float, float), or None
        Each channel's lowest and highest possible value in µV, where the source states a real
        converter limit.
    notes : tuple of str
        What the reader had to assume or leave out. Always shown to the user, on pages too, so
        they quote nothing from the source but names of sites.
    events : tuple of Event
        Eye states, provocations, sleep, and marks of bad signal; `frontend.selection` weighs them.
    passbands : tuple of Passband
        One for each channel, or none at all.
    seconds : float or None
        The length on the events' clock; None for a live board.
    board : str or None
        The kind of amplifier, if it is live or edge-ad recorded it.
    recorded : str or None
        The date or time in the file's header, in ISO 8601.
    marks : tuple of Mark, or None
        The file's annotations in its own words, which never go on a page. None for a source that
        cannot have any.
    """

    source: str
    sfreq: float
    ch_names: tuple[str, ...]
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    rails: tuple[tuple[float, float], ...] | None = None
    notes: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    passbands: tuple[Passband, ...] = ()
    seconds: float | None = None
    scope: Scope = field(default_factory=Scope)
    board: str | None = None
    marks: tuple[Mark, ...] | None = None
    recorded: str | None = None

    @property
    def eyes_stated(self) -> bool | None:
        """Whether the file says anything of the eyes' state; None if it has no place to."""
        return None if self.marks is None else any(event.kind in EYES for event in self.events)

    @property
    def marks_not_understood(self) -> int:
        """How many of the `marks` have no known meaning."""
        return sum(mark.meaning is None for mark in self.marks or ())

    @classmethod
    def from_runs(
        cls,
        runs: Sequence[NDArray[np.float64]],
        *,
        source: str,
        sfreq: float,
        ch_names: Sequence[str],
        notes: Sequence[str] = (),
    ) -> "Recording":
        """Wrap separate stretches of signal, each (n_channels, n_times) in µV."""

        def blocks(picks: Sequence[int]) -> Iterator[Block]:
            for index, run in enumerate(runs):
                yield Block(np.asarray(run[list(picks)], np.float64), None if index else 0)

        return cls(source, sfreq, tuple(ch_names), blocks, notes=tuple(notes))
