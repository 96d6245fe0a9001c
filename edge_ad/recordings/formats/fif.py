"""FIF, read through MNE once it is known that its tags come to an end."""

import gzip
import math
import re
import struct
from pathlib import Path

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.formats.mne_raw import wrap_epochs, wrap_raw
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import check_unpacked_size
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording

_TAG = struct.Struct(">iiii")  # kind, type, size, position of the next tag
_FILE_ID, _BLOCK_START, _EPOCHS_BLOCK = 100, 104, 373


def read_fif(path: Path, options: Options) -> Recording:
    """Open a FIF file of continuous data or of epochs."""
    import mne

    packed = path.suffix.lower() == ".gz"
    with library_reading(options.source, "FIF"):
        # Seeking in a packed file starts over each time, so it is read once.
        if _EPOCHS_BLOCK in _blocks(path, options.source, packed=packed):
            return wrap_epochs(mne.read_epochs(path, False, packed, verbose="error"), options)
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", preload=packed, verbose="error")
        stem = re.sub(r"(_split-[0-9]+.*|(-[0-9]+)?\.fif(\.gz)?)$", "", path.name, flags=re.I)
        for part in map(Path, raw.filenames[1:]):
            if not re.match(rf"{re.escape(stem)}(-[0-9]+\.|_split-[0-9])", part.name):
                raise InputError(
                    f"{options.source} continues in ",
                    Quote(part.name),
                    ", which may be another person's. Give its parts their first names again.",
                )
        return wrap_raw(raw, options, stored_unit="V")


def _blocks(path: Path, source: str, *, packed: bool) -> set[int]:
    """The kinds of block along the chain of tags, which MNE would follow in a circle for ever."""
    blocks = set()
    position, jumps = 0, set()
    longest = math.inf if packed else path.stat().st_size
    with gzip.open(path) if packed else path.open("rb") as file:
        while len(tag := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(tag)
            known = kind > 0 if position else kind == _FILE_ID
            if not (known and 0 <= size <= longest) or following in jumps:
                raise ValueError("its chain of tags is damaged")
            if kind == _BLOCK_START:
                blocks.add(int.from_bytes(file.read(4)))
            if following < 0:
                break
            if following:
                jumps.add(following)
            position = following or position + _TAG.size + size
            if packed:
                check_unpacked_size(position, source)
            file.seek(position)
    return blocks
