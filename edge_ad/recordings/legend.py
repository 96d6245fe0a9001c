"""What the user says that marks mean. It goes before every word that edge-ad knows."""

import unicodedata
from collections.abc import Mapping
from fnmatch import fnmatchcase

from edge_ad.errors import InputError
from edge_ad.recordings.breaks import names_a_join
from edge_ad.recordings.events import LONGEST_TEXT, Annotation, meanings_of

IGNORE = "ignore"
USUAL_MEANINGS = (
    "eyes open, eyes closed, hyperventilation, photic, sleep, awake, calibration, bad, break "
    f"or {IGNORE}"
)


def spelling(text: str) -> str:
    """One form for labels that differ only in spacing or letter case, as `S  2` and `s2` do."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


class Legend:
    """From the text of a mark, in which * stands for anything, to words that edge-ad knows.

    Raises
    ------
    InputError
        If a meaning is not understood itself.
    """

    def __init__(self, meanings: Mapping[str, str] | None = None) -> None:
        if not isinstance(meanings, Mapping | None):
            raise InputError('marks must be a dict, such as {"S 2": "eyes open"}.')
        self._meanings: dict[str, str] = {}
        for text, meaning in (meanings or {}).items():
            said = str(meaning).strip()
            if not (said.lower() == IGNORE or meanings_of(said) or names_a_join(said)):
                raise InputError(
                    f"The mark {text!r} is given the meaning {meaning!r}, which edge-ad does not "
                    f"know. Write {USUAL_MEANINGS}. Add 'end' for a mark that ends one of them."
                )
            # Only * is special, since real marks have brackets and question marks in them.
            pattern = spelling(str(text)).replace("[", "[[]").replace("?", "[?]")
            self._meanings[pattern] = said

    def __len__(self) -> int:
        return len(self._meanings)

    def find(self, annotation: Annotation) -> tuple[str, str] | None:
        """The entry for `annotation`, and its meaning. Of several, the most exact one counts."""
        if not self._meanings:
            return None
        texts = [spelling(text[:LONGEST_TEXT]) for text in (annotation.text, *annotation.also)]
        texts += [text.partition("/")[2] for text in texts if "/" in text]  # Stimulus/S 2
        for pattern in sorted(self._meanings, key=lambda each: ("*" in each, -len(each))):
            if any(fnmatchcase(text, pattern) for text in texts):
                return pattern, self._meanings[pattern]
        return None
