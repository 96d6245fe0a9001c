"""What a recording's annotations mean, whatever their format, spelling and language."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache
from typing import NamedTuple


class Kind(Enum):
    """What goes on. The value is how a note says it."""

    EYES_CLOSED = "eyes closed"
    EYES_OPEN = "eyes open"
    HYPERVENTILATION = "hyperventilation"
    PHOTIC = "photic stimulation"
    SLEEP = "drowsiness or sleep"
    CALIBRATION = "calibration"
    BAD = "marked bad"


class Phase(Enum):
    """How an event relates to what goes on."""

    BEGINS = "begins"
    ENDS = "ends"
    PASSES = "passes"  # over within seconds, like one train of flashes


class Annotation(NamedTuple):
    """Words that a file attaches to a span, and to the `channels` so labelled or else to all."""

    text: str
    start: float
    stop: float
    channels: tuple[str, ...] = ()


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


class _Pattern:
    """Compiled on first use, since many files have no annotation."""

    def __init__(self, pattern: str) -> None:
        self._pattern = pattern

    def search(self, text: str) -> re.Match[str] | None:
        return re.search(self._pattern, text)


def _words(*patterns: str) -> _Pattern:
    return _Pattern(rf"\b(?:{'|'.join(patterns)})\b")


def _eyes(state: str, short: str, unspaced: str) -> _Pattern:
    eyes = r"eyes?|augen?|yeux|ojos|occhi|olhos|ogen|ogon(?:en)?|[oø]j?y?ne|oczy|oci|глаза?|silmat"
    between = r"(?: (?:the|your|his|her|are|were|now|is|des|les|de|los|gli|degli|dos|die|der))* ?"
    return _Pattern(
        rf"(?:{eyes}){between}(?:{state})|(?:{state}){between}(?:{eyes})"
        rf"|\b(?:rest(?:ing)?(?:state)?)?(?:{short})(?:rest)?\b|{unspaced}"
    )


# The patterns apply to text as `_plain` gives it: lower case, without accents.
_STATES = {
    Kind.EYES_OPEN: _eyes(
        r"\w{0,2}open\w*|auf\b|(?:ge)?o?e?ff\w*nen|offen|geoe?ffnet|ouv[er]\w*|abiert\w*|abr\w+"
        r"|apert\w*|apre|abert\w*|oppna|a?a[bp]ne|otwart\w*|otevr\w*|откры\w*|auki",
        "e ?o|yo|oa",
        "開眼|睁眼|睜眼|개안",
    ),
    Kind.EYES_CLOSED: _eyes(
        r"clos\w*|shut|zu\b|geschl\w*|schl(?:uss|ie)\w*|ferm\w*|cerr\w*|cierr\w*|chiu\w*|fech\w*"
        r"|dicht|gesloten|slutna|stangda|lukke\w*|zamkni\w*|zavr\w*|закры\w*|kiinni",
        "e ?c|yf|oc",
        "閉眼|闭眼|폐안",
    ),
    Kind.HYPERVENTILATION: _words(
        r"(?:post)?(?:hv|hvt|hpn|гв)",
        r"\w*(?:h[yi]per|iper) ?(?:ventil|wentyl|vent\b|pn[eo])\w*",
        r"over ?breath\w*|deep breath\w*|mehratmung|гипервент\w*|\w*(?:過呼吸|过度换气)\w*",
    ),
    Kind.PHOTIC: _words(
        r"photic\w*|photo|foto|(?:ph|f)oto ?e?s[tz]\w*|ips|sli|eli|ps(?= [0-9])",
        r"fl[ai]ck?ker\w*|flacker\w*|lichtflits\w*|lumineuse|luminosa|фотостим\w*|рфс",
        r"flash\w*|strob\w*|\w*(?:光刺激|闪光)\w*",
    ),
    Kind.SLEEP: _words(
        r"a?sleep(?:ing|y|s)?|drows\w*|doz(?:ing|es|ed)|n?rem|stage (?:n ?)?(?:[1-4]|r|i+)",
        r"(?:ein|einge)?schl(?:af|aef)(?:t|en|rig|stadium)?|mu?e?de|sommeil|somnol\w*|endormi\w*",
        r"^n [1-3]$|sueno|dormid[oa]|sonno\w*|sono|sonolen\w*|slaap\w*|сон|дремота|睡眠|入眠",
    ),
    Kind.CALIBRATION: _words(
        r"(?:bio ?)?cal|\w*[ck]alib\w*|eich\w*|etalonnage|taratura|ijk\w*|калибр\w*|校正",
        r"imped[ae]n\w*|imp check|test signal|square wave",
    ),
}
_SIGN_OF_SLEEP = _words(r"\w*spind(?:le|el)\w*|k ?[ck]omplex\w*|vertex (?:sharp|wave)\w*")
_AWAKE = _words(
    r"a?wake(?:s|n\w*|ful\w*)?|woke\w*|alert|stage (?:w|0)|^w$|(?:er|aufge)?wacht?",
    r"r?eveil\w*|veille|despiert[oa]|vigilia|svegli[oa]|veglia|acordad[oa]|wakker|бодрств\w*|覚醒",
)
_RECORDING = _words(r"rec(?:ording)? start\w*|start rec\w*|^pat .* eeg")
_END = _words(
    r"end(?:s|e|ed)?|stop\w*|off|offset|done|finish\w*|aus|beendet|fin[ei]?|fim|arret|einde|slut",
    r"koniec|конец|\w*(?:終了|结束)",
)
_AFTER = _words(r"post\w*|after|nach|apres|despues|dopo|после")
_DENIES_WHAT_FOLLOWS = _words(
    r"no(?! [0-9])|not|non|without|kein\w*|nicht|ohne|pas|sans|sin|senza|geen|pre|before|vor|avant"
)
_DID_NOT_HAPPEN = _words(
    r"omitted|refus\w*|contraindic\w*|depriv\w*|privation|unknown|unscored|stage$",
    r"(?:not|nicht|non?) (?:done|perf|poss|durchg|mo?e?glich|fait|reali|eseg)\w*",
)
_BEGIN = _words(r"start\w*|begin\w*|on|onset|debut|inicio|inizio|anfang")
_BOTH_WAYS = _words(r"open\w* (?:and )?clos\w*|clos\w* (?:and )?open\w*|auf (?:und )?zu")
_FLASH_RATE = re.compile(r"[0-9] ?(?:hz|гц|fps)\b")
_ARTEFACT = _words(r"art[ei]fa[ck]t\w*")
_LONGEST_TEXT = 200
# The event codes of GDF, which OpenViBE shares. Adding 0x8000 marks the end.
_GDF_CODES = {
    0x114: "eyes open",
    0x115: "eyes closed",
    0x410: "awake",
    **dict.fromkeys(range(0x411, 0x416), "sleep"),
}


def meanings_of(text: str, *, lasting: bool = False) -> tuple[tuple[Kind, Phase], ...]:
    """What an annotation says, if anything that bears on rest. `lasting`: it has a duration."""
    return _meanings(text[:_LONGEST_TEXT], lasting)


def gdf_text(code: str) -> str:
    """The words for a GDF event code, or nothing if it has no bearing on rest."""
    ends, number = divmod(int(code) if code.isdecimal() and len(code) < 6 else 0, 0x8000)
    return f"{_GDF_CODES[number]}{' end' * ends}" if number in _GDF_CODES else ""


@lru_cache(maxsize=1024)
def _meanings(text: str, lasting: bool) -> tuple[tuple[Kind, Phase], ...]:
    # MNE exports its own annotations to BrainVision as markers of the type Comment.
    whole = _plain(text).removeprefix("comment ")
    if whole.startswith("bad") or (lasting and _ARTEFACT.search(whole)):
        return ((Kind.BAD, Phase.BEGINS),)
    found: list[tuple[Kind, Phase]] = []
    for clause in re.split(r"[,;]|\. ", text.removeprefix("Comment/")):
        found += _clause(_plain(clause))
    kinds = {kind for kind, _ in found}
    if {Kind.EYES_OPEN, Kind.EYES_CLOSED} <= kinds or _BOTH_WAYS.search(whole):
        # "Eyes open/closed" names the test, and not which half of it begins.
        found = [each for each in found if each[0] not in (Kind.EYES_OPEN, Kind.EYES_CLOSED)]
    return tuple(dict.fromkeys(found))


def _clause(text: str) -> list[tuple[Kind, Phase]]:
    if _DID_NOT_HAPPEN.search(text):
        return []
    if denial := _DENIES_WHAT_FOLLOWS.search(text):
        # "Pre HV eyes closed" and "pre EO" still say what the eyes do.
        rest = text[denial.end() :] if denial[0] == "pre" else ""
        eyes = (_STATES[kind].search(rest) for kind in (Kind.EYES_OPEN, Kind.EYES_CLOSED))
        text = " ".join([text[: denial.start()], *(found[0] for found in eyes if found)])
    kinds = [kind for kind, pattern in _STATES.items() if pattern.search(text)]
    ends = bool(_END.search(text) or _AFTER.search(text))
    phases = dict.fromkeys(kinds, Phase.ENDS if ends else Phase.BEGINS)
    if len(kinds) > 1 or not _END.search(text):
        # In "post HV eyes closed" it is not the closing that ends.
        phases |= dict.fromkeys({Kind.EYES_OPEN, Kind.EYES_CLOSED} & {*kinds}, Phase.BEGINS)
    if Kind.PHOTIC in phases and not ends and _FLASH_RATE.search(text) and not _BEGIN.search(text):
        phases[Kind.PHOTIC] = Phase.PASSES
    if _AWAKE.search(text) and not ends:
        phases[Kind.SLEEP] = Phase.ENDS
    elif _SIGN_OF_SLEEP.search(text):
        phases[Kind.SLEEP] = Phase.PASSES
    if _RECORDING.search(text):
        phases.setdefault(Kind.CALIBRATION, Phase.ENDS)
    return list(phases.items())


def _plain(text: str) -> str:
    """`restEO1` as `rest eo 1`, and `Yeux fermés` as `yeux fermes`."""
    letters = unicodedata.normalize("NFKD", text)
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    joints = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=[0-9])|[\W_]+"
    return " ".join(re.sub(joints, " ", bare).casefold().split())


def eyes_in_name(name: str) -> str | None:
    """What a BIDS file name says: "closed", "open", "unstated" at rest, or None in a task."""
    words = re.findall(r"(?:^|_)(?:task|acq)-([^_.]+)", name, re.IGNORECASE)
    said = [_plain(spelling) for word in words for spelling in (word, word.lower())]

    def says(kind: Kind, alone: str) -> bool:
        short = rf"(?:rest[a-z ]*?)?(?:{alone})(?: ?rest\w*)?(?: [0-9]+)?"
        return any(_STATES[kind].search(text) or re.fullmatch(short, text) for text in said)

    closed, opened = says(Kind.EYES_CLOSED, "closed?|ec"), says(Kind.EYES_OPEN, "open(?:ed)?|eo")
    if closed != opened:
        return "closed" if closed else "open"
    return "unstated" if not closed and any(text.startswith("rest") for text in said) else None
