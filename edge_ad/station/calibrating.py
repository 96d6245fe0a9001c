"""Calibrating the station's model on the visits that are marked as healthy volunteers'."""

from dataclasses import replace
from functools import partial

import msgspec
from msgspec import Struct

from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.recordings.read import read_recording
from edge_ad.recordings.recording import Recording
from edge_ad.reports.wording import stated_rate
from edge_ad.runtime.bundle import read_bundle
from edge_ad.runtime.calibration.conformal import volunteers_needed
from edge_ad.runtime.fingerprint import fingerprint
from edge_ad.runtime.model import Model
from edge_ad.runtime.result import Verdict
from edge_ad.store.calibrations import Calibrations
from edge_ad.store.store import Store
from edge_ad.store.visit import Stored
from edge_ad.visits.plan import Plan

_OFFERED_RATES = (0.2, 0.1, 0.05)


class Summary(Struct, frozen=True, kw_only=True):
    """A calibration as it is stored. It names people by a visit, so a deleted one leaves no ID."""

    volunteers: int
    promise: str
    warnings: list[str]
    changes: list[tuple[int, tuple[str, Verdict], tuple[str, Verdict]]]


class Calibrator:
    """Of the `model` that `plan` names. What a demo calibrates is kept from real visits."""

    def __init__(self, store: Store, plan: Plan, model: Model, *, demo: bool) -> None:
        self._store, self._plan, self._model, self._demo = store, plan, model, demo
        self.stored = Calibrations(store.index, fingerprint(model.manifest) + " demo" * demo)

    def plan(self) -> Plan:
        """The station's plan, with the calibration that is in use."""
        in_use = self.stored.in_use()
        return replace(self._plan, model=str(in_use.path)) if in_use else self._plan

    def describe(self) -> dict[str, object]:
        """What the page shows."""
        visits = self._store.find(volunteers=True)
        usable = {_key(visit) for visit in visits if self._is_usable(visit)}
        shown = None
        if in_use := self.stored.in_use():
            summary = msgspec.json.decode(in_use.summary, type=Summary)
            names = {visit.number: visit.person for visit in visits}
            changes = [
                {"person": names.get(number) or f"Visit {number}", "before": before, "after": after}
                for number, before, after in summary.changes
            ]
            shown = msgspec.to_builtins(summary) | {"number": in_use.number, "made": in_use.made}
            shown["changes"] = changes
        return {
            "volunteers": len(usable),
            "unusable": len({_key(visit) for visit in visits} - usable),
            "rates": [{"rate": r, "needed": volunteers_needed(r)} for r in _OFFERED_RATES],
            "came_calibrated": self._model.manifest.local_calibration is not None,
            "in_use": shown,
        }

    def calibrate(self, false_alarms: float | None) -> None:
        """Screen the volunteers' recordings again, and use the calibration from now on."""
        # Only now, since SciPy's solvers would add to the memory of every station.
        from edge_ad.runtime.calibration import fitting
        from edge_ad.runtime.calibration.doubts import doubts
        from edge_ad.runtime.calibration.measuring import Labelled, measure_people

        if self._plan.norms and any(member.norms for member in self._model.members):
            raise InputError(
                "This station uses its own norms, which already correct for the clinic. "
                "To calibrate, start it without them."
            )
        visits = list(filter(self._is_usable, reversed(self._store.find(volunteers=True))))
        first = {_key(visit): f"visit {visit.number}" for visit in reversed(visits)}
        labelled = [
            Labelled(first[_key(v)], "control", partial(_read, v), Person(v.age, v.sex))
            for v in visits
        ]
        remarks: list[str] = []
        people = measure_people(
            self._model, labelled, self._plan.min_seconds, notify=remarks.append
        )
        left_out = [remark for remark in remarks if remark.startswith("Left out ")]
        try:
            bundle = fitting.calibrate(self._model.bundle, people, false_alarms)
        except InputError as error:
            raise InputError(" ".join([str(error), *left_out])) from error
        earlier = read_bundle(in_use.path) if (in_use := self.stored.in_use()) else self._model
        summary = Summary(
            volunteers=len(people),
            promise=stated_rate(bundle.manifest),
            warnings=[*left_out, *doubts(self._model.manifest, people)],
            changes=[
                (int(change.person.removeprefix("visit ")), change.before, change.after)
                for change in fitting.changes(earlier.manifest, people, false_alarms)
            ],
        )
        self.stored.add(bundle, msgspec.json.encode(summary).decode())

    def _is_usable(self, visit: Stored) -> bool:
        has_signal = bool(visit.recording and visit.result and visit.result.signal_ok)
        return has_signal and visit.state != "recording" and (self._demo or not visit.synthetic)


def _key(visit: Stored) -> str | int:
    return visit.person.casefold() if visit.person else visit.number


def _read(visit: Stored) -> Recording:
    assert visit.recording is not None
    try:
        recording = read_recording(visit.recording, **visit.reading)
    except InputError as error:
        raise InputError(
            f"The recording of visit {visit.number} cannot be read. Mark it as no volunteer. ",
            error,
        ) from error
    return replace(recording, source=f"visit {visit.number}")
