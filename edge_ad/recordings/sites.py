"""The 10-20 sites and the labels under which files and boards name them."""

import re

SITES_19 = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8"),
    *("T3", "C3", "Cz", "C4", "T4"),
    *("T5", "P3", "Pz", "P4", "T6", "O1", "O2"),
)
SITES_16 = tuple(site for site in SITES_19 if not site.endswith("z"))

_BY_NAME = {site.upper(): site for site in SITES_19} | {
    "T7": "T3",
    "T8": "T4",
    "P7": "T5",
    "P8": "T6",
}
_LABEL = re.compile(r"(?:EEG[ _]*)?(\w+?)\.*(?:-(?:REF|LE|AVG?|A1|A2|M1|M2))?")


def site_of(label: str) -> str | None:
    """The site that `label` records against a common reference, or None."""
    match = _LABEL.fullmatch(label.strip().upper())
    return _BY_NAME.get(match[1]) if match else None
