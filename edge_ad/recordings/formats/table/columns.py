"""Which columns of a text file hold EEG, its sample counter and its time stamps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise, takewhile
from statistics import median

from edge_ad.errors import InputError
from edge_ad.recordings.formats.table.layout import CLOCK_TIME, Layout
from edge_ad.recordings.sites import derivation_of, names_other_signal
from edge_ad.recordings.text import NUMBER, parse_number
from firmware_bridge.protocols import unicorn
from firmware_bridge.units import microvolts_per

_STATED_RATE = re.compile(
    r'(?:\bsampl(?:e|ing)[ _]?(?:rate|freq\w*)|\bsfreq|\bsrate|\bfs)(?: ?[(\[]hz[)\]])?[\s=:;,|"]+'
    r"(?:eeg_)?"  # EmotivPRO lists a rate for each kind of data
    # A number with a stray byte or a grouping space inside it is not taken in part.
    r"([0-9]++(?:[.,][0-9]++)?+)(?![^\0-\x7f][0-9]) ?(khz)?",
    re.IGNORECASE,
)
_OPENVIBE_RATE = re.compile(r"^Time:([0-9]{1,6})Hz\b", re.MULTILINE)
_TESTBENCH_RATE = re.compile(r"\bsampling: ?([0-9]{3}) *,")
_STATED_CHANNELS = re.compile(r"number of channels\s*=\s*([0-9]{1,4})", re.IGNORECASE)
_STATED_UNIT = re.compile(
    r'^[\W_]*(?:(?:sensor|data|eeg|signal|amplitude|physical|channel)[ _]?)*units?[\s=:;,|"]+(\w+)',
    re.IGNORECASE | re.MULTILINE,
)
_OTHER_NAME = re.compile(
    r"(?:eeg[ ._])?(?:accel|gyro|magnet|compass|quat|motion|mot\.|batt|valid|rssi|ppg|hsi|imped"
    r"|cq[._]|eq[._]|pow\.|pm\.|adc_|time[ _]?offset|delta[ _]?time|dt$|headband|interpolated"
    r"|rawcq|hardware|marker)|.*(?:count(?:er)?|sequence|quality|battery|status)\b"
)
_NAME_AND_UNIT = re.compile(r"(.*?)[ _]*(?:[(\[]([^()\[\]]*)[)\]]|[ _/]([^ _/]+))")
_TIME_NAME = re.compile(
    r"(?:(?:unix|lsl|host|elapsed|original|date)[ _]?)?time(?:[ _]?stamp)?s?|ts?|sec(?:ond)?s?"
    r"|ms|millis|micros|time:[0-9]+hz"
)
_COUNTER_NAME = re.compile(
    r"(?:eeg\.)?(?:(?:sample|packet|package)s?[ _]?(?:index|number|num|no|id|counter)?"
    r"|index|idx|counter|n|#|unnamed: 0|)"
)
_SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "micros", "microseconds"), 1e-6),
    "ns": 1e-9,
}
_MUSE_SITES = ("TP9", "AF7", "AF8", "TP10")
# BrainFlow's row of host time, by the number of EEG rows on a Cyton without and with a Daisy.
_BRAINFLOW_TIME_COLUMN = {8: 22, 16: 30}


@dataclass(frozen=True)
class Columns:
    """What a file's header and early rows say about its columns.

    Attributes
    ----------
    eeg : tuple of int
        The columns that may be EEG, with their `labels` (None if unnamed) and `units` (or "").
    doubtful : tuple of int
        Those of `eeg` that are empty, or seem to hold a count, motion or the like.
    widest : int
        The most cells that a row may have.
    time_seconds : float or None
        The unit of the `time` column, if it is known.
    cyton : bool
        Whether the rows come from an OpenBCI Cyton, which has a usual wiring and known quirks.
    """

    eeg: tuple[int, ...]
    labels: tuple[str, ...] | None
    units: tuple[str, ...]
    widest: int
    counter: int | None = None
    time: int | None = None
    time_seconds: float | None = None
    sfreq: float | None = None
    cyton: bool = False
    doubtful: tuple[int, ...] = ()

    def keeping(self, kept: Sequence[bool]) -> "Columns":
        """With only those of `eeg` that are `kept`."""
        return replace(
            self,
            eeg=tuple(compress(self.eeg, kept)),
            labels=self.labels and tuple(compress(self.labels, kept)),
            units=tuple(compress(self.units, kept)),
        )


def find_columns(layout: Layout) -> Columns:
    """Recognise an OpenBCI or BrainFlow file, or else read the header of a plain table."""
    preamble = "\n".join(layout.preamble)
    names = [name.lower() for name in layout.header]
    if re.search(r"%\s*(OpenBCI|OBCI)", preamble, re.IGNORECASE) or "exg channel 0" in names:
        columns = _openbci(layout, preamble)
    else:
        columns = _named(layout) if layout.header else _unnamed(layout)
        columns = replace(columns, doubtful=_doubtful(layout, columns))
    stated_unit = _STATED_UNIT.search(preamble)
    if "validation indicator" in names:  # Unicorn Recorder
        columns = replace(columns, sfreq=unicorn.SFREQ, units=("µV",) * len(columns.eeg))
    elif stated_unit and microvolts_per(stated_unit[1]):
        columns = replace(columns, units=tuple(unit or stated_unit[1] for unit in columns.units))
    if stated := _STATED_RATE.search(preamble):
        return replace(columns, sfreq=parse_number(stated[1]) * (1000 if stated[2] else 1))
    if stated := _OPENVIBE_RATE.search(preamble) or _TESTBENCH_RATE.search(preamble):
        return replace(columns, sfreq=float(stated[1]))
    if names[-1:] == ["sampling rate"]:  # OpenViBE's older files give it in the first row only
        return replace(columns, sfreq=next(iter(_numbers(layout, len(names) - 1)), None))
    return columns


def _doubtful(layout: Layout, columns: Columns) -> tuple[int, ...]:
    def seems_other(column: int, label: str) -> bool:
        steps = {after - before for before, after in pairwise(_numbers(layout, column))}
        counts = {step for step in steps if step >= 0} == {1} and len(steps) <= 2
        is_empty = not layout.cells(column)
        return is_empty or bool(_OTHER_NAME.match(label.lower())) or (counts and is_long)

    is_long = len(layout.rows) > 16
    labels = zip(columns.eeg, columns.labels or [""] * len(columns.eeg), strict=True)
    found = [c for c, label in labels if not derivation_of(label) and seems_other(c, label)]
    return tuple(found) if len(found) < len(columns.eeg) and not columns.cyton else ()


def _openbci(layout: Layout, preamble: str) -> Columns:
    times = _time_columns(layout)
    names = [name.lower() for name in layout.header]
    stated = _STATED_CHANNELS.search(preamble)
    if "exg channel 0" in names:
        wanted = takewhile(names.__contains__, (f"exg channel {i}" for i in range(len(names))))
        eeg = tuple(map(names.index, wanted))
        counter = names.index("sample index") if "sample index" in names else None
        fits = not stated or int(stated[1]) == len(eeg)
    else:
        # The index comes first, then the channels, then a few auxiliary values.
        n_values = min([*times, layout.width]) - 1
        usual = max((count for count in (4, 8, 16) if count <= n_values), default=0)
        eeg, counter = tuple(range(1, 1 + (int(stated[1]) if stated else usual))), 0
        fits = 0 < len(eeg) <= n_values
    if not fits:
        raise InputError(
            f"{layout.path} has an OpenBCI header that does not fit its {layout.width} columns. "
            "Use the file as the OpenBCI GUI wrote it."
        )
    if (
        layout.separator == ","
        and all(
            re.fullmatch("[0-9]{2}", cell) for column in eeg[1::2] for cell in layout.cells(column)
        )
        and len(eeg) > 1
    ):
        raise InputError(
            f"{layout.path} has commas both between its cells and before their decimals. "
            "Use the file as the OpenBCI GUI wrote it, with a space after each cell's comma."
        )
    named_time = names.index("timestamp") if "timestamp" in names[: layout.width] else None
    time = min(times, key=lambda column: layout.holds(column, CLOCK_TIME), default=named_time)
    return Columns(
        eeg=eeg,
        labels=None,
        units=("µV",) * len(eeg),
        # Logs from the SD card add the accelerometer to only some rows.
        widest=layout.width + 3,
        counter=counter,
        time=time,
        time_seconds=None if time is None else times.get(time),
        cyton=len(eeg) in (8, 16) and "synthetic" not in preamble.lower(),
    )


def _unnamed(layout: Layout) -> Columns:
    times = _time_columns(layout)
    time = next(iter(times), None)
    steps = [after - before for before, after in pairwise(_numbers(layout, 0))]
    step = median(steps) if len(steps) > 8 else 0
    ramp = step > 0 and sum(abs(each / step - 1) < 0.3 for each in steps) > 0.7 * len(steps)
    counter = 0 if ramp and step in (1, 2) and (step == 1 or time is not None) else None
    if ramp and counter is None and time is None:
        time = 0
    eeg = [c for c in range(layout.width) if c not in (*times, time, counter)]
    eeg = [c for c in eeg if layout.holds(c, NUMBER) or not layout.cells(c)]
    # BrainFlow starts each row with a counter, and ends it with Unix time and a marker.
    brainflow = counter == 0 and time is not None and 2 <= layout.width - time <= 3 and time > 4
    cyton = False
    if brainflow and time is not None:
        eeg = list(range(1, time))
        for count, column in _BRAINFLOW_TIME_COLUMN.items():
            if time == column:
                # BrainFlow's synthetic board has the Daisy's columns, but counts in ones.
                eeg, cyton = eeg[:count], step == count // 8
    return Columns(
        eeg=tuple(eeg),
        labels=None,
        units=("µV" if brainflow else "",) * len(eeg),
        widest=layout.width,
        counter=counter,
        time=time,
        time_seconds=None if time is None else times.get(time),
        cyton=cyton,
    )


def _named(layout: Layout) -> Columns:
    header = [_name_and_unit(cell) for cell in layout.header]
    if layout.width > len(header) and layout.holds(layout.width - 1, NUMBER):
        raise InputError(
            f"{layout.path} has {len(header)} names over rows of {layout.width} cells. Name every "
            "column, and separate the cells with semicolons if the numbers have decimal commas."
        )
    times = {c: seconds for c, seconds in _time_columns(layout).items() if c < len(header)}
    timed = [c for c, (name, _) in enumerate(header) if _TIME_NAME.fullmatch(name.lower())]
    counters = [c for c, (name, _) in enumerate(header) if _COUNTER_NAME.fullmatch(name.lower())]
    counters = [c for c in counters if layout.holds(c, NUMBER)]
    eeg = {
        column: (name, unit)
        for column, (name, unit) in enumerate(header)
        if derivation_of(name)
        or (
            layout.holds(column, NUMBER)
            and column not in (*times, *timed, *counters)
            and not names_other_signal(name)
        )
    }
    muse = {c: name.upper().removeprefix("RAW_") for c, (name, _) in eeg.items()}
    if tuple(filter(derivation_of, muse.values())) == _MUSE_SITES:
        eeg = {c: (name, eeg[c][1] or "µV") for c, name in muse.items() if name in _MUSE_SITES}
    lower = {name.lower() for name in layout.header}
    if {"eeg.counter", "eeg.interpolated"} <= lower or {"counter", "interpolated"} <= lower:
        eeg = {column: (name, unit or "µV") for column, (name, unit) in eeg.items()}  # Emotiv
        if "time_stamp_s" in lower:  # whole seconds, with the rest in another column
            timed, times = [], {}
    time = next((c for c in [*timed, *times] if c in times or layout.holds(c, NUMBER)), None)
    time_seconds = None
    if time is not None:
        name, unit = header[time]
        time_seconds = times.get(time) or _SECONDS_PER.get((unit or name).lower())
    return Columns(
        eeg=tuple(eeg),
        labels=tuple(name for name, _ in eeg.values()),
        units=tuple(unit if microvolts_per(unit) else "" for _, unit in eeg.values()),
        widest=max(len(header), layout.width),
        # A row number that pandas added comes first, and the device's own counter after it.
        counter=counters[-1] if counters else None,
        time=time,
        time_seconds=time_seconds,
    )


def _name_and_unit(cell: str) -> tuple[str, str]:
    """Split `Fp1 (µV)`, `Fp1_uV` or `time [ms]`."""
    match = _NAME_AND_UNIT.fullmatch(cell) if len(cell) < 100 else None
    unit = (match[2] or match[3] or "").strip() if match else ""
    if match and match[1] and (microvolts_per(unit) or unit.lower() in _SECONDS_PER):
        return match[1], unit
    return cell, ""


def _numbers(layout: Layout, column: int) -> list[float]:
    cells = filter(NUMBER.fullmatch, layout.cells(column))
    return [float(cell.replace(",", ".")) for cell in cells]


def _time_columns(layout: Layout) -> dict[int, float]:
    """The seconds per unit of each column that holds the time of day or Unix time."""
    found = {}
    for column in range(layout.width):
        if layout.holds(column, CLOCK_TIME):
            found[column] = 1.0
        elif values := _numbers(layout, column):
            typical = median(values)
            for seconds in (1.0, 1e-3, 1e-6, 1e-9):
                if 1e9 < typical * seconds < 4e9:
                    found[column] = seconds
    return found
