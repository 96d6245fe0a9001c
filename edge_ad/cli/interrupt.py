"""Ending a long-running command cleanly on Ctrl-C, SIGTERM or a dropped connection."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from edge_ad.cli.output import outliving_reader, reader_left

_HANG_UP: int = getattr(signal, "SIGHUP", 0)  # Windows has none


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yield a function that tells whether the user has asked to stop, or has gone.

    A third request aborts. Under `nohup`, a hang-up stays ignored.
    """
    requests: list[int] = []

    def handle(number: int, _frame: object) -> None:
        requests.append(number)
        # Two can come from one key press, when a wrapper such as `timeout` passes its own on.
        if len(requests) - requests.count(_HANG_UP) > 2:
            raise KeyboardInterrupt

    numbers: list[int] = [signal.SIGINT, signal.SIGTERM]
    if _HANG_UP and signal.getsignal(_HANG_UP) != signal.SIG_IGN:
        numbers.append(_HANG_UP)
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        with outliving_reader():
            yield lambda: bool(requests) or reader_left()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
