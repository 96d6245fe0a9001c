"""The header of an EDF, EDF+, BDF or BDF+ file.

The field for the patient is never decoded, and that for the recording only if edge-ad wrote it.
"""

import math
import os
import re
from typing import BinaryIO, NamedTuple

from edge_ad.errors import InputError
from edge_ad.recordings.dates import parse_date
from edge_ad.recordings.limits import MAX_RECORD_BYTES, check_channel_count

BDF_MAGIC = b"\xffBIOSEMI"
EDF_MAGIC = b"0       "

_PART_BYTES = 256
_DATE_AND_TIME = re.compile(rb"[0-9]{2}\.[0-9]{2}\.[0-9]{4}\.[0-9]{2}\.[0-9]{2}")
_OWN_BOARD = re.compile(rb" edge-ad_format_[0-9]+ ([!-~]+)")
_SHIFTED = "its header is not as long as it states, as if a text editor had saved it"
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples per record": 8,
    "reserved": 32,
}


class EdfSignal(NamedTuple):
    """One signal, which takes up `span` of the bytes of each record."""

    label: str
    unit: str
    prefiltering: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    n_samples: int
    span: slice

    @property
    def holds_annotations(self) -> bool:
        """Whether its bytes are text rather than samples."""
        return self.label.lower() in ("edf annotations", "bdf annotations")

    @property
    def gain(self) -> float:
        """Physical units per count: negative if inverted, NaN if the ranges are unusable."""
        counts = self.digital[1] - self.digital[0]
        gain = (self.physical[1] - self.physical[0]) / counts if counts else math.nan
        return gain if 1e-30 < abs(gain) < 1e30 else math.nan


class EdfHeader(NamedTuple):
    """The layout of a file. `n_records` counts the whole records that it really holds."""

    signals: tuple[EdfSignal, ...]
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    record_seconds: float
    n_records: int
    stated_records: int
    last_record_cut: bool
    discontinuous: bool
    board: str | None
    recorded: str | None


def board_field(name: str) -> str:
    """A board's name as it survives a header: ASCII, and short enough to follow our mark."""
    return " ".join(re.findall(r"[A-Za-z0-9+.()-]+", name))[:36].strip()


def read_header(file: BinaryIO, source: str) -> EdfHeader:
    """Parse and check the header of an open file."""
    fixed = file.read(_PART_BYTES)
    # Some programs put a date in the version field, so the rest of the header has to tell.
    if len(fixed) < _PART_BYTES:
        raise _damaged(source, "it does not start with an EDF or BDF header")
    if (start := _DATE_AND_TIME.search(fixed, 160, 192)) and start.start() != 168:
        raise _damaged(source, _SHIFTED)
    n_signals = _whole(fixed[252:256], "number of signals", source)
    check_channel_count(n_signals, source)
    header_bytes = _PART_BYTES * (n_signals + 1)
    described = file.read(header_bytes - _PART_BYTES)
    if len(described) < header_bytes - _PART_BYTES:
        raise _damaged(source, "it ends inside its header")
    if _whole(fixed[184:192], "header size", source) != header_bytes:
        raise _damaged(source, f"its header size does not fit its {n_signals} signals")
    sample_bytes = 3 if fixed[1:8] == BDF_MAGIC[1:] else 2
    signals = _signals(described, n_signals, sample_bytes, source)
    too_wide = any(abs(limit) > 2**16 for signal in signals for limit in signal.digital)
    if sample_bytes == 2 and decode_field(fixed[:8]) != "0" and too_wide:
        raise _damaged(source, "it does not start with an EDF or BDF header")
    if all(signal.holds_annotations for signal in signals):
        raise InputError(
            f"{source} holds only annotations and no signal. Choose the recording it belongs to."
        )
    record_bytes = signals[-1].span.stop
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise _damaged(
            source, f"its records are {record_bytes} bytes; the limit is {MAX_RECORD_BYTES}"
        )
    record_seconds = _number(fixed[244:252])
    if not 0 < record_seconds < math.inf:
        raise _damaged(source, "its record duration is not a positive number")
    n_records, rest = divmod(os.fstat(file.fileno()).st_size - header_bytes, record_bytes)
    if n_records < 1:
        raise _damaged(source, "it ends before its first whole record of samples")
    # A text editor that re-encodes the header moves its last blanks into the samples, or back.
    lacking = record_bytes - rest
    longer = 0 < rest <= _PART_BYTES and not file.read(rest).strip(b" ")
    shorter = rest and lacking < 32 and described[-32:].rstrip(b" \0")[: 32 - lacking].isspace()
    if longer or shorter:
        raise _damaged(source, _SHIFTED)
    stated_records = _number(fixed[236:244])
    board = _OWN_BOARD.search(fixed, 88, 168)
    return EdfHeader(
        signals=signals,
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        record_seconds=record_seconds,
        n_records=n_records,
        stated_records=int(stated_records) if math.isfinite(stated_records) else -1,
        last_record_cut=rest > 0,
        discontinuous=fixed[192:197] in (b"EDF+D", b"BDF+D"),
        board=board[1].decode().replace("_", " ") if board else None,
        recorded=_recorded(fixed),
    )


def _recorded(fixed: bytes) -> str | None:
    """EDF+ writes "Startdate X" for a date that was removed. Its years run from 1985 to 2084."""
    parts = [int(part) for part in re.findall(rb"[0-9]{2}", fixed[168:184])]
    if len(parts) != 6 or re.match(rb"Startdate X\b", fixed[88:168]):
        return None
    day, month, year, hour, minute, second = parts
    year += 1900 if year >= 85 else 2000
    return parse_date(f"{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")


def _signals(
    described: bytes, n_signals: int, sample_bytes: int, source: str
) -> tuple[EdfSignal, ...]:
    signals, offset = [], 0
    for index in range(n_signals):
        fields, start = {}, 0
        for name, width in _SIGNAL_FIELDS.items():
            fields[name] = described[start + index * width : start + (index + 1) * width]
            start += n_signals * width
        n_samples = _whole(fields["samples per record"], "samples per record", source)
        signals.append(
            EdfSignal(
                label=decode_field(fields["label"]),
                unit=decode_field(fields["unit"]),
                prefiltering=decode_field(fields["prefiltering"]),
                physical=(_number(fields["physical minimum"]), _number(fields["physical maximum"])),
                digital=(_number(fields["digital minimum"]), _number(fields["digital maximum"])),
                n_samples=n_samples,
                span=slice(offset, offset + n_samples * sample_bytes),
            )
        )
        offset += n_samples * sample_bytes
    return tuple(signals)


def decode_field(field: bytes) -> str:
    """Text that should be ASCII, and is often UTF-8 or Latin-1."""
    field = field.split(b"\0")[0].strip()
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1")


def _number(field: bytes) -> float:
    try:
        return float(decode_field(field).replace(",", "."))
    except ValueError:
        return math.nan


def _whole(field: bytes, name: str, source: str) -> int:
    value = _number(field)
    if not (0 <= value < 1e9 and value.is_integer()):
        raise _damaged(source, f"its {name} is not a whole number")
    return int(value)


def _damaged(source: str, cause: str) -> InputError:
    return InputError(
        f"{source} is damaged, or not a valid EDF or BDF file: {cause}. Copy or export it again."
    )
