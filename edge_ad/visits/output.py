"""Everything that a visit writes. No failure to write stops the screening."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from edge_ad._text import person_id
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.live.board import Live
from edge_ad.reports.recording import RecordingPage
from edge_ad.reports.subject import Subject
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import Screening
from edge_ad.store.keeper import Keeper
from edge_ad.store.visit import Dating
from edge_ad.visits.plan import Plan, VisitOutcome, Watcher
from firmware_bridge.errors import DeviceError, SettingsError


class Output:
    """The stored recording, result and report, and the plan's own report. A context manager."""

    def __init__(self, plan: Plan, watcher: Watcher) -> None:
        self._plan, self._watcher = plan, watcher
        self._page = RecordingPage() if plan.report or plan.store else None
        self._keeper: Keeper | None = None
        self._stored: Path | None = None
        self._shown: Path | None = None
        self._subject = Subject(plan.age, plan.sex)
        self._recorded = False
        self._failures: dict[str, InputError] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if self._keeper:
            self._keeper.close()
            # Such as a wrong rate, which makes the result so far and the recording wrong too.
            if isinstance(error, SettingsError):
                with suppress(InputError):
                    self._keeper.discard()

    def watch(self, screening: Screening) -> None:
        """Follow `screening` for the report, before its epochs are read."""
        if self._page:
            self._page.watch(screening)

    def open(self, source: str, about: Person, dating: Dating) -> None:
        """Begin a visit in the store, if there is one."""
        self._subject = Subject(about.age, about.sex, recorded=dating.recorded)
        if self._plan.store:
            with self._attempt("The visit is not stored."):
                self._keeper = self._plan.store.begin(
                    source, self._plan.person, about, volunteer=self._plan.volunteer, dating=dating
                )
                self._watcher.stored_as(self._keeper.number)

    def copy(self, path: Path, reading: Mapping[str, object]) -> None:
        """Store a file as the visit's recording."""
        if self._keeper:
            with self._attempt("The recording is not stored."):
                self._stored = self._keeper.copy_recording(path, reading)

    def record(self, live: Live) -> None:
        """Store the blocks that `live` delivers from now on."""
        if self._keeper:
            with self._attempt("The recording is not stored."):
                path = self._keeper.new_recording(".bdf")
                on_failure = partial(self._fail, "The stored recording is cut short.")
                live.record_to(path, on_failure, overwrite=True)
                self._stored = path

    def delivered(self, live: Live) -> None:
        """Take note of a block from `live`, and tell the watcher if it went somewhere new."""
        self._recorded = True
        if live.recording_to != self._shown:
            self._shown = live.recording_to
            self._watcher.keeping(self._shown)

    def save(self, so_far: Callable[[], Result]) -> None:
        """Store the result so far, which is what a killed process leaves."""
        if self._keeper:
            with suppress(InputError):  # `finish` has room set aside, and speaks up if it fails
                self._keeper.save(self._completed(so_far()))

    def finish(self, result: Result, failure: DeviceError | InputError | None) -> VisitOutcome:
        """Store the result, tell the watcher, and only then spend time on drawing."""
        result, keeper = self._completed(result), self._keeper
        if keeper:
            with self._attempt("The result is not stored."):
                keeper.finish(result)
        self._watcher.finish(result)
        if self._page:
            self._page.add(result, subject=self._subject)
            if keeper:
                with self._attempt("The report is not stored."):
                    keeper.add_report(self._page.render())
            if self._plan.report:
                with self._attempt("The report is not written."):
                    self._page.write(self._plan.report, self._watcher.notify)
                    self._watcher.notify(f"Report: {self._plan.report}")
        failure = failure or next(iter(self._failures.values()), None)
        return VisitOutcome(result, keeper.number if keeper else None, failure)

    def _completed(self, result: Result) -> Result:
        given = self._plan.record if self._recorded else None
        # A recorder makes its file only once it has samples, which a full disk may not take.
        kept = next((p for p in (given, self._stored) if p and _has_content(p)), None)
        path, person = str(kept.absolute()) if kept else None, person_id(self._plan.person)
        opinions = (replace(each, person=person, recording=path) for each in result.second_opinions)
        return replace(
            result,
            person=person,
            recording=path,
            notes=(*result.notes, *self._failures),
            second_opinions=tuple(opinions),
        )

    @contextmanager
    def _attempt(self, loss: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._fail(loss, error)

    def _fail(self, loss: str, error: InputError) -> None:
        self._failures[loss] = error
        self._watcher.notify(f"{loss} {error}")


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0
