"""Timing contenders against each other. They take turns, so a busy machine slows them alike."""

import statistics
import time
from collections.abc import Callable, Sequence

from _claims import Claim

TURNS, TURN_SECONDS = 11, 0.05


def race(*contenders: Callable[[], object]) -> list[float]:
    """Milliseconds a call for each contender: the median over the turns, in CPU time."""
    turns: list[list[float]] = [[] for _ in contenders]
    for _ in range(TURNS):
        for run, times in zip(contenders, turns, strict=True):
            calls, start = 0, time.thread_time()
            while (elapsed := time.thread_time() - start) < TURN_SECONDS:
                run()
                calls += 1
            times.append(elapsed / calls)
    return [1e3 * statistics.median(times) for times in turns]


def faster(what: str, times: Sequence[float], unit: str, *, target: float) -> Claim:
    ours, theirs = times
    ratio, detail = theirs / ours, f"{ours:.3g} {unit} against {theirs:.3g} {unit}"
    measured = f"{ratio:,.{2 * (ratio < 10)}f}x faster"
    return Claim(what, detail, measured, f"{target:g}x", ratio >= target)
