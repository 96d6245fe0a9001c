"""Headers of `[Section]` and `key=value` lines, as BrainVision and Persyst write them."""

from collections import defaultdict
from pathlib import Path

from edge_ad.recordings.text import read_text


def read_sections(path: Path) -> defaultdict[str, list[str]]:
    """The lines of each section by its name in lower case, without blanks and comments."""
    sections: defaultdict[str, list[str]] = defaultdict(list)
    name = ""
    for line in map(str.strip, read_text(path, lenient=True).split("\n")):
        if line.startswith("[") and line.endswith("]"):
            name = line[1:-1].strip().lower()
        elif line and not line.startswith(";"):
            sections[name].append(line)
    return sections


def settings_in(lines: list[str]) -> dict[str, str]:
    """The values in `lines`, by their keys in lower case."""
    pairs = (line.partition("=") for line in lines)
    return {key.strip().lower(): value.strip() for key, equals, value in pairs if equals}


def number_in(settings: dict[str, str], key: str) -> float:
    """The number under `key`. Call it within `library_reading`."""
    try:
        return float(settings[key].replace(",", "."))
    except (KeyError, ValueError):
        raise ValueError(f"its header has no number for {key}") from None
