"""The sites of the 10-10 system and the labels under which files and boards name them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from edge_ad._text import some
from edge_ad.errors import WITHHELD, Quote
from firmware_bridge.scalp import ANGLES_10_10, OLDER_NAMES

ALL_SITES = tuple(ANGLES_10_10)
SITES_19 = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8"),
    *("T3", "C3", "Cz", "C4", "T4"),
    *("T5", "P3", "Pz", "P4", "T6", "O1", "O2"),
)
MIDLINE = ("Fz", "Cz", "Pz")
SITES_16 = tuple(site for site in SITES_19 if site not in MIDLINE)
UNNAMED_REFERENCE = "REF"

_BY_NAME = {site.upper(): site for site in ALL_SITES} | OLDER_NAMES
_OFF_SCALP_REFERENCES = {
    **dict.fromkeys(("", "REF", "RF", "G2"), UNNAMED_REFERENCE),
    **dict.fromkeys(("AV", "AVG", "AVE", "AVR", "AVERAGE", "AR", "CAR"), "AVG"),
    **dict.fromkeys(("LE", "LM", "AA", "A12", "A1A2", "A1+A2", "A2+A1", "M1M2", "M1+M2"), "LE"),
    **dict.fromkeys(("LINKEDEARS", "LINKEDMASTOIDS"), "LE"),
    **dict.fromkeys(("A1", "M1"), "A1"),
    **dict.fromkeys(("A2", "M2"), "A2"),
}
_PREFIX = re.compile(
    r"(?:(?:CH(?:AN(?:NEL)?)? ?)?[0-9]{1,3}[ _.:]+(?=[A-Z]))?(?:(?:EEG|POL(?= ))[ _.:-]*)?"
)
_SUFFIX = re.compile(r"[ _]\(?EEG\)?$|\.+$")
_BOTH_NAMES = re.compile(
    "|".join(
        rf"{one} ?(?:[/=_-] ?{other}|\({other}\))"
        for pair in OLDER_NAMES.items()
        for one, other in (pair, pair[::-1])
    )
)
_LINKED = re.compile(r"\(?([AM])1 ?[+/,& ] ?\1[2]\)?(?:/2)?$")
_PAIR = re.compile(r"([A-Z0-9]+)\.*(?: *[-:] *([A-Z][A-Z0-9+]*))?")
# Other marks than a dash also introduce what is no reference: O1_alpha, O1 quality.
_LOOSE_PAIR = re.compile(
    r"([A-Z0-9]+)(?: *[_/] *| +\(?|\(|(?<=[0-9Z])(?=[AM][12]$))([A-Z][A-Z0-9+]*)\)?"
)
_NUMBERED = re.compile(r"([A-Z])([0-9]{1,3})")
_HIGHEST_NUMBER = {"C": 6, "F": 10, "O": 10, "P": 10, "T": 10}  # that a site of each row has
_NOT_EEG = re.compile(
    r"(?:EEG[ _]*)?(?:E[CK]G|[HVLRI]?EOG|EMG|RESP|TEMP|S[AP]O2|PULSE|PHOTIC|STATUS|STI|STIM|TRIG"
    r"|TRIGGER|EVENTS?|MARK|MARKERS?|LABELS?|CLASS|ACC|ACCEL|GYRO|BATTERY)(?![A-Z])"
)


class Derivation(NamedTuple):
    """A site and the reference that it was recorded against."""

    site: str
    reference: str

    @property
    def against_scalp(self) -> bool:
        """Whether the reference is another scalp electrode, as in a bipolar chain."""
        return self.reference not in _OFF_SCALP_REFERENCES


@lru_cache(maxsize=1024)
def _split(label: str) -> tuple[str, str]:
    """The electrode and the reference in `label`, in upper case; empty where it names none."""
    text = _SUFFIX.sub("", re.sub("[\u2010-\u2014\u2212]", "-", label.strip().upper()[:80]))
    text = _BOTH_NAMES.sub(lambda both: both[0][:2], _PREFIX.sub("", text, count=1))
    text = _LINKED.sub("A1+A2", text)
    if (loose := _LOOSE_PAIR.fullmatch(text)) and _is_reference(loose[2]):
        return loose[1], loose[2]
    pair = _PAIR.fullmatch(text)
    return (pair[1], pair[2] or "") if pair else ("", "")


def _is_reference(name: str) -> bool:
    return name in _OFF_SCALP_REFERENCES or name in _BY_NAME


def derivation_of(label: str) -> Derivation | None:
    """What a label such as `EEG FP1-LE`, `T3/T7` or `T7-P7` records, if it starts with a site."""
    name, reference = _split(label)
    if name not in _BY_NAME:
        return None
    return Derivation(_BY_NAME[name], _OFF_SCALP_REFERENCES.get(reference, reference))


def link_of(label: str) -> tuple[str, str] | None:
    """The electrode and the reference of a trace that records an ear, such as `A2-A1`."""
    name, reference = (_OFF_SCALP_REFERENCES.get(each, each) for each in _split(label))
    return (name, _BY_NAME.get(reference, reference)) if name in ("A1", "A2") else None


def reference_of(label: str) -> str:
    """The reference that `label` names, even if it names no site, as `Ch1-A2` does."""
    name, reference = _split(label)
    if name in _BY_NAME or reference in _OFF_SCALP_REFERENCES:
        return _OFF_SCALP_REFERENCES.get(reference, reference)
    return UNNAMED_REFERENCE


def with_reference(label: str, reference: str) -> str:
    """`label` as recorded against `reference`, unless it already names one."""
    text = _LINKED.sub("A1+A2", reference.strip().upper())
    text = re.sub(r"[^A-Z0-9+]", "", _PREFIX.sub("", text, count=1))
    unnamed = _OFF_SCALP_REFERENCES.get(text) == UNNAMED_REFERENCE
    if unnamed or reference_of(label) != UNNAMED_REFERENCE:
        return label
    found = derivation_of(label)
    text = _BY_NAME.get(text, text if text[0].isalpha() else f"E{text}")
    return f"{found.site if found else label}-{text}"


def site_of(label: str) -> str | None:
    """The site that `label` records against a common reference, or None."""
    derivation = derivation_of(label)
    return derivation.site if derivation and not derivation.against_scalp else None


def derivations_of(labels: Sequence[str]) -> list[Derivation | None]:
    """`derivation_of` each label of one recording, with None for its cap numbers."""
    numbers = cap_numbers(labels)
    found = [None if label in numbers else derivation_of(label) for label in labels]
    # Nihon Kohden writes POL before any input but the usual ones, which it may repeat.
    usual = {each for each, label in zip(found, labels, strict=True) if label[:4] != "POL "}
    return [
        None if label[:4] == "POL " and each in usual else each
        for each, label in zip(found, labels, strict=True)
    ]


def cap_numbers(labels: Sequence[str]) -> set[str]:
    """The labels that only look like sites, such as C3 on a cap numbered A1 to D32."""
    names = {label: _split(label)[0] for label in labels}
    series: defaultdict[str, set[int]] = defaultdict(set)
    for match in filter(None, map(_NUMBERED.fullmatch, names.values())):
        series[match[1]].add(int(match[2]))
    sites = {label: name for label, name in names.items() if name in _BY_NAME}
    letters = {name[0] if _NUMBERED.fullmatch(name) else name for name in sites.values()}
    n_foreign = sum(len(series[letter]) for letter in "BDGH") + len(series["A"] - {1, 2})
    if n_foreign >= 8 and letters <= _HIGHEST_NUMBER.keys():
        return set(sites)

    def counts_inputs(letter: str) -> bool:
        numbers, highest = series[letter], _HIGHEST_NUMBER[letter]
        # Beside other sites, C33 is a spare input; only a count that runs on from C6 is a cap's.
        if letters != {letter}:
            return bool(numbers & {highest + 1, highest + 2}) and len(numbers) > highest
        return max(numbers) > highest or (len(numbers) > 3 and len(numbers) == max(numbers))

    counted = set(filter(counts_inputs, letters & _HIGHEST_NUMBER.keys()))
    return {label for label, name in sites.items() if name.rstrip("0123456789") in counted}


def names_other_signal(label: str) -> bool:
    """Whether `label` says that its channel is no EEG: ECG, a trigger, and the like."""
    return bool(_NOT_EEG.match(label.strip().upper()))


def listing(labels: Sequence[str], most: int = 24) -> str:
    """Labels for a message, cut short if there are many."""
    return some([printable(label)[:40] for label in labels], most)


def quoted(labels: Sequence[str], most: int = 24) -> Quote:
    """A file's labels for an error. A page shows only those that name a site."""
    public = [label for label in labels if is_public(label)]
    return Quote(listing(labels, most), listing(public + [WITHHELD] * (public != [*labels]), most))


def site_listing(labels: Sequence[str]) -> str:
    """A file's labels for a note. Notes go on pages, so labels that name no site are counted."""
    public = [label for label in labels if is_public(label)]
    n_others = len(labels) - len(public)
    others = f"{n_others} {'other ' * bool(public)}channel{'s' * (n_others > 1)}"
    return " and ".join(filter(None, (listing(public), others if n_others else "")))


def is_public(label: str) -> bool:
    """Whether `label` holds nothing but names of electrodes, and so cannot name a person."""
    found = derivation_of(label)  # which takes any word for a reference, a surname too
    return found is not None and _is_reference(found.reference) and len(label) < 40


def printable(label: str) -> str:
    """`label` without the padding and control characters that a terminal would act on."""
    return "".join(char if char.isprintable() else " " for char in label).strip()
