"""Writing live samples to BDF+ as they come, so that the file is whole after every data record.

Format 3, marked in the header's equipment field. Lost samples are not filled in. An annotation
`BAD_gap N` (N samples missing) or `BAD_gap` (length unknown) sits on the first sample after each
gap, and `BAD_padding` covers what fills up the end. A record has room for about three annotations;
more spill into the records after it, which are then written together. (Format 1 had room for one
before every sample, which doubled the file.)

edfio and MNE write a file only in one piece, which a crash would lose; hence this writer.
"""

import contextlib
import os
from collections.abc import Sequence
from datetime import datetime
from io import FileIO
from itertools import zip_longest
from pathlib import Path

import numpy as np

from edge_ad._clock import local_time
from edge_ad._destination import Destination
from edge_ad.errors import InputError
from edge_ad.recordings.formats.edf.header import BDF_MAGIC, board_field
from firmware_bridge.block import Block
from firmware_bridge.protocols.framing import FULL_SCALE, to_counts

FORMAT_MARK = "edge-ad_format_3"
# The range where the converter's is unknown: 1 V is beyond any electrode, and a step is 0.12 µV.
_UNKNOWN_RAIL = 1e6

_RECORD_COUNT_OFFSET = 236
_ANNOTATION_BYTES = 96
_CLOCK_BYTES = 19  # The longest start time of a record: three years, to the microsecond.
_MAX_COUNTED_GAP = 10**10
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


def recording_file(*, overwrite: bool) -> Destination:
    """Where a recording may be written."""
    way_out = "Choose another name, or give --force to replace it."
    return Destination(
        "a new BDF file", lambda _: overwrite, (".bdf",), way_out, makes_folders=False
    )


class Recorder:
    """Appends blocks of µV, each channel within ±`rail`, to a BDF+ file.

    The file is made, or with `overwrite` replaced, only once there is a record to put in it.

    Raises
    ------
    InputError
        From `write` or `close`, if the file cannot be written. It keeps its whole records.
    """

    def __init__(
        self,
        path: Path,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        rail: float | None,
        overwrite: bool = False,
        board: str | None = None,
    ) -> None:
        for name in ch_names:
            if len(name) > 16 or not (name.isascii() and name.isprintable()):
                raise InputError(
                    f"A BDF label has at most 16 ASCII characters, which {name!r} exceeds. "
                    "Rename the channels with --channels."
                )
        self.path = path
        self._ch_names = tuple(ch_names)
        self._board = board_field(board or "").replace(" ", "_")
        self._rail = rail or _UNKNOWN_RAIL
        self._mode = "w" if overwrite else "x"
        self._n_times, self._record_seconds = _record_length(sfreq)
        self._header = self._make_header(local_time())
        self._record = np.empty((len(ch_names), self._n_times))
        self._filled = 0
        # Records not written yet, and the annotations to go in each.
        self._held: list[bytes] = []
        self._slots: list[bytes] = []
        self._n_records = 0
        self._size = 0
        self._file: FileIO | None = None

    def write(self, block: Block) -> None:
        """Add a block of shape (n_channels, n_times)."""
        samples, missing = block
        if missing != 0 and samples.size:
            count = f" {missing}" if missing and missing < _MAX_COUNTED_GAP else ""
            self._slots = _packed(self._slots, self._annotation(0, f"BAD_gap{count}"))
        while samples.size:
            part = samples[:, : self._n_times - self._filled]
            samples = samples[:, part.shape[1] :]
            self._record[:, self._filled : self._filled + part.shape[1]] = part
            self._filled += part.shape[1]
            if self._filled == self._n_times:
                self._hold_record()
                # A record never reaches the disk before the news of its gaps.
                if len(self._slots) <= len(self._held):
                    self._write_held()

    def mark(self, text: str, n_times: int) -> None:
        """Annotate the next `n_times` samples."""
        self._slots = _packed(self._slots, self._annotation(n_times, text))

    def close(self) -> None:
        """Write what is left, padded to whole records, and close the file."""
        if self._filled or self._held:
            self._pad()
            self._write_held()
        if self._file is not None:
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                raise self._give_up(error) from error
            self._file.close()
            self._file = None

    def _pad(self) -> None:
        """Repeat the last sample through as many records as the annotations need, at least one."""
        n_records = max(len(self._slots) - len(self._held), 1)
        while True:
            padding = self._annotation(n_records * self._n_times - self._filled, "BAD_padding")
            slots = _packed(self._slots, padding)
            if len(slots) <= len(self._held) + n_records:
                break
            n_records += 1
        self._slots = slots
        for _ in range(n_records):
            self._record[:, self._filled :] = self._record[:, self._filled - 1, None]
            self._hold_record()

    def _seconds(self, n_times: int) -> str:
        return f"{n_times * self._record_seconds / self._n_times:.6f}".rstrip("0").rstrip(".")

    def _annotation(self, n_times: int, text: str) -> bytes:
        onset = self._seconds((self._n_records + len(self._held)) * self._n_times + self._filled)
        return f"+{onset}\x15{self._seconds(n_times)}\x14{text}\x14\0".encode()

    def _hold_record(self) -> None:
        counts = np.maximum(to_counts(self._record, self._rail), -FULL_SCALE).astype("<i4")
        self._held.append(counts.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
        self._filled = 0

    def _write_held(self) -> None:
        records = zip_longest(self._held, self._slots, fillvalue=b"")
        n_records, parts = self._n_records + len(self._held), []
        self._held, self._slots = [], []
        for index, (values, slot) in enumerate(records, self._n_records):
            clock = f"+{self._seconds(index * self._n_times)}\x14\x14\0".encode()
            parts += [values, (clock + slot).ljust(_ANNOTATION_BYTES, b"\0")]
        data = b"".join(parts)
        try:
            if self._file is None:
                self._file = FileIO(self.path, self._mode)
                data = self._header + data
            size = self._file.seek(self._size) + len(data)
            while data:
                data = data[self._file.write(data) :]
            self._file.seek(_RECORD_COUNT_OFFSET)
            self._file.write(b"%-8d" % n_records)
        except OSError as error:
            raise self._give_up(error) from error
        self._n_records, self._size = n_records, size

    def _give_up(self, error: OSError) -> InputError:
        file, self._file = self._file, None
        if file is not None:
            with contextlib.suppress(OSError), file:
                file.truncate(self._size)
        kept = self._seconds(self._n_records * self._n_times)
        return InputError(
            f"Cannot write {self.path}: {error.strerror}. The first {kept} s are recorded. "
            "Choose a writable place with room."
        )

    def _make_header(self, start: datetime) -> bytes:
        n_channels = len(self._ch_names)
        date = f"{start.day:02}-{_MONTHS.split()[start.month - 1]}-{start.year}"
        fields: list[tuple[int, object]] = [
            (80, "X X X X"),
            (80, f"Startdate {date} X X {FORMAT_MARK} {self._board}"),
            (16, f"{start:%d.%m.%y%H.%M.%S}"),
            (8, 256 * (n_channels + 2)),
            (44, "BDF+C"),
            (8, 1),
            (8, f"{self._record_seconds:.6f}".rstrip("0").rstrip(".")),
            (4, n_channels + 1),
        ]
        fields += [(16, name) for name in (*self._ch_names, "BDF Annotations")]
        # A range symmetric about zero makes a board's counts the file's counts.
        for width, of_signals, of_annotations in (
            (80, "", ""),
            (8, "uV", ""),
            (8, -round(self._rail), -1),
            (8, round(self._rail), 1),
            (8, -FULL_SCALE, -FULL_SCALE - 1),
            (8, FULL_SCALE, FULL_SCALE),
            (80, "", ""),
            (8, self._n_times, _ANNOTATION_BYTES // 3),
            (32, "", ""),
        ):
            fields += [(width, of_signals)] * n_channels + [(width, of_annotations)]
        return BDF_MAGIC + "".join(str(text).ljust(width) for width, text in fields).encode()


def _packed(slots: list[bytes], annotation: bytes) -> list[bytes]:
    """`slots` with `annotation` added to the last one, or in a new one if that is full."""
    if slots and len(slots[-1] + annotation) <= _ANNOTATION_BYTES - _CLOCK_BYTES:
        return [*slots[:-1], slots[-1] + annotation]
    return [*slots, annotation]


def _record_length(sfreq: float) -> tuple[int, float]:
    """The samples and seconds of a short data record that states the rate exactly, if any can."""
    for seconds in (0.2, 0.25, 0.5, 1.0):
        if abs(sfreq * seconds - round(sfreq * seconds)) < 1e-9:
            return round(sfreq * seconds), seconds
    n_times = round(sfreq / 4)
    return n_times, round(n_times / sfreq, 6)
