"""What every viewer is shown of the visit in hand."""

from typing import Literal

from msgspec import Struct

from edge_ad.doctor.finding import Finding
from edge_ad.station.board import Board

Phase = Literal[
    "setup",
    "finding",
    "connecting",
    "fitting",
    "measuring",
    "recording",
    "screening",
    "saving",
    "calibrating",
    "result",
]


class Who(Struct, frozen=True, forbid_unknown_fields=True):
    """The person, as typed."""

    id: str
    age: float | None = None
    sex: str | None = None
    volunteer: bool = False


class Contact(Struct, frozen=True):
    """The fault of each bad site in the latest epoch, and what to do about them.

    `preset` names another wiring, if the inputs that carry a signal are just those that it uses.
    """

    faults: dict[str, str]
    advice: list[str]
    preset: str | None = None


class Progress(Struct, frozen=True, kw_only=True):
    """A recording so far. It holds no probability, which would tempt one to stop on it."""

    clean_seconds: float
    min_seconds: float
    most_seconds: float | None
    obstacle: str | None
    spectrum: dict[str, object] | None
    complexogram: dict[str, object] | None


class State(Struct, frozen=True, kw_only=True):
    """Replaced whole at each change, so that any thread may read it.

    Attributes
    ----------
    visit : str
        Changes with each visit, so that a page that has slept cannot act on a later one.
    wiring : tuple of str
        The site of each of the board's inputs, as last used.
    confirmed : bool
        Whether a visit has begun with that wiring.
    number : int or None
        That of the visit being recorded, in the history.
    wired, sites : tuple of str
        The sites that have an electrode, and those of them that the model reads.
    """

    visit: str
    demo: bool
    phase: Phase = "setup"
    board: Board | None = None
    board_problem: str | None = None
    wiring: tuple[str, ...] = ()
    confirmed: bool = False
    problem: str | None = None
    number: int | None = None
    note: str = ""
    person: Who | None = None
    wired: tuple[str, ...] = ()
    sites: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    contact: Contact | None = None
    impedance: tuple[Finding, ...] = ()
    progress: Progress | None = None
    outcome: dict[str, object] | None = None
