"""What the operator marks during a recording. Those seconds are saved, and not scored."""

from collections import deque
from collections.abc import Iterable
from typing import Literal, NamedTuple

from firmware_bridge.block import Block

MarkName = Literal["drowsy", "eyes opened", "moved"]


class LiveMark(NamedTuple):
    """Its annotation in a file, and how long it lasts from the moment that it is made."""

    annotation: str
    seconds: int


MARKS: dict[MarkName, LiveMark] = {
    "drowsy": LiveMark("drowsy", 30),
    "eyes opened": LiveMark("eyes opened", 10),
    "moved": LiveMark("BAD_moved", 5),
}


class Marking:
    """Takes marks on any thread, and places them between the blocks that pass on another.

    Attributes
    ----------
    made : list of (name, float)
        Each mark, and the second of the recording at which it begins.
    """

    def __init__(self, sfreq: float) -> None:
        self.made: list[tuple[MarkName, float]] = []
        self._sfreq = sfreq
        self._waiting: deque[MarkName] = deque()
        self._n_passed = self._n_marked = 0

    def add(self, name: MarkName) -> None:
        """Mark what comes next."""
        self._waiting.append(name)

    @property
    def seconds_left(self) -> float:
        """Until scoring goes on."""
        return self._n_marked / self._sfreq

    def place(self) -> Iterable[tuple[str, int]]:
        """The annotation and the samples of each mark that begins with the next block."""
        while self._waiting:
            name = self._waiting.popleft()
            self.made.append((name, self._n_passed / self._sfreq))
            n_times = round(MARKS[name].seconds * self._sfreq)
            self._n_marked = max(self._n_marked, n_times)
            yield MARKS[name].annotation, n_times

    def scored_part(self, block: Block) -> Block:
        """`block`, with its marked samples counted as lost. So the epoch in hand is dropped too."""
        samples, missing = block
        n_dropped = min(self._n_marked, samples.shape[1])
        self._n_passed += samples.shape[1]
        self._n_marked -= n_dropped
        if not n_dropped:
            return block
        return Block(samples[:, n_dropped:], None if missing is None else missing + n_dropped)

    def remarks(self) -> list[str]:
        """A note for the result, if there are marks."""
        spans = [f"{name}, {MARKS[name].seconds} s from {at:.0f} s" for name, at in self.made]
        return [f"Left out, as marked while recording: {'; '.join(spans)}."] * bool(spans)
