"""Units of voltage, as headers, streams and users spell them."""

import unicodedata

_MICROVOLTS = {
    **dict.fromkeys(("nv", "nanov"), 1e-3),
    **dict.fromkeys(("uv", "μv", "microv", "mikrov", "muv", "mcv", "mkv", "мкв"), 1.0),
    **dict.fromkeys(("mv", "milliv", "мв"), 1e3),
    "v": 1e6,
}
# The micro sign of UTF-8, Shift JIS, GBK and DOS, and Russian, when read as Latin-1.
_MISREAD_MICROVOLTS = ("ÂµV", "Î¼V", "\x83ÊV", "ƒÊV", "¦ÌV", "æV", "ìêÂ", "?V", "\ufffdV")
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}


def microvolts_per(unit: str) -> float | None:
    """Microvolts in one `unit`, in any letter case, or None if it is no unit of voltage."""
    if unit.strip() in _MISREAD_MICROVOLTS:
        return 1.0
    name = unicodedata.normalize("NFKC", unit).casefold().replace(" ", "")
    return _MICROVOLTS.get(name.removesuffix("s").removesuffix("olt") if "volt" in name else name)


def microvolts_per_live(unit: str) -> float | None:
    """The same for a live source, which may also give a power of ten, or a plural such as `uVs`."""
    name = unit.strip().lower().removesuffix("s")
    return microvolts_per(unit) or microvolts_per(_POWERS_OF_TEN.get(name, name))
