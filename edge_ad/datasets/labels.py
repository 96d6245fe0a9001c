"""The ways people write a group, a number and an eye state in a table."""

import difflib
import math
import re
import shlex
import unicodedata
from collections.abc import Iterable

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.text import parse_number

MAX_MMSE = 30

_BLANK = {"", "n/a", "na", "nan", "-", "?", "unknown", "null", "#n/a"}
# No single letters or digits: A, C, 0 and 1 mean different groups in different cohorts.
_GROUPS = {
    "ad": {"ad", "alzheimer", "alzheimers", "alzheimer disease", "alzheimers disease"},
    "control": {
        *("control", "controls", "ctrl", "ctl", "hc", "cn", "nc", "healthy", "normal"),
        *("healthy control", "healthy controls", "normal control", "cognitively normal"),
    },
    "ftd": {"ftd", "frontotemporal", "frontotemporal dementia", "fronto temporal dementia"},
}
_EYES = {
    "closed": {"closed", "eyes closed", "eyesclosed", "ec"},
    "open": {"open", "eyes open", "eyesopen", "eo"},
}


def is_blank(text: str) -> bool:
    """Whether a cell says that there is no value."""
    return text.strip().lower() in _BLANK


def plain(text: str) -> str:
    """One spelling for texts that look the same, so that one person cannot become two."""
    visible = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).split())


def _words(text: str) -> str:
    return " ".join(re.sub(r"[-_]", " ", re.sub("['\u2019.]", "", plain(text).lower())).split())


def known_group(text: str) -> str | None:
    """Which of "ad", "control" and "ftd" `text` names, if any."""
    words = _words(text).removesuffix(" group")
    return next((group for group, names in _GROUPS.items() if words in names), None)


def parse_group(text: str) -> str:
    """A group's usual name, or its own in lower case."""
    return known_group(text) or plain(text).lower()


def meant_group(group: str) -> str | None:
    """The usual name of a group that `group` looks like a slip for, as "contol" does."""
    names = [name for spellings in _GROUPS.values() for name in spellings]
    # "Abnormal" and "non-Alzheimer" are close to a name, and mean its opposite.
    if _words(group).startswith(("ab", "un", "non", "not")):
        return None
    return next(iter(difflib.get_close_matches(_words(group), sorted(names), 1, 0.8)), None)


def counting_advice(groups: Iterable[str]) -> str:
    """How to count groups such as "mild ad" as AD, after a space; empty if there are none."""
    stages = [
        group
        for group in sorted(set(groups))
        if not known_group(group)
        and re.search(r"\b(?:ad|alzheimer\w*)\b", _words(group))
        and not re.search(r"\b(?:non?|not|without|mci|risk|preclinical)\b", _words(group))
    ]
    flags = " ".join(f"--count-as {shlex.quote(f'{group}=ad')}" for group in stages)
    return f" To count the stages of AD as one group, give {flags}." if stages else ""


def parse_eyes(text: str, where: str) -> str:
    """The eye state, "closed" unless stated."""
    if is_blank(text):
        return "closed"
    for state, names in _EYES.items():
        if _words(text) in names:
            return state
    raise InputError(f"{where}: eyes is ", Quote(repr(text)), ". Write closed or open.")


def parse_quantity(text: str, column: str, highest: float, where: str) -> float | None:
    """A number from 0 to `highest`, or None if the cell is blank."""
    if is_blank(text):
        return None
    try:
        # BIDS writes ages past the privacy limit as "89+".
        value = parse_number(plain(text).removesuffix("+"))
    except ValueError:
        value = math.nan
    if not 0 <= value <= highest:
        raise InputError(
            f"{where}: {column} is ",
            Quote(repr(text)),
            f". Write a number from 0 to {highest:g}, or leave it empty.",
        )
    return value
