"""Count the aarch64 instructions in one epoch of each shipped model, by stage.

It runs inside the emulator: start it with `scripts/checks/test-arm.sh --count`. These are counts
and not times. They leave out the operating system, and know nothing of caches or pipelines.
"""

import os
import statistics
import sys

from edge_ad.benchmark.graphs import Run, epoch_runs
from edge_ad.benchmark.records import STAGES
from edge_ad.benchmark.replay import board_for, replay
from edge_ad.benchmark.timing import time_stages
from edge_ad.reports.markdown import print_table
from edge_ad.runtime.catalog import load_model, shipped
from edge_ad.runtime.screening import Screening

EPOCHS = 5
COUNT_FILE = os.open(os.environ["COUNT_FILE"], os.O_RDONLY)


def so_far() -> int:
    """This thread's instructions, from count_instructions.c."""
    os.sched_yield()
    return int.from_bytes(os.pread(COUNT_FILE, 8, 0), "little")


def count(run: Run) -> int:
    before = so_far()
    run()
    return so_far() - before


def row(name: str) -> list[str]:
    model = load_model(name)
    screening = Screening(model, replay(board_for(model.manifest.frontend), model.sites))
    epochs = time_stages(screening, EPOCHS, so_far)
    stages = [statistics.median(epoch[stage] for epoch in epochs) for stage in STAGES]
    graphs = {kind: count(run) for kind, run in epoch_runs(model).items()}
    counts = [*stages, sum(stages), *map(graphs.get, ("int8", "litert_int8", "float32"))]
    return [name, *("-" if n is None else f"{n / 1e6:.2f}" for n in counts)]


if __name__ == "__main__":
    print("Millions of aarch64 instructions in one epoch:")
    header = ["Model", *STAGES, "all", "graphs alone", "in LiteRT", "as float32"]
    print_table(header, map(row, sys.argv[1:] or shipped()))
