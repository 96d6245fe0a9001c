"""Reading a source on a thread of its own, so that nothing downstream makes a board wait."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block
from firmware_bridge.drivers.driver import Cancelled, Driver, Layout, NotAnswering, Patience, never
from firmware_bridge.drivers.timing import ClockWatch, RateMeter
from firmware_bridge.errors import RECONNECTING, DeviceError, SettingsError
from firmware_bridge.wiring import UNUSED

SILENCE_SECONDS = 3.0
RECONNECT_SECONDS = 10.0
MAX_QUEUED_BYTES = 16 * 2**20

_RETRY_SECONDS = 0.5
_NAP_SECONDS = 0.1
# Leftovers of a board's previous stream, half a second of them, can precede the new one.
_OPENING_SECONDS = 1.0
_BLOCK_OVERHEAD_BYTES = 256
_LONGEST_WAIT_SECONDS = 5.0
_RATE_NOTED = 0.02
_RATE_REFUSED = 0.1
_FAINTEST_UV = 0.2


@dataclass
class Losses:
    """What did not reach the consumer.

    Attributes
    ----------
    samples, gaps : int
        Samples known to be missing, and the gaps they lie in.
    breaks : int
        Further gaps, of unknown length.
    overflow : int
        Samples dropped because the consumer fell too far behind. They lie in the gaps above.
    """

    samples: int = 0
    gaps: int = 0
    breaks: int = 0
    overflow: int = 0


class Acquisition:
    """A source read for `duration` seconds of signal, or until `cancelled()`.

    `notify` is given remarks for the user, always on the consumer's thread. Use as a context
    manager: entering connects, and sets `layout`.

    Raises
    ------
    Cancelled
        On entering, if `cancelled()` came true before the source answered.
    """

    layout: Layout

    def __init__(
        self,
        driver: Driver,
        *,
        duration: float | None = None,
        cancelled: Callable[[], bool] = lambda: False,
        notify: Callable[[str], None] = lambda _: None,
    ) -> None:
        if duration is not None and not 0 < duration < 1e9:
            raise SettingsError(f"--duration must be a positive number of seconds, not {duration}.")
        self.losses = Losses()
        self._driver = driver
        self._duration = duration
        self._cancelled = cancelled
        self._notify = notify
        self._closing = False
        self._queue: queue.SimpleQueue[list[Block] | str | Exception | None] = queue.SimpleQueue()
        # Each of these two has a single writer, so neither needs a lock.
        self._bytes_put = 0
        self._bytes_taken = 0
        self._taken: deque[Block] = deque()
        self._ended = False
        self._missing: int | None = 0
        self._started = False
        self._keeps_time = False
        self._n_put = self._n_taken = self._n_needed = 0  # samples, each with a single writer
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)

    def __enter__(self) -> "Acquisition":
        patience = Patience(time.monotonic() + RECONNECT_SECONDS, self._stopping)
        first: NotAnswering | None = None
        while True:
            try:
                self.layout = self._driver.connect(patience)
                break
            except BaseException as error:
                self._driver.close()
                if not isinstance(error, NotAnswering):
                    raise
                if first is None:
                    first = error
                    self._notify(f"{error} Trying for up to {RECONNECT_SECONDS:g} s.")
                if not _pause(patience):
                    raise first from None
        sfreq = self.layout.sfreq
        self._wanted = math.inf if self._duration is None else round(self._duration * sfreq)
        self._meter: RateMeter | None = RateMeter(sfreq)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join()

    def blocks(self) -> Iterator[Block]:
        """Every row of the source, once. A failure is raised after the samples that preceded it.

        A later call goes on where an abandoned one stopped.
        """
        while self._taken or not self._ended:
            if self._taken:
                self._n_taken += self._taken[0].samples.shape[1]
                yield self._taken.popleft()
            elif (item := self._queue.get()) is None:
                self._ended = True
            elif isinstance(item, list):
                self._bytes_taken += _size(item)
                self._taken.extend(item)
            elif isinstance(item, str):
                self._notify(item)
            else:
                raise item

    def expect(self, n_times: int) -> None:
        """Say that no block is of use until `n_times` samples have followed those taken.

        Decoding them in one go costs far less. Whenever the timing is in doubt they come as usual,
        since it takes frequent reads to tell where a loss lies.
        """
        self._n_needed = self._n_taken + n_times

    def _stopping(self) -> bool:
        return self._closing or self._cancelled()

    def _run(self) -> None:
        try:
            blocks: list[Block] = []
            while (cause := self._follow(blocks)) is not None:
                blocks = self._reconnect(cause)
            self._check_rate()
        except Cancelled:
            pass
        except Exception as error:
            self._queue.put(error)
        finally:
            try:
                self._driver.close()
            finally:
                self._queue.put(None)

    def _follow(self, blocks: list[Block]) -> str | None:
        """Pass on one connection's samples. Returns why it was lost, or None when done."""
        watch = ClockWatch(self.layout.sfreq, self.layout.counter_span)
        opening = _Opening(round(_OPENING_SECONDS * self.layout.sfreq))
        heard, cause = time.monotonic(), None

        def can_wait() -> bool:
            lacking = min(self._n_needed - self._n_put, self._wanted) / self.layout.sfreq
            is_early = time.monotonic() - heard < min(lacking, _LONGEST_WAIT_SECONDS)
            return is_early and not self._stopping()

        while True:
            now = time.monotonic()
            if blocks:
                heard = now
                if self._meter and self._meter.feed(blocks, now):
                    self._check_rate()
                self._deliver(opening.feed(watch.feed(blocks, now)))
            if self._wanted <= 0 or self._stopping():
                break
            try:
                if now - heard > SILENCE_SECONDS:
                    raise DeviceError(self._driver.explain_silence())
                is_sure = self._keeps_time and watch.is_calm
                blocks = self._driver.read(can_wait if is_sure else never)
            except DeviceError as error:
                cause = str(error)
                break
        self._deliver(opening.feed(watch.flush() + self._driver.flush()) + opening.flush())
        return cause if self._wanted > 0 else None

    def _reconnect(self, cause: str) -> list[Block]:
        """The first blocks of a new connection."""
        self._queue.put(f"{cause}{RECONNECTING} {RECONNECT_SECONDS:g} s.")
        self._missing = None
        if self._meter:
            self._meter = RateMeter(self.layout.sfreq)
        self._driver.close()  # before the wait begins: BrainFlow takes 4 s to release a Muse
        patience = Patience(time.monotonic() + RECONNECT_SECONDS, self._stopping)
        finding = ""
        while True:
            if not _pause(patience):
                raise DeviceError(
                    f"{cause} It did not come back within {RECONNECT_SECONDS:g} s.{finding}"
                )
            try:
                if self._driver.connect(patience) != self.layout:
                    raise SettingsError("Its channels or rate differ.")
                # A board that answered is heard out, even if finding it took all of the time.
                waiting = Patience(time.monotonic() + SILENCE_SECONDS, self._stopping)
                while waiting.remains():
                    if blocks := self._driver.read():
                        self._queue.put("Reconnected.")
                        return blocks
            except NotAnswering as error:
                finding = finding or f" {error}"
            except DeviceError:
                pass
            except SettingsError as error:
                raise DeviceError(f"{cause} What came back is not the same: {error}") from error
            self._driver.close()

    def _check_rate(self) -> None:
        rate = self._meter.rate() if self._meter else None
        self._meter = None
        stated = self.layout.sfreq
        self._keeps_time = rate is not None and abs(rate / stated - 1) <= _RATE_NOTED
        if rate is None or self._keeps_time:
            return
        finding = f"{self.layout.source} delivers {rate:.0f} samples a second, not {stated:g}"
        if abs(rate / stated - 1) > _RATE_REFUSED and not self._driver.excuses_speed(rate / stated):
            raise SettingsError(
                f"{finding}, so every frequency would be misread. "
                "Check the board's rate and, for a text board, --sfreq and --baud."
            )
        self._queue.put(f"{finding}. Unless it is a replay, frequencies are off by as much.")

    def _is_full(self) -> bool:
        return self._bytes_put - self._bytes_taken > MAX_QUEUED_BYTES

    def _check_unit(self, samples: NDArray[np.float64]) -> None:
        """Volts taken for µV would read as flat everywhere, and be recorded as zeros."""
        used = samples[[i for i, label in enumerate(self.layout.labels) if label != UNUSED]]
        with np.errstate(all="ignore"):
            swing = np.ptp(used, axis=1).max()
        if self.layout.rail is None and 0 < swing < _FAINTEST_UV:
            raise SettingsError(
                f"{self.layout.source} swings by only {swing:.1g} µV, far less than an amplifier's "
                "own noise, so its unit must be another. Give --unit V or mV."
            )

    def _deliver(self, blocks: list[Block]) -> None:
        if blocks and not self._started:
            self._check_unit(np.hstack([block.samples for block in blocks]))
        while self.layout.waits and self._is_full() and not self._stopping():
            time.sleep(_NAP_SECONDS)
        full = self._is_full() and not self.layout.waits
        batch = []
        for samples, missing in blocks:
            if self._wanted <= 0:
                break
            missing = None if missing is None or self._missing is None else missing + self._missing
            if full:
                if not self.losses.overflow:
                    self._queue.put("Scoring cannot keep up; samples are being dropped.")
                self.losses.overflow += samples.shape[1]
                self._missing = None if missing is None else missing + samples.shape[1]
                continue
            if samples.shape[1] > self._wanted:
                samples = samples[:, : int(self._wanted)]
            missing = missing if self._started else 0
            self.losses.samples += missing or 0
            self.losses.gaps += bool(missing)
            self.losses.breaks += missing is None
            self._wanted -= samples.shape[1]
            self._n_put += samples.shape[1]
            self._missing, self._started = 0, True
            batch.append(Block(samples, missing))
        if batch:
            self._bytes_put += _size(batch)
            self._queue.put(batch)


class _Opening:
    """Holds a stream's first samples, and drops those that a break shows to be leftovers."""

    def __init__(self, n_times: int) -> None:
        self._n_times = n_times
        self._seen = 0
        self._held: list[Block] = []

    def feed(self, blocks: list[Block]) -> list[Block]:
        for block in blocks:
            if block.missing is None and self._seen < self._n_times:
                self._held.clear()
            self._held.append(block)
            self._seen += block.samples.shape[1]
        return self.flush() if self._seen >= self._n_times else []

    def flush(self) -> list[Block]:
        held, self._held = self._held, []
        return held


def _pause(patience: Patience) -> bool:
    """Wait a little before another attempt; return whether there is time for one."""
    waiting = patience.within(_RETRY_SECONDS)
    while waiting.remains():
        time.sleep(_NAP_SECONDS)
    return patience.remains()


def _size(blocks: list[Block]) -> int:
    return sum(block.samples.nbytes + _BLOCK_OVERHEAD_BYTES for block in blocks)
