"""A visit as the store gives it back."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from edge_ad.recordings.recording import Recording
from edge_ad.reports.subject import Change, Subject
from edge_ad.runtime.result import Result, is_synthetic

State = Literal["recording", "finished", "interrupted"]
DatedBy = Literal["clock", "header", "user"]


class Dating(NamedTuple):
    """When a visit was recorded, in ISO 8601, and who says so. Both are None if nobody knows."""

    recorded: str | None = None
    dated_by: DatedBy | None = None

    @classmethod
    def of(cls, given: str | None, recording: Recording) -> "Dating":
        """That of a file. A date that someone has `given` goes before its header's."""
        if given:
            return cls(given, "user")
        return cls(recording.recorded, "header" if recording.recorded else None)


@dataclass(frozen=True, kw_only=True)
class Stored:
    """A visit. Unless it is "finished", `result` is the one after its last epoch, if any.

    Attributes
    ----------
    started : str
        When it was screened. `recorded` and `dated_by` are as in `Dating`.
    reading : dict
        The options that its recording is read with.
    changes : tuple of Change
        The corrections that were made to its details, oldest first.
    """

    number: int
    started: str
    state: State
    person: str | None
    age: float | None
    sex: str | None
    result: Result | None
    recording: Path | None
    report: Path | None
    volunteer: bool
    reading: dict[str, Any]
    recorded: str | None
    dated_by: DatedBy | None
    note: str | None
    changes: tuple[Change, ...]

    @property
    def synthetic(self) -> bool:
        """Whether the signal is known to be nobody's brain."""
        return self.result is not None and is_synthetic(self.result)

    @property
    def subject(self) -> Subject:
        """What a page says of it."""
        return Subject(self.age, self.sex, recorded=self.recorded)

    def record(self) -> dict[str, object]:
        """The visit as JSON holds it."""
        paths = {"recording": self.recording, "report": self.report}
        texts = {key: path and str(path) for key, path in paths.items()}
        changes = [change._asdict() for change in self.changes]
        return asdict(self) | texts | {"synthetic": self.synthetic, "changes": changes}
