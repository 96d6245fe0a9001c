"""Screening many recordings, on every core once that pays."""

import os
import re
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.recording import Recording
from edge_ad.reports.observation import Observation
from edge_ad.reports.spectrum import band_power_cells
from edge_ad.reports.subject import Subject
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import EpochResult, Screening
from edge_ad.runtime.second_opinions import Panel
from edge_ad.store.visit import Dating

_WORTH_WORKERS_SECONDS = 2.0  # each takes most of a second to start
_NAP_SECONDS = 0.2


@dataclass(frozen=True, kw_only=True)
class Item:
    """A recording to screen, and what is known of its person. `read` must pickle.

    `reading` has the options of `read_recording` if `source` is a file. `recorded` and `columns`
    come from the labels.
    """

    source: str
    read: Callable[[], Recording]
    person: str | None = None
    group: str | None = None
    about: Person = field(default_factory=Person)
    reading: Mapping[str, Any] | None = None
    recorded: str | None = None
    columns: tuple[tuple[str, str], ...] = ()

    @property
    def subject(self) -> Subject:
        """What a page says of it."""
        return Subject(self.about.age, self.about.sex, self.group, self.recorded)


class Screened(NamedTuple):
    """A `result` or an `error`. The `epochs`, and what was `seen` for a page, are on request.

    So is `band_power`. `dating` says when it was recorded.
    """

    result: Result | None = None
    error: InputError | None = None
    epochs: tuple[EpochResult, ...] = ()
    seen: Observation | None = None
    band_power: Mapping[str, float] | None = None
    dating: Dating = Dating()


def study_row(item: Item, screened: Screened) -> dict[str, object]:
    """One recording's row in a table of results. It has an `error` if it could not be screened."""
    from edge_ad.reports.table import COLUMNS, result_cells

    cells = result_cells(screened.result) if screened.result else dict.fromkeys(COLUMNS)
    labels = {"source": item.source, "person": item.person, "group": item.group}
    labels_and_age = labels | {"age": item.about.age, "sex": item.about.sex}
    row = labels_and_age | cells | labels | {"error": screened.error and str(screened.error)}
    for title, cell in item.columns:
        row[f"labels_{title}" if title in row else title] = _number_or_text(cell)
    return row | dict(screened.band_power or {})


def _number_or_text(cell: str) -> object:
    """A code such as 007 stays text."""
    if re.fullmatch(r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]{0,14}[1-9])?", cell):
        return float(cell) if "." in cell else int(cell)
    return cell or None


class Batch(NamedTuple):
    """How to screen each item. `panel` loads the models in each process, so it must pickle."""

    panel: Callable[[], Panel]
    keep_epochs: bool = False
    observe: bool = False
    band_power: bool = False

    def run(
        self,
        items: Sequence[Item],
        panel: Panel,
        *,
        jobs: int | None = None,
        stopped: Callable[[], bool] = lambda: False,
        started: Callable[[Screening], None] = lambda _: None,
    ) -> Iterator[Screened]:
        """Yield the items' outcomes in order, until `stopped()`.

        `jobs` processes share them; without it, a process a core if the work proves long enough.
        `started` is given each screening that runs in this process, before it reads.
        """
        done, began, may_share = 0, time.monotonic(), jobs != 1
        while done < len(items) and not stopped():
            left = len(items) - done
            ahead = (time.monotonic() - began) / done * left if done else 0
            n_workers = min(jobs or _cores(), left)
            if may_share and n_workers > 1 and (jobs or ahead > _WORTH_WORKERS_SECONDS):
                from concurrent.futures import BrokenExecutor

                may_share = False
                # A worker may be killed for want of memory. This process then does the rest.
                with suppress(BrokenExecutor, OSError):
                    for screened in self._shared(items[done:], n_workers, stopped):
                        done += 1
                        yield screened
            elif screened_here := self.screen(items[done], panel, stopped, started):
                done += 1
                yield screened_here

    def screen(
        self,
        item: Item,
        panel: Panel,
        stopped: Callable[[], bool] = lambda: False,
        started: Callable[[Screening], None] = lambda _: None,
    ) -> Screened | None:
        """One item's outcome, or None if it was stopped half way."""
        try:
            recording = item.read()
            screening = panel.screening(recording, item.about)
            seen, epochs = Observation(screening) if self.observe else None, []
            started(screening)
            for epoch in screening.epochs():
                if stopped():
                    return None
                epochs += [epoch] * self.keep_epochs
            first, *others = (
                replace(each, source=item.source, person=item.person)
                for each in (screening.result(), *panel.opinions(recording, item.about))
            )
        except InputError as error:
            return Screened(error=error)
        if seen:
            seen.finish(first.p_ad)
        return Screened(
            replace(first, second_opinions=tuple(others)),
            epochs=tuple(epochs),
            seen=seen,
            band_power=band_power_cells(screening.evidence.spectrum) if self.band_power else None,
            dating=Dating.of(item.recorded, recording),
        )

    def _shared(
        self, items: Sequence[Item], n_workers: int, stopped: Callable[[], bool]
    ) -> Iterator[Screened]:
        import multiprocessing  # here, as it is slow to load and one recording never needs it
        from concurrent.futures import ProcessPoolExecutor, wait

        for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
            os.environ.setdefault(name, "1")
        with _terminal_signals_held():
            context = multiprocessing.get_context("spawn")  # a fork would copy the threads' locks
            pool = ProcessPoolExecutor(n_workers, context, _start_worker, (self,))
        try:
            with _terminal_signals_held():  # again, since starting a pool lets Ctrl-C through
                futures = [pool.submit(_work, item) for item in items]
            while futures:
                while not (wait(futures[:1], _NAP_SECONDS).done or stopped()):
                    pass
                if stopped():
                    return
                yield futures.pop(0).result()
        finally:
            pool.shutdown(cancel_futures=True)


_worker: tuple[Batch, Panel]


def _start_worker(batch: Batch) -> None:
    global _worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _worker = batch, batch.panel()


def _end_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(item: Item) -> Screened:
    batch, panel = _worker
    screened = batch.screen(item, panel)
    assert screened is not None
    return screened


@contextmanager
def _terminal_signals_held() -> Iterator[None]:
    """Processes started inside never see Ctrl-C or a hang-up, which are the parent's to handle."""
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGHUP))
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
