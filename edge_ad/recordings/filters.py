"""The filters that a header states, in the many ways in which programs write them."""

import math
import re

from edge_ad.recordings.recording import Passband

_NUMBER = r"([0-9]{1,6}(?:[.,][0-9]+)?|\.[0-9]+)"
_UNIT = r"(?: ?(khz|hz|ms|s)(?:ec\w*)?\b)?"
_FILLER = r"(?:[ :=()\[\]\"']|filter\w*|cut ?-?off|freq\w*|hz|fir|iir|butterworth|at|of)*"
_HIGHPASS = r"hpf?|hi(?:gh)? ?-?pass|low? ?-?cut|lff?|hochpass|passe ?-?haut"
_LOWPASS = r"lpf?|low? ?-?pass|hi(?:gh)? ?-?cut|hff?|anti ?-?alias\w*?|tiefpass|tp|passe ?-?bas"
# Compiled on first use, which spares a file that states no filter.
_TIME_CONSTANT = rf"\b(?:tc|zk|time ?const\w*){_FILLER}{_NUMBER}{_UNIT}"
_BAND = (
    rf"(?:\b(?:bpf?|band ?-?pass){_FILLER}"
    rf"|(?<![\w.,])(?=[0-9.,]+ ?(?:hz)? ?(?:-|to) ?[0-9.,]+ ?hz))"
    rf"{_NUMBER} ?(?:hz)? ?(?:-|to|,| ) ?{_NUMBER}"
)
_NOTCH = r"\b(?:notch|band ?-?stop|n ?:)[^0-9;]{0,30}[0-9.,]+ ?(?:hz)?(?: ?- ?[0-9.,]+)?"
_LONGEST_TEXT = 400


def passband_in(text: str) -> Passband:
    """The filters in a text such as `HP:0.5Hz LP:70Hz N:50Hz`, `TC 0.3 s` or `1-35 Hz`."""
    plain = text[:_LONGEST_TEXT].lower().replace("_", " ").replace("\N{EN DASH}", "-")
    if not any(map(str.isdigit, plain)):
        return Passband()
    plain = re.sub(_NOTCH, ";", plain)
    if band := re.search(_BAND, plain):
        return passband_of(_value(band[1]), _value(band[2]))
    highpass = _cutoff(_HIGHPASS, plain)
    if not highpass and (constant := re.search(_TIME_CONSTANT, plain)):
        highpass = hertz(_value(constant[1]), constant[2] or "s")
    return passband_of(highpass, _cutoff(_LOWPASS, plain))


def passband_of(highpass: float | None, lowpass: float | None) -> Passband:
    """Two cut-offs in Hz. Writers confuse the two, and put zero or less for no filter."""
    low, high = (value if value and 0 < value < math.inf else None for value in (highpass, lowpass))
    return Passband(high, low) if low and high and low > high else Passband(low, high)


def narrowest(*bands: Passband) -> Passband:
    """What is left after each of `bands` in turn."""
    return Passband(
        max((band.highpass for band in bands if band.highpass), default=None),
        min((band.lowpass for band in bands if band.lowpass), default=None),
    )


def hertz(value: float, unit: str) -> float:
    """The cut-off of a filter that is given as a frequency or as a time constant."""
    if unit in ("s", "ms"):
        return 1 / (2 * math.pi * value * (1 if unit == "s" else 1e-3)) if value else 0.0
    return value * (1000 if unit == "khz" else 1)


def _cutoff(names: str, text: str) -> float | None:
    # The number comes first in "35 Hz low-pass", but belongs to the name before it in most texts.
    leading = re.match(r"[^a-z]*[0-9] ?k?hz", text)
    found = re.search(
        rf"{_NUMBER} ?(k?hz) (?:{names})\b"
        if leading
        else rf"\b(?:{names}){_FILLER}{_NUMBER}{_UNIT}",
        text,
    )
    return hertz(_value(found[1]), found[2] or "hz") if found else None


def _value(number: str) -> float:
    return float(number.replace(",", "."))
