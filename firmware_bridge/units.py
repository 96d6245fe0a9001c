"""Units of voltage, as headers, streams and users spell them."""

import re
import unicodedata

_MICROVOLTS = {
    **dict.fromkeys(("nv", "nanov"), 1e-3),
    **dict.fromkeys(("uv", "μv", "microv", "mikrov", "micv", "muv", "mcv", "mkv", "мкв"), 1.0),
    **dict.fromkeys(("mv", "milliv", "miliv", "мв"), 1e3),
    "v": 1e6,
}
# The micro sign of UTF-8, Shift JIS, GBK and DOS, and Russian, when read as Latin-1.
_MISREAD_MICROVOLTS = ("ÂµV", "Î¼V", "\x83ÊV", "ƒÊV", "¦ÌV", "æV", "ìêÂ", "ï¿½V")
_LOST_MICRO_SIGN = re.compile("[?\ufffd]{1,2}V")
_POWER_OF_TEN = re.compile(r"(?:1e|10\^?)-0?([369])\*?v")
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}


def microvolts_per(unit: str) -> float | None:
    """Microvolts in one `unit`, in any letter case, or None if it is no unit of voltage."""
    unit = unit[:40]
    if "&" in unit:
        import html  # its table of entities is slow to load

        unit = html.unescape(unit)
    bare = unit.strip("()[]{}$\"' \t\r\n")
    if bare in _MISREAD_MICROVOLTS or _LOST_MICRO_SIGN.fullmatch(bare):
        return 1.0
    name = unicodedata.normalize("NFKC", bare).casefold().replace("\N{MINUS SIGN}", "-")
    if power := _POWER_OF_TEN.fullmatch(name.replace(" ", "")):
        return float(10.0 ** (6 - int(power[1])))
    return _MICROVOLTS.get(re.sub(r"[ _$\\{}-]|(?<=v)olt(?:s|ios?)?$", "", name))


def microvolts_per_live(unit: str) -> float | None:
    """The same for a live source, which may also give a power of ten, or a plural such as `uVs`."""
    name = unit.strip().lower().removesuffix("s")
    return microvolts_per(unit) or microvolts_per(_POWERS_OF_TEN.get(name, name))
