"""Ending a long-running command cleanly on Ctrl-C or SIGTERM."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yield a function that tells whether the user has asked to stop. A third request aborts."""
    requests: list[int] = []

    def handle(number: int, _frame: object) -> None:
        requests.append(number)
        # Two can come from one key press, when a wrapper such as `timeout` passes its own on.
        if len(requests) > 2:
            raise KeyboardInterrupt

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield lambda: bool(requests)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
