"""The gaps and annotations of an EDF+ or BDF+ file, from its annotation signals."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import filterfalse
from typing import BinaryIO, NamedTuple

from edge_ad.errors import InputError
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.events import Annotation
from edge_ad.recordings.formats.edf.header import EdfHeader, decode_field
from edge_ad.recordings.limits import check_break_count

_SECONDS = rb"[0-9]{1,12}(?:\.[0-9]{0,30})?"
_RECORD_ONSET = re.compile(rb"([+-]%b)[\x14\x15]" % _SECONDS)
# Nihon Kohden leaves out the zero byte between lists, so any onset starts a new one.
_ONSET = re.compile(rb"([+-]%b)(?:\x15(%b)?)?" % (_SECONDS, _SECONDS))
_ONLY_ONSET = re.compile(rb"[+-]%b\x14*" % _SECONDS)
_ONSET_ROUNDING_SECONDS = 1e-3
_TWO_DECIMALS_SECONDS = 0.0099


class Timeline(NamedTuple):
    """The gaps between records and the annotations that matter, in samples at one rate."""

    n_records: int
    gaps: list[Break]
    annotations: list[Annotation]


class _Stretch(NamedTuple):
    """Records that follow each other without a gap."""

    onset: float
    first_sample: int


def read_timeline(file: BinaryIO, header: EdfHeader, per_record: int, source: str) -> Timeline:
    """Scan the annotations of every record, for signals of `per_record` samples a record."""
    spans = [signal.span for signal in header.signals if signal.holds_annotations]
    if not spans and header.discontinuous:
        raise _untimed(source, 0)
    sfreq = per_record / header.record_seconds
    stretches: list[_Stretch] = []
    gaps: list[Break] = []
    annotations: list[Annotation] = []
    n_records, expected, coarse = header.n_records, 0.0, True
    for record in range(n_records if spans else 0):
        lists = []
        for span in spans:
            file.seek(header.header_bytes + record * header.record_bytes + span.start)
            lists.append(file.read(span.stop - span.start).rstrip(b"\0"))
        stamp = _RECORD_ONSET.match(lists[0])
        if stamp is None and 0 < header.stated_records <= record:
            n_records = record  # whatever follows the stated records is not more of them
            break
        if stamp is None and header.discontinuous:
            raise _untimed(source, record)
        onset, sample = float(stamp[1]) if stamp else expected, record * per_record
        if onset < expected and record and not header.discontinuous:
            onset = expected
        late = onset - expected
        coarse = coarse and onset == round(onset, 2)
        rounding = _TWO_DECIMALS_SECONDS if coarse else _ONSET_ROUNDING_SECONDS
        if record == 0:
            stretches.append(_Stretch(onset, 0))
        elif abs(late) > max(0.5 / sfreq, rounding):
            gaps.append(Break(sample, sample, round(late * sfreq) if late > 0 else None))
            stretches.append(_Stretch(onset, sample))
        expected = onset + header.record_seconds
        for text in filterfalse(_ONLY_ONSET.fullmatch, lists):
            annotations += _annotations(text)
        check_break_count(len(gaps) + len(annotations), source)

    def position(seconds: float) -> float:
        index = max(bisect_right(stretches, seconds, key=lambda each: each.onset) - 1, 0)
        onset, first_sample = stretches[index]
        end = gaps[index].start if index < len(gaps) else n_records * per_record
        return min(first_sample + (seconds - onset) * sfreq, end)

    placed = [a._replace(start=position(a.start), stop=position(a.stop)) for a in annotations]
    return Timeline(n_records, gaps, placed)


def _annotations(text: bytes) -> Iterator[Annotation]:
    """Those in the lists `text`, in seconds."""
    for annotation_list in text.split(b"\0"):
        timing = None
        for part in annotation_list.split(b"\x14"):
            if match := _ONSET.fullmatch(part):
                timing = float(match[1]), float(match[1]) + float(match[2] or 0)
            elif timing and part:
                words, _, label = decode_field(part).partition("@@")
                yield Annotation(words, *timing, (label,) if label else ())


def _untimed(source: str, record: int) -> InputError:
    return InputError(
        f"{source} is marked as discontinuous, but record {record + 1} has no start time, so its "
        "gaps cannot be found. Export it again."
    )
