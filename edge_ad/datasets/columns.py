"""What the columns of a labels file hold, whatever people have called them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from edge_ad.datasets.labels import plain
from edge_ad.errors import InputError

_WHO = ("person", "subject", "participant", "patient", "subj", "sub")
# Each column's own name, its usual ones, and vague ones that count only for want of those.
_TITLES = {
    "file": (
        {"filename", "filepath", "eegfile", "edffile", "eegfilename", "recordingfile"},
        {"path", "recording", "eeg", "edf", "files"},
    ),
    "person": (
        {who + what for who in _WHO for what in ("", "id", "no", "number", "code")},
        {"id", "pid", "studyid"},
    ),
    "group": ({"diagnosis", "dx", "diagnosticgroup", "groupname"}, {"label", "class", "status"}),
    "age": ({"ageatrecording", "ageateeg"}, set()),
    "sex": (set(), set()),
    "gender": (set(), set()),
    "mmse": ({"mmsescore", "mmsetotal"}, set()),
    "eyes": ({"eyestate", "eyesstate"}, set()),
    "sfreq": ({"samplingrate", "samplerate", "samplingfrequency", "srate"}, set()),
    "channels": ({"channelnames", "chnames"}, set()),
    "unit": (set(), set()),
    "stream": (set(), set()),
}
_BIDS = ("participant_id", "diagnosis")  # these go before other usual names
_YEARS_PER = {
    **dict.fromkeys(("", "y", "yr", "year"), 1.0),
    **dict.fromkeys(("mo", "month"), 1 / 12),
    **dict.fromkeys(("wk", "week"), 7 / 365.25),
    **dict.fromkeys(("d", "day"), 1 / 365.25),
}
_REMARK = re.compile(r"(.*?)\s*[(\[](.*)[)\]]", re.DOTALL)
_AGE_IN = re.compile(r"(age)[ _-]*(?:in[ _-]+)?(years|yrs|months|weeks|days)", re.IGNORECASE)
# A remark that only lists what may be written, such as "M/F" or "0-30".
_HINT = re.compile(r"hz|\d+ *- *\d+|[\w ]*(?:/[\w ]+)+|", re.IGNORECASE)


class Column(NamedTuple):
    """A column's place, its title as written, and what that says of its codes or unit."""

    place: int
    title: str
    codes: Mapping[str, str]
    unit: str


def years_per(unit: str) -> float | None:
    """The years in one `unit` of age, or None if it is no such unit."""
    return _YEARS_PER.get(unit.strip().lower().strip("().").removesuffix("s"))


def kinds_in(titles: Sequence[str]) -> set[str]:
    """The columns that a header row seems to have."""
    return {kind for kind, _, _ in _candidates(titles)}


def find_columns(titles: Sequence[str], source: str) -> dict[str, Column]:
    """The column that holds each of file, person, group, age and so on, where there is one."""
    best: dict[str, tuple[int, Column]] = {}
    for kind, rank, column in sorted(_candidates(titles), key=lambda found: found[1]):
        first_rank, first = best.setdefault(kind, (rank, column))
        if first is not column and first_rank == rank:
            raise InputError(
                f"{source} has two columns that could be {kind!r}: {first.title!r} and "
                f"{column.title!r}. Give that name to the one to use, and to no other."
            )
    return {kind: best[kind][1] for kind in _TITLES if kind in best}


def _candidates(titles: Sequence[str]) -> Iterator[tuple[str, int, Column]]:
    for place, title in enumerate(titles):
        if not title.strip("+-.,;:0123456789eE \t"):  # rows of samples are tried as headers too
            continue
        split = _REMARK.fullmatch(plain(title)) or _AGE_IN.fullmatch(plain(title))
        name, remark = split.groups() if split else (title, "")
        key, codes = re.sub(r"[\W_]", "", name.lower()), _legend(remark)
        for kind, (usual, vague) in _TITLES.items():
            exact = (title.lower() == kind, key == kind, title.lower() in _BIDS and key in usual)
            ranks = [*exact, key in usual, key in vague]
            is_unit = kind == "age" and years_per(remark) is not None
            # Any other remark may change the meaning, as in "Age (at onset)".
            if any(ranks) and (codes or is_unit or _HINT.fullmatch(remark)):
                column = Column(place, title, codes, remark if is_unit else "")
                yield kind, ranks.index(True), column


def _legend(remark: str) -> dict[str, str]:
    """The codes in "0=control, 1=AD" or "control: 0; AD: 1"; none unless each is explained once."""
    spaced = re.sub(r"\s*[=:]\s*", "=", remark.strip())
    parts = re.split(r"[,;/|]" if re.search("[,;/|]", spaced) else r"\s+(?=\S+=)", spaced)
    pairs = [[side.strip() for side in part.split("=")] for part in parts]
    if not all(len(pair) == 2 and all(pair) for pair in pairs):
        return {}
    if all(meaning.isdigit() for _, meaning in pairs):
        pairs = [pair[::-1] for pair in pairs]
    codes = {code.lower(): meaning for code, meaning in pairs}
    return codes if len(codes) == len(pairs) else {}
