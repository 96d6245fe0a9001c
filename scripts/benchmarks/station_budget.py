"""Measures `edge-ad serve` against its budget, with one viewer that asks as the page does.

The real command reads the real simulator, which plays synthetic EEG in a process of its own.
Linux only. Exits with status 1 if a target is missed.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from _claims import Claim, report
from _live import clocks, started

CPU_PERCENT, MEGABYTES, FLAT_MEGABYTES = 3, 150, 2
FIT_SECONDS = 120
# The pauses of static/app.js.
PAUSES = {"fitting": 0.25, "recording": 0.5, "setup": 1.0, "result": 1.0}
OTHER_PAUSE = 0.3


class Viewer:
    """Follows the station of process `pid` over one connection."""

    def __init__(self, connection: HTTPConnection, pid: int, speed: float) -> None:
        self._connection, self._pid, self._speed = connection, pid, speed
        self._revision, self._cursor = "", 0
        self.state: dict[str, Any] = {"phase": None}
        self._poll()
        self.act("find")
        self.wait_for("setup")

    def act(self, action: str, **body: object) -> None:
        self._ask("POST", f"visit/{action}?visit={self.state['visit']}", json.dumps(body))
        self._poll()

    def wait_for(self, *phases: str) -> None:
        while self.state["phase"] not in phases:
            self._pause()

    def watch(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            self._pause()

    def visit(self, fit_seconds: float) -> list[tuple[float, float]]:
        """The clock and CPU seconds before fitting, recording and saving, and at the result."""
        marks = [clocks(self._pid)]
        self.act("begin", person={"id": "synthetic"}, wiring=self.state["wiring"])
        self.wait_for("fitting")
        self.watch(fit_seconds)
        marks.append(clocks(self._pid))
        self.act("record")
        self.wait_for("saving", "result")
        marks.append(clocks(self._pid))
        self.wait_for("result")
        self._ask("GET", f"history/{self.state['outcome']['id']}/report")
        self._ask("GET", "history")
        self.act("next")
        return [*marks, clocks(self._pid)]

    def megabytes(self, field: str) -> float:
        lines = Path(f"/proc/{self._pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6

    def _pause(self) -> None:
        time.sleep(PAUSES.get(self.state["phase"], OTHER_PAUSE) / min(self._speed, 5))
        self._poll()

    def _poll(self) -> None:
        traces = f"&traces={self._cursor}" if self.state["phase"] == "fitting" else ""
        news = json.loads(self._ask("GET", f"visit?revision={self._revision}{traces}"))
        self._revision, self.state = news["revision"], news["state"] or self.state
        if news["traces"]:
            self._cursor = news["traces"]["start"] + len(news["traces"]["samples"][0])
        if problem := self.state["problem"] or self.state["board_problem"]:
            sys.exit(problem)

    def _ask(self, method: str, path: str, body: str | None = None) -> bytes:
        self._connection.request(method, f"/api/{path}", body, {"X-Station": "1"})
        response = self._connection.getresponse()
        if response.status != 200:
            sys.exit(response.read().decode())
        return response.read()


@contextmanager
def viewed_station(speed: float) -> Iterator[Viewer]:
    with tempfile.TemporaryDirectory() as folder:
        port, store = f"{folder}/board", f"{folder}/store"
        with (
            started("simulate", "--link", port, "--speed", str(speed)),
            started("serve", "--port", port, "--store", store, "--listen", "127.0.0.1:0") as server,
            closing(HTTPConnection(urlsplit(server[1].split()[-1]).netloc)) as connection,
        ):
            yield Viewer(connection, server[0], speed)


def cpu_claims() -> Iterator[Claim]:
    with viewed_station(speed=1) as viewer:
        viewer.visit(0)  # the first report also loads fonts
        begun, fitted, recorded, done = viewer.visit(FIT_SECONDS)
    spans = {
        "Fitting": (begun, fitted),
        "Recording": (fitted, recorded),
        "Whole visit, with its report": (begun, done),
    }
    for name, (start, end) in spans.items():
        clock, cpu = end[0] - start[0], end[1] - start[1]
        percent, detail = 100 * cpu / clock, f"{cpu:.2f} s of CPU in {clock:.0f} s"
        target = f"under {CPU_PERCENT}%"
        yield Claim(name, detail, f"{percent:.1f}% of a core", target, percent < CPU_PERCENT)


def memory_claims(n_visits: int) -> Iterator[Claim]:
    with viewed_station(speed=40) as viewer:
        resident = []
        for _ in range(n_visits):
            viewer.visit(0.2)
            resident.append(viewer.megabytes("VmRSS"))
        peak = viewer.megabytes("VmHWM")
    detail = f"{n_visits} visits played at 40x"
    yield Claim("Peak memory", detail, f"{peak:.0f} MB", f"under {MEGABYTES} MB", peak < MEGABYTES)
    n = n_visits // 10
    early, late = statistics.median(resident[n : 2 * n]), statistics.median(resident[-n:])
    detail = f"median after the last {n} visits against visits {n + 1} to {2 * n}"
    growth, target = late - early, f"under {FLAT_MEGABYTES} MB"
    yield Claim("Growth", detail, f"{growth:+.1f} MB", target, growth < FLAT_MEGABYTES)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visits", type=int, default=100, help="for memory; 10 or more")
    visits = max(parser.parse_args().visits, 10)
    report([*cpu_claims(), *memory_claims(visits)])
