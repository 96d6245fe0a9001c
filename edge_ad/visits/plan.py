"""What a visit is asked to do, who is told of it, and what comes of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from edge_ad.errors import InputError
from firmware_bridge.errors import DeviceError

if TYPE_CHECKING:  # the command line imports this for its help, which must stay instant
    from edge_ad.recordings.live.board import Live
    from edge_ad.runtime.result import Result
    from edge_ad.runtime.screening import EpochResult, Screening
    from edge_ad.store.store import Store
    from firmware_bridge.block import Block

# Someone whose probability lies at a threshold never settles.
CONFIDENT_SECONDS = 300


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What is asked for: the options of `edge-ad stream`, with the ID as `person`.

    `volunteer` marks the stored visit as a healthy volunteer's.
    `recorded` is the date that someone gave for a file, in place of its header's.
    `synthetic` is what to call the source, if it is known to be simulated.
    """

    model: str | None = None
    also: tuple[str, ...] = ()
    person: str | None = None
    age: float | None = None
    sex: str | None = None
    volunteer: bool = False
    recorded: str | None = None
    norms: Path | None = None
    min_seconds: float | None = None
    engine: str | None = None
    duration: float | None = None
    until_confident: bool = False
    record: Path | None = None
    overwrite: bool = False
    report: Path | None = None
    store: Store | None = None
    synthetic: str | None = None

    @property
    def longest(self) -> float | None:
        """The seconds of signal after which it stops at the latest."""
        unbounded = self.duration is None and self.until_confident
        return CONFIDENT_SECONDS if unbounded else self.duration


class Watcher:
    """Is told how a visit goes, on the thread that runs it."""

    follows_samples = True  # or else it shows nothing between epochs

    def notify(self, text: str) -> None:
        """A remark about the board or a file."""

    def start(self, screening: Screening, live: Live) -> None:
        """The screening is about to read its first samples."""

    def remind(self, notes: Sequence[str]) -> None:
        """What the result will repeat, given while the wiring or a mistyped age can be mended."""

    def stored_as(self, number: int) -> None:
        """The visit has begun in the store."""

    def keeping(self, path: Path | None) -> None:
        """The samples are now being written to `path`; with None, no longer to any file."""

    def samples(self, block: Block) -> None:
        """The next raw samples of all of the recording's channels."""

    def epoch(self, epoch: EpochResult, second_opinions: Sequence[Result] = ()) -> None:
        """An epoch was scored. The opinions are those so far."""

    def finish(self, result: Result) -> None:
        """The final result, which is stored by now. The report comes after."""


class VisitOutcome(NamedTuple):
    """A result, its `number` in the store, and the loss of the board or else of a file."""

    result: Result
    number: int | None = None
    failure: DeviceError | InputError | None = None
