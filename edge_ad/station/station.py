"""The one visit in hand. It runs on a thread of its own, which never waits for a viewer."""

import gc
import logging
import secrets
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, Self

from edge_ad._clock import go_by
from edge_ad.doctor.board import check_board
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.live.marking import MarkName
from edge_ad.station.board import Source
from edge_ad.station.calibrating import Calibrator
from edge_ad.station.display import Display
from edge_ad.station.following import Recorded, fit
from edge_ad.station.outcome import describe, describe_result
from edge_ad.station.state import Phase, State, Who
from edge_ad.station.uploads import Upload, sweep
from edge_ad.store import corrections
from edge_ad.store.store import Store
from edge_ad.visits.plan import Plan, VisitOutcome
from edge_ad.visits.visit import Visit
from firmware_bridge.drivers.driver import BoardSettings, Cancelled
from firmware_bridge.errors import DeviceError, SettingsError

Action = Literal[
    "find", "measure", "resume", "rewire", "record", "stop", "discard", "cancel", "next", "again"
]

_ALLOWED: dict[Action, tuple[Phase, ...]] = {
    "find": ("setup",),
    "measure": ("fitting",),
    "resume": ("measuring",),
    "rewire": ("fitting",),
    "record": ("fitting",),
    "discard": ("recording", "result"),
    "again": ("result",),
    "stop": ("recording",),
    "cancel": ("connecting", "fitting", "measuring"),
    "next": ("result",),
}
_IDLE: tuple[Phase, ...] = ("setup", "finding", "result")


class Conflict(InputError):
    """The station is at another step than the page thought."""


class Station:
    """Takes visits from `source` into `store`, each as `plan` says. A context manager.

    Requests come from one thread. Leaving the block ends a recording with its result so far.

    Raises
    ------
    InputError
        At once, if the plan's models cannot be used.
    """

    def __init__(self, source: Source, store: Store, plan: Plan) -> None:
        synthetic = "synthetic EEG (demo)" if source.demo else None
        plan = replace(plan, store=store, until_confident=True, synthetic=synthetic)
        self.calibrator = Calibrator(store, plan, Visit(plan).panel.first, demo=source.demo)
        sweep(store.folder)
        self.store, self.source = store, source
        self.display = Display(State(visit=_token(), demo=source.demo))
        self._wish: Action | None = None
        self._suggested: tuple[str, ...] | None = None
        self._closing = False
        self._worker = ThreadPoolExecutor(1, "visit")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._worker.shutdown()
        go_by(None)

    def act(self, visit: str, action: Action) -> None:
        """Do `action` to `visit`, if that is the one in hand and at a step that allows it."""
        with self.display.lock:
            self._expect(_ALLOWED[action], visit)
            if action == "find":
                self.display.show(phase="finding")
                self._start(self._find)
            elif action == "next":
                self._clear()
            elif action == "rewire":
                board, contact = self.display.state.board, self.display.state.contact
                if not (board and contact and contact.preset):
                    raise Conflict("The inputs have changed. Look again.")
                self._wish, self._suggested = action, board.wirings[contact.preset]
            elif self.display.state.phase == "result":
                self._again(discard=action == "discard")
            else:
                self._wish = action

    def mark(self, visit: str, name: MarkName) -> None:
        """Leave the next seconds of the recording out of its score."""
        with self.display.lock:
            self._expect(("recording",), visit)
            if self.display.live:
                self.display.live.marking.add(name)

    def note(self, visit: str, text: str) -> None:
        """Keep the operator's note on the visit being recorded, or just finished."""
        self._expect(("recording", "saving", "result"), visit)
        if (number := self.display.state.number) is None:
            raise InputError("This visit could not be stored, so it can keep no note.")
        self.correct(number, {"note": text})
        self.display.show(note=text)

    def choose_port(self, visit: str, port: str) -> None:
        """Look for the board on `port`."""
        self._expect(("setup",), visit)
        self.source.choose_port(port)
        self.act(visit, "find")

    def begin(self, visit: str, who: Who, wiring: tuple[str, ...]) -> None:
        """Start fitting the electrodes."""
        self._expect(("setup",), visit)
        if (board := self.display.state.board) is None:
            raise Conflict("No board has been found. Look again.")
        _check(who)
        rewired = board.rewired(wiring)
        self._clear(phase="connecting", person=who, wiring=wiring, confirmed=True)
        self._start(lambda: self._visit(who, rewired))

    def check_file(self, who: Who) -> None:
        """Refuse a file of `who` before it is sent, if it could not be screened now."""
        self._expect(_IDLE)
        _check(who)

    def screen_file(self, upload: Upload) -> None:
        """Screen `upload`, and then discard it."""
        with self.display.lock:
            self.check_file(upload.details.person)
            self._wish = "cancel"  # a search for the board, which a file does not need
            self._clear(phase="screening", person=upload.details.person)
        self._worker.submit(self._guarded, lambda: self._screen(upload))

    def calibrate(self, false_alarms: float | None) -> None:
        """Calibrate on the healthy volunteers, between visits."""
        with self.display.lock:
            self._expect(_IDLE)
            self._wish = "cancel"
            self._clear(phase="calibrating")
        self._worker.submit(self._guarded, lambda: self._calibrate(false_alarms))

    def undo_calibration(self, number: int) -> None:
        """Go back to the one before it, between visits."""
        self._expect(_IDLE)
        self.calibrator.stored.undo(number)

    def mark_volunteer(self, number: int, volunteer: bool) -> None:
        """Change a stored visit, on the screen too if it is still there."""
        self.store.mark_volunteer(number, volunteer)
        self._show_anew()

    def correct(self, number: int, details: Mapping[str, object]) -> None:
        """Likewise, its ID, age, sex, date or note."""
        corrections.correct(self.store, number, details)
        self._show_anew()

    def merge(self, person: str, into: str) -> None:
        """Likewise, every visit of one ID."""
        corrections.merge(self.store, person, into)
        self._show_anew()

    def delete(self, number: int) -> None:
        """Remove a visit from the history, and from the screen if it is still there."""
        self.store.delete(number)
        if (outcome := self.display.state.outcome) and outcome.get("id") == number:
            self._clear()

    def _show_anew(self) -> None:
        state = self.display.state
        if state.outcome and state.person and isinstance(number := state.outcome.get("id"), int):
            visit = self.store.get(number)
            who = Who(visit.person or state.person.id, visit.age, visit.sex, visit.volunteer)
            self.display.show(outcome=describe(visit), person=who)

    def _again(self, *, discard: bool) -> None:
        """Record the same person once more. Without a board, their details wait at the set-up."""
        state = self.display.state
        if discard and state.outcome and isinstance(number := state.outcome.get("id"), int):
            self.store.delete(number)
        self._clear(person=state.person)
        if state.person and state.board and state.confirmed:
            self.begin(self.display.state.visit, state.person, state.wiring)

    def _expect(self, phases: tuple[Phase, ...], visit: str | None = None) -> None:
        state = self.display.state
        if state.phase not in phases or visit not in (None, state.visit):
            busy = state.phase not in _IDLE
            raise Conflict(
                "A visit is under way, perhaps from another screen. Follow it under Visit."
                if busy and ("setup" in phases or visit != state.visit)
                else "The station has moved on to another step. Look again, and repeat if need be."
            )

    def _clear(self, **changes: Any) -> None:
        """Forget the last person, and keep what is known of the board."""
        with self.display.lock:
            kept = ("demo", "board", "board_problem", "wiring", "confirmed")
            fields = {name: getattr(self.display.state, name) for name in kept}
            self.display.reset(State(visit=_token(), **fields | changes))

    def _start(self, job: Callable[[], None]) -> None:
        self._wish = None
        self._worker.submit(self._guarded, job)

    def _interrupted(self) -> bool:
        return self._closing or self._wish is not None

    def _guarded(self, job: Callable[[], None]) -> None:
        """However `job` ends, the station is ready for another."""
        try:
            job()
        except Cancelled:
            self.display.show(phase="setup")
        except DeviceError as error:
            self.display.show(phase="setup", board=None, board_problem=str(error))
        except (InputError, SettingsError) as error:
            self.display.show(phase="setup", problem=str(error))
        except Exception:
            logging.getLogger(__name__).exception("A visit failed")
            problem = "edge-ad failed, and its log says how. What was recorded is in the history."
            self.display.show(phase="setup", problem=problem, board_problem=problem, board=None)
        gc.collect()  # A report's figures are tens of MB, in cycles that would wait for long.

    def _find(self) -> None:
        before = self.display.state
        try:
            board = self.source.find(self._interrupted)
        except Cancelled:
            return
        except (DeviceError, InputError, SettingsError) as error:
            found: dict[str, object] = {"board": None, "board_problem": str(error)}
        else:
            same_cap = len(before.wiring) == len(board.labels) and not board.fixed
            wiring = before.wiring if same_cap else board.labels
            found = {"board": board, "board_problem": None, "wiring": wiring}
            found["confirmed"] = before.confirmed and wiring == before.wiring
        with self.display.lock:
            if self.display.state.phase == "finding":
                self.display.show(phase="setup", **found)

    def _plan_for(self, who: Who) -> Plan:
        plan = self.calibrator.plan()
        return replace(plan, person=who.id, age=who.age, sex=who.sex, volunteer=who.volunteer)

    def _calibrate(self, false_alarms: float | None) -> None:
        self.calibrator.calibrate(false_alarms)
        self.display.show(phase="setup")

    def _visit(self, who: Who, wiring: tuple[str, ...] | None) -> None:
        visit = Visit(self._plan_for(who))
        while True:
            wiring = self._fit(visit, wiring)
            watcher = Recorded(self.display, visit.plan)
            with self.source.plugged(wiring, fitting=False) as settings:
                outcome = visit.run(settings, watcher, self._interrupted)
            if not watcher.started:
                raise outcome.failure or Cancelled
            if self._wish != "discard":
                return self._show(outcome, who)
            if outcome.number is not None:
                self.store.delete(outcome.number)
            self._clear(phase="connecting", person=who)
            self._wish = None

    def _fit(self, visit: Visit, wiring: tuple[str, ...] | None) -> tuple[str, ...] | None:
        """Until the operator asks to record. Gives the wiring, which they may have changed."""
        step: Action = "resume"
        while step in ("resume", "measure", "rewire"):
            with self.source.plugged(wiring, fitting=True) as settings:
                if step == "measure":
                    self._measure(settings)
                else:
                    fit(visit, settings, self.display, self._interrupted)
            step = self._next_step()
            if step == "rewire" and self._suggested:
                wiring = self._suggested
                self.display.show(wiring=wiring)
        if step != "record":
            raise Cancelled
        return wiring

    def _next_step(self) -> Action:
        with self.display.lock:
            step, self._wish = "cancel" if self._closing else self._wish or "resume", None
            phase = "measuring" if step == "measure" else "connecting"
            self.display.show(phase=phase, contact=None, notices=())
        return step

    def _measure(self, settings: BoardSettings) -> None:
        self.display.show(impedance=())
        with suppress(Cancelled):
            for finding in check_board(settings, self._interrupted):
                if finding.site or finding.status == "failed" or finding.check == "impedance":
                    self.display.show(impedance=(*self.display.state.impedance, finding))
                    if finding.check == "board":  # It may say that the test current is still on.
                        raise DeviceError(f"{finding.message} {finding.fix}")

    def _screen(self, upload: Upload) -> None:
        who, name = upload.details.person, upload.details.name
        recorded = corrections.checked_date(upload.details.recorded)
        plan = replace(self._plan_for(who), synthetic=None, recorded=recorded)
        try:
            outcome = Visit(plan).screen_file(upload.path, name=name, **upload.reading)
        except InputError as error:
            raise InputError(upload.renamed(str(error))) from error
        finally:
            upload.discard()
        self._show(outcome, who)

    def _show(self, outcome: VisitOutcome, who: Who) -> None:
        shown = describe_result(outcome.result, who.age, who.sex)
        if outcome.number is not None:
            with suppress(InputError):
                if (stored := self.store.get(outcome.number)).state == "finished":
                    shown = describe(stored)
        problem = outcome.failure and str(outcome.failure)
        if isinstance(outcome.failure, DeviceError):
            problem = f"The board was lost, so this is the result so far. {problem}"
            self.display.show(board=None)
        self.display.show(phase="result", outcome=shown, problem=problem, progress=None)


def _check(who: Who) -> None:
    corrections.checked_id(who.id)
    Person(who.age, who.sex)


def _token() -> str:
    return secrets.token_hex(4)
