"""Where a visit posts how it stands, for any number of viewers to read when they like."""

import threading
import time

from msgspec.structs import replace

from edge_ad.recordings.live.board import Live
from edge_ad.station.signals import Traces
from edge_ad.station.state import State

# Samples can be held back for 1.5 s while a stall is told from a loss.
_SILENT_SECONDS = 2.0
_SHOWN_NOTICES = 4


class Display:
    """Holds only the latest of everything. `lock` makes a reading and a change one step."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.lock = threading.RLock()
        self.live: Live | None = None
        self.traces: Traces | None = None
        self._changes = 0

    def show(self, **changes: object) -> None:
        """Change some fields of the state."""
        with self.lock:
            self.reset(replace(self.state, **changes))

    def reset(self, state: State) -> None:
        """Replace the state."""
        with self.lock:
            self.state = state
            self._changes += 1
            if state.phase not in ("fitting", "recording"):
                self.live = self.traces = None

    def notify(self, text: str) -> None:
        """Add a remark about the board."""
        with self.lock:
            self.show(notices=(*self.state.notices, text)[-_SHOWN_NOTICES:])

    def news(self, revision: str, cursor: int | None) -> dict[str, object]:
        """What a viewer lacks, who has the state of `revision` and the traces up to `cursor`."""
        with self.lock:
            state, live, traces = self.state, self.live, self.traces
            latest = f"{state.visit}-{self._changes}"
        link: dict[str, object] | None = None
        if live:
            silence = time.monotonic() - live.heard
            silent = round(silence) if silence >= _SILENT_SECONDS else 0
            link = {"seconds": live.seconds, "silent": silent, "lost": live.lost()}
            link |= {"marks": live.marking.made[:], "paused": live.marking.seconds_left}
        return {
            "revision": latest,
            "state": None if revision == latest else state,
            "link": link,
            "clock": time.time(),
            "traces": traces.since(cursor) if traces and cursor is not None else None,
        }
