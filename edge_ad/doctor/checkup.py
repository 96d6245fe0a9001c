"""All the checks, in order."""

from collections.abc import Callable, Generator

from edge_ad.doctor.finding import Finding
from edge_ad.doctor.software import check_kernel, check_python, check_runtime
from firmware_bridge.drivers.driver import BoardSettings, Cancelled


def check_up(
    settings: BoardSettings, cancelled: Callable[[], bool]
) -> Generator[Finding, None, None]:
    """The findings, as they are made. They end early once `cancelled()`."""
    yield check_python()
    yield (runtime := check_runtime())
    if runtime.status == "failed":  # The rest needs the same libraries.
        yield Finding("board", "skipped", "Nothing more is checked until the runtime works.")
        return
    yield check_kernel()

    from edge_ad.doctor.board import check_board

    try:
        yield from check_board(settings, cancelled)
    except Cancelled:
        return
