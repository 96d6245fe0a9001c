"""Starting the real commands, and watching `stream` read the real simulator. Linux only."""

import json
import os
import pty
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from edge_ad.benchmark.machine import ONE_THREAD

EDGE_AD = [sys.executable, "-m", "edge_ad"]
_START_UP_SECONDS = 12


class Reading(NamedTuple):
    """The `stream` process as it printed an epoch."""

    signal_seconds: float
    clock_seconds: float
    cpu_seconds: float
    resident_mb: float


def watch_stream(model: str, seconds: float, speed: float) -> list[Reading]:
    """Stream `seconds` of synthetic EEG from a Cyton+Daisy that plays at `speed`."""
    with _streaming(model, seconds, speed) as stream:
        return _watch([*stream, "--json"])


def screen_share(model: str, seconds: float) -> float:
    """The share of a core that the same takes in real time, drawing its screen on a terminal."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm-256color"}
    with (
        _streaming(model, seconds, 1) as stream,
        subprocess.Popen(stream, stdout=theirs, stderr=theirs, env=environment) as process,
    ):
        os.close(theirs)
        began, readings = time.monotonic(), []
        while (elapsed := time.monotonic() - began) < seconds:
            os.read(ours, 2**16)  # which raises if the command has ended
            if elapsed > _START_UP_SECONDS:
                readings.append(_read(process.pid, elapsed))
        process.terminate()
    os.close(ours)
    return share_of_core(readings)


def clocks(pid: int) -> tuple[float, float]:
    """The clock's seconds, and the CPU seconds of process `pid`."""
    cpu = time.clock_gettime(~pid << 3 | 2)  # Linux's clock of that process; `stat` has only ticks
    return time.monotonic(), cpu


def share_of_core(readings: list[Reading]) -> float:
    """From the first of `readings` to the last."""
    first, *_, last = readings
    return (last.cpu_seconds - first.cpu_seconds) / (last.clock_seconds - first.clock_seconds)


@contextmanager
def started(*arguments: str, stderr: int | None = None) -> Iterator[tuple[int, str]]:
    """A command's process and its first line."""
    with subprocess.Popen(
        [*EDGE_AD, *arguments],
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        env=os.environ | ONE_THREAD,
    ) as process:
        try:
            if not (process.stdout and (line := process.stdout.readline())):
                sys.exit(f"{arguments[0]} did not start.")
            yield process.pid, line
        finally:
            process.terminate()


@contextmanager
def _streaming(model: str, seconds: float, speed: float) -> Iterator[list[str]]:
    """Start the board, and give the command that reads it."""
    with tempfile.TemporaryDirectory() as folder:
        port = f"{folder}/board"
        with started("simulate", "--link", port, "--speed", str(speed), stderr=subprocess.DEVNULL):
            yield [*EDGE_AD, "stream", "--port", port, "--model", model, "--duration", str(seconds)]


def _watch(command: list[str]) -> list[Reading]:
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        lines = map(json.loads, process.stdout or ())
        readings = [_read(process.pid, line["start"]) for line in lines if line["type"] == "epoch"]
    if process.returncode or len(readings) < 2:
        sys.exit(f"stream ended with status {process.returncode} after {len(readings)} epochs.")
    return [reading for reading in readings if reading.resident_mb]  # 0 once it has exited


def _read(pid: int, signal_seconds: float) -> Reading:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    pages = int(fields[21])
    return Reading(signal_seconds, *clocks(pid), pages * os.sysconf("SC_PAGE_SIZE") / 1e6)
