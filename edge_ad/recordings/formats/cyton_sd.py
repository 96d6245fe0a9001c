"""The hexadecimal log that a Cyton writes to its own SD card."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ad.recordings.assembly import Stored, assemble
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.channels import Channel, choose_channels, usual_wiring
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.limits import check_break_count
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from firmware_bridge.protocols import cyton
from firmware_bridge.protocols.framing import COUNTER_PERIOD, FULL_SCALE

# The counter, 8 or 16 channels, and at times the accelerometer.
_ROW = re.compile(rb"([0-9A-F]{2})((?:(?:,[0-9A-F]{6}){8}){1,2})(?:,[0-9A-F]{4}){0,3},?\r?\n")
_RATE = re.compile(rb"%Sampl\w* ?(?:Freq|Rate)\w*:? *(\w*)")
_FOOTER_LINES = 16
_DIGITS_PER_VALUE = 7
_LONGEST_LINE = 256
_ROWS_AT_A_TIME = 2**13


def is_cyton_log(head: bytes) -> bool:
    """Whether a file that starts with `head` is such a log, and no table of decimal numbers."""
    rows = [row[2] for line in head.splitlines(keepends=True) if (row := _ROW.fullmatch(line))]
    return len(rows) > 3 and bool(re.search(rb"[A-F]", b"".join(rows)))


def read_cyton_log(path: Path, options: Options) -> Recording:
    """Open the log, which states neither gain nor wiring, and with the usual firmware no rate."""
    breaks: list[Break] = []
    n_times, n_channels, expected = 0, 0, None
    for n_times, (counter, values, follows) in enumerate(_rows(path, options.source), 1):
        n_channels = len(values) // _DIGITS_PER_VALUE
        if expected is not None and (counter != expected or not follows):
            # The counter's whole turns are hidden, so a loss is of unknown length.
            breaks.append(Break(n_times - 1, n_times - 1))
            check_break_count(len(breaks), options.source)
        expected = (counter + 1) % COUNTER_PERIOD

    def chunks(rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        lines = islice(_rows(path, options.source), n_times)
        while batch := b"".join(values for _, values, _ in islice(lines, _ROWS_AT_A_TIME)):
            # With a zero byte after it, each 24-bit value is the top of a 32-bit one.
            wide = bytes.fromhex((batch[1:] + b",").replace(b",", b"00").decode())
            counts = np.frombuffer(wide, ">i4").reshape(-1, n_channels).T[list(rows)] >> 8
            yield counts * (cyton.rail() / FULL_SCALE)

    # A Daisy halves the rate over the radio, but not on the card.
    stated = _footer_rate(path, options.source)
    rate = "" if options.sfreq or stated else f" and {cyton.PACKET_RATE:g} Hz"
    options.notes.append(f"An SD card's log has no header. Assumed: a gain of 24{rate}.")
    labels = usual_wiring(n_channels, options) or [f"input {i + 1}" for i in range(n_channels)]
    chosen = choose_channels([Channel(label) for label in labels], options)
    stored = Stored(stated or options.sfreq or cyton.PACKET_RATE, chosen, n_times, chunks, breaks)
    return replace(assemble(stored, options), rails=((-cyton.rail(), cyton.rail()),) * len(chosen))


def _is_past_the_end(line: bytes) -> bool:
    return b"\0" in line or not line.isascii()


def _footer_rate(path: Path, source: str) -> float | None:
    """The rate that some firmware writes, in hexadecimal, among the figures that end the log."""
    n_left, has_rows = math.inf, False
    with file_access(source), path.open("rb") as file:
        while n_left > 0 and (line := file.readline(_LONGEST_LINE)):
            if stated := _RATE.search(line):
                digits = stated[1] or file.readline(_LONGEST_LINE).strip()
                return int(digits, 16) if re.fullmatch(rb"[0-9A-F]{1,8}", digits) else None
            if has_rows and _is_past_the_end(line) and b"%" not in line:
                break
            has_rows = has_rows or bool(_ROW.fullmatch(line))
            n_left = _FOOTER_LINES if b"%Total time" in line and n_left == math.inf else n_left - 1
    return None


def _rows(path: Path, source: str) -> Iterator[tuple[int, bytes, bool]]:
    """Each row's counter and values, and whether it follows the last row directly."""
    width, follows = None, True
    with file_access(source), path.open("rb") as file:
        while line := file.readline(_LONGEST_LINE):
            # The file is made at full size, and past its end the card may hold older recordings.
            if b"%Total time" in line or (width and _is_past_the_end(line)):
                return
            row = _ROW.fullmatch(line)
            if row and len(row[2]) == (width := width or len(row[2])):
                yield int(row[1], 16), row[2], follows
                follows = True
            else:
                follows = False
