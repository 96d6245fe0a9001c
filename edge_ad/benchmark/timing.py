"""Timing the device path stage by stage. As a program, it times one bundle and prints JSON."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from edge_ad.benchmark.machine import describe_machine, peak_memory_mb
from edge_ad.benchmark.records import STAGES, Latency, Timing
from edge_ad.benchmark.replay import board_for, replay
from edge_ad.errors import InputError
from edge_ad.runtime.catalog import load_model
from edge_ad.runtime.screening import Screening

_WARM_UP_EPOCHS = 3
_REJECTIONS_PER_EPOCH = 10


def latency(seconds: Sequence[float]) -> Latency:
    """Summarise repeated timings."""
    p50, p95, p99 = (np.percentile(seconds, [50, 95, 99]) * 1e3).round(4).tolist()
    return Latency(p50_ms=p50, p95_ms=p95, p99_ms=p99)


def _time_bundle(path: Path, n_epochs: int, launched: float, engine: str) -> Timing:
    """Time `n_epochs` usable epochs; this process began at `launched` on the monotonic clock."""
    model = load_model(path, engine=engine)
    startup = time.monotonic() - launched
    board = board_for(model.manifest.frontend)
    epochs = time_stages(Screening(model, replay(board, model.sites)), n_epochs)
    totals = [sum(epoch.values()) for epoch in epochs]
    epoch_seconds = model.manifest.frontend.epoch_seconds
    return Timing(
        **msgspec.structs.asdict(latency(totals)),
        stages={stage: latency([epoch[stage] for epoch in epochs]) for stage in STAGES},
        realtime_factor=round(epoch_seconds * len(totals) / sum(totals), 1),
        startup_ms=round(startup * 1e3, 1),
        peak_memory_mb=round(peak_memory_mb(), 1),
        board=board,
        epochs=len(totals),
        epoch_seconds=epoch_seconds,
        engine=engine,
        machine=describe_machine(),
    )


def time_stages(
    screening: Screening, n_epochs: int, clock: Callable[[], float] | None = None
) -> list[dict[str, float]]:
    """Seconds, or what `clock` counts, in each stage for each usable epoch.

    It leaves timers on the screening's model.
    """
    clock = clock or time.perf_counter
    spent: dict[str, float] = {}

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: object) -> Any:
            start = clock()
            result = function(*arguments)
            spent[stage] += clock() - start
            return result

        return run

    for member in screening.model.members:
        vars(member).update(
            features=timed("features", member.features), infer=timed("inference", member.infer)
        )
    decode = timed("decode", screening.frontend.raw_epochs().__next__)
    condition = timed("condition", screening.frontend.prepare)
    add = timed("vote", lambda epoch: screening.add(epoch, screening.model.score(epoch)))

    epochs: list[dict[str, float]] = []
    rejected: Counter[str] = Counter()
    while len(epochs) < _WARM_UP_EPOCHS + n_epochs:
        spent = dict.fromkeys(STAGES, 0.0)
        result = add(condition(decode()))
        spent["vote"] -= spent["features"] + spent["inference"]  # both ran inside `add`
        if not result.rejected:
            epochs.append(spent)
            continue
        rejected[result.rejected] += 1
        if rejected.total() > _REJECTIONS_PER_EPOCH * (len(epochs) + _WARM_UP_EPOCHS):
            raise InputError(
                f"The quality gate of {screening.model.name} rejects the benchmark's synthetic EEG "
                f"as {rejected.most_common(1)[0][0]}, so there is nothing to time. Relax it."
            )
    return epochs[_WARM_UP_EPOCHS:]


if __name__ == "__main__":
    try:
        timing = _time_bundle(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), sys.argv[4])
    except InputError as error:
        sys.exit(str(error))
    sys.stdout.buffer.write(msgspec.json.encode(timing))
