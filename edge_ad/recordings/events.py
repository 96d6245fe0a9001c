"""What a recording's annotations mean, whatever their format, spelling and language."""

import re
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from edge_ad.recordings import words
from edge_ad.recordings.words import plain


class Kind(Enum):
    """What goes on. The value is how a note says it."""

    EYES_CLOSED = "eyes closed"
    EYES_OPEN = "eyes open"
    HYPERVENTILATION = "hyperventilation"
    PHOTIC = "photic stimulation"
    SLEEP = "drowsiness or sleep"
    CALIBRATION = "calibration"
    BAD = "marked bad"
    UNKNOWN = "state unknown, as its marks are on another clock"


class Phase(Enum):
    """How an event relates to what goes on."""

    BEGINS = "begins"
    ENDS = "ends"
    PASSES = "passes"  # over within seconds, like one train of flashes
    INSTANT = "instant"  # over at once, like one flash
    ENDS_IF_BEGUN = "ends, if it began"  # words too vague to show that it went on at all


class Annotation(NamedTuple):
    """Words that a file attaches to a span, and to the `channels` so labelled or else to all.

    `also` has what else the file calls the same mark: a code, or its row's other cells. A `start`
    of NaN means that the mark is not on the clock of the samples.
    """

    text: str
    start: float
    stop: float
    channels: tuple[str, ...] = ()
    also: tuple[str, ...] = ()


class Event(NamedTuple):
    """One annotation, without its words, which could name a person.

    Attributes
    ----------
    start, duration : float
        Seconds on the clock of the blocks: their samples, plus the losses of known length.
    channel : int or None
        The only channel that a `Kind.BAD` event concerns, as an index into `ch_names`.
    """

    kind: Kind
    start: float
    duration: float = 0.0
    phase: Phase = Phase.BEGINS
    channel: int | None = None


class Mark(NamedTuple):
    """An annotation and what it was taken to mean. Its `text` could name a person.

    Attributes
    ----------
    start, duration : float or None
        In seconds; None if it could not be placed.
    meaning : str or None
        None if it was not understood.
    by_user : bool
        Whether the user gave the meaning.
    """

    text: str
    start: float | None
    duration: float | None
    meaning: str | None
    by_user: bool


Meaning = tuple[Kind, Phase]

EYES = (Kind.EYES_OPEN, Kind.EYES_CLOSED)
LONGEST_TEXT = 200
_STATES = {
    Kind.EYES_OPEN: words.EYES_OPEN,
    Kind.EYES_CLOSED: words.EYES_CLOSED,
    Kind.HYPERVENTILATION: words.HYPERVENTILATION,
    Kind.PHOTIC: words.PHOTIC,
    Kind.SLEEP: words.SLEEP,
    Kind.CALIBRATION: words.CALIBRATION,
}
_IN_FULL = {Kind.EYES_OPEN: words.EYES_OPEN_IN_FULL, Kind.EYES_CLOSED: words.EYES_CLOSED_IN_FULL}
_LONGEST_PROSE = 5000
# The event codes of GDF, which OpenViBE shares. Adding 0x8000 marks the end.
_GDF_CODES = {
    0x114: "eyes open",
    0x115: "eyes closed",
    0x410: "awake",
    **dict.fromkeys(range(0x411, 0x416), "sleep"),
    0x7FFE: "new segment",
}


def meanings_of(text: str, *, lasting: bool = False) -> tuple[Meaning, ...]:
    """What an annotation says, if anything that bears on rest. `lasting`: it has a duration."""
    return _meanings(text[:LONGEST_TEXT], lasting)


def gdf_text(code: str) -> str:
    """The words for a GDF event code, or the code itself if it has no bearing on rest."""
    ends, number = divmod(int(code) if code.isdecimal() and len(code) < 6 else 0, 0x8000)
    return f"{_GDF_CODES[number]}{' end' * ends}" if number in _GDF_CODES else code


@lru_cache(maxsize=1024)
def _meanings(text: str, lasting: bool) -> tuple[Meaning, ...]:
    # BrainVision puts a marker's type before its words.
    text = re.sub(r"^(?:Comment|Marker|Stimulus)/", "", text)
    whole = plain(text)
    if whole.startswith("bad") or (lasting and words.ARTEFACT.search(whole)):
        return ((Kind.BAD, Phase.BEGINS),)
    if words.ONE_FLASH.search(whole):
        return ((Kind.PHOTIC, Phase.INSTANT),)
    is_train = bool(words.FLASH_RATE.search(whole) and not words.BEGIN.search(whole))
    found: list[Meaning] = []
    for clause in re.split(r"[,;]|\. ", text):
        found += _clause(plain(clause), is_train=is_train)
    if {*EYES} <= {kind for kind, _ in found} or words.BOTH_WAYS.search(whole):
        # "Eyes open/closed" names the test, and not which half of it begins.
        found = [each for each in found if each[0] not in EYES]
    return tuple(dict.fromkeys(found))


def _clause(text: str, *, is_train: bool) -> list[Meaning]:
    if words.DID_NOT_HAPPEN.search(text):
        return []
    if denial := words.DENIES_WHAT_FOLLOWS.search(text):
        # "Pre HV eyes closed" and "pre EO" still say what the eyes do.
        rest = text[denial.end() :] if denial[0] == "pre" else ""
        eyes = (_STATES[kind].search(rest) for kind in EYES)
        text = " ".join([text[: denial.start()], *(found[0] for found in eyes if found)])
    kinds = [kind for kind, pattern in _STATES.items() if pattern.search(text)]
    ends = bool(words.END.search(text) or words.AFTER.search(text))
    phases = dict.fromkeys(kinds, Phase.ENDS if ends else Phase.BEGINS)
    if len(kinds) > 1 or not words.END.search(text):
        # In "post HV eyes closed" it is not the closing that ends.
        phases |= dict.fromkeys({*EYES} & {*kinds}, Phase.BEGINS)
    if Kind.PHOTIC in phases and is_train and not ends:
        phases[Kind.PHOTIC] = Phase.PASSES
    elif ends and not kinds and words.STIMULATION.search(text):
        phases[Kind.PHOTIC] = Phase.ENDS_IF_BEGUN
    if words.AWAKE.search(text) and not ends:
        phases[Kind.SLEEP] = Phase.ENDS
    elif words.SIGN_OF_SLEEP.search(text):
        phases[Kind.SLEEP] = Phase.PASSES
    if words.IMPEDANCE.search(text):  # most programs stop recording while they measure it
        going_on = Phase.BEGINS if words.BEGIN.search(text) else Phase.INSTANT
        phases.setdefault(Kind.CALIBRATION, Phase.ENDS if ends else going_on)
    if words.RECORDING_STARTS.search(text):
        phases.setdefault(Kind.CALIBRATION, Phase.ENDS)
    return list(phases.items())


def eyes_in_prose(text: str) -> set[Kind]:
    """The states of the eyes that a task's description or instructions speak of."""
    found = set()
    for clause in filter(None, map(plain, re.split(r"[,;.]", text[:_LONGEST_PROSE]))):
        for (kind, pattern), other in zip(_IN_FULL.items(), reversed(EYES), strict=True):
            for start in pattern.starts(clause):
                found.add(other if words.ENDS_IN_DENIAL.search(clause[:start]) else kind)
        if words.BOTH_WAYS.search(clause) and found:
            found.update(EYES)
        if words.FIXATION.search(clause) and not words.DENIES_WHAT_FOLLOWS.search(clause):
            found.add(Kind.EYES_OPEN)
    return found


def eyes_in_task(*names: str) -> set[Kind]:
    """The states of the eyes in a task's names, where `open` or `REO` alone is clear enough."""
    said = [plain(spelling) for name in names if name for spelling in (name, name.lower())]

    def says(kind: Kind, alone: str) -> bool:
        short = rf"(?:rest[a-z ]*?|base ?line ?)?(?:{alone})(?: ?rest\w*)?(?: [0-9]+)?"
        return any(_STATES[kind].search(text) or re.fullmatch(short, text) for text in said)

    alone = {Kind.EYES_OPEN: "open(?:ed)?|r?eo|fixation", Kind.EYES_CLOSED: "closed?|ec"}
    return {kind for kind in EYES if says(kind, alone[kind])}


def eyes_in_file_name(name: str) -> set[Kind]:
    """Those in its BIDS task, or else spelt out in it: two letters could be someone's initials."""
    if tasks := _tasks(name):
        return eyes_in_task(*tasks)
    return eyes_in_prose(name.rpartition(".")[0] or name)


def eyes_in_name(name: str) -> str | None:
    """What a BIDS file name says: "closed", "open", "unstated" at rest, or None in a task."""
    found = eyes_in_task(*_tasks(name))
    if len(found) == 1:
        return "open" if Kind.EYES_OPEN in found else "closed"
    at_rest = any(task.lower().startswith("rest") for task in _tasks(name))
    return "unstated" if at_rest and not found else None


def _tasks(name: str) -> list[str]:
    return re.findall(r"(?:^|_)(?:task|acq)-([^_.]+)", name, re.IGNORECASE)
