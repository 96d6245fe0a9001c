"""FIF, read through MNE once it is known that its tags come to an end."""

import gzip
import math
import struct
from pathlib import Path

from edge_ad.recordings.formats.mne_raw import wrap_raw
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import check_unpacked_size
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording

_TAG = struct.Struct(">iiii")  # kind, type, size, position of the next tag
_FILE_ID = 100


def read_fif(path: Path, options: Options) -> Recording:
    """Open a FIF file of continuous data."""
    import mne

    packed = path.suffix.lower() == ".gz"
    with library_reading(options.source, "continuous FIF"):
        _check_tags(path, options.source, packed=packed)
        # Seeking in a packed file starts over each time, so it is read once.
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", preload=packed, verbose="error")
        return wrap_raw(raw, options, stored_unit="V")


def _check_tags(path: Path, source: str, *, packed: bool) -> None:
    """Follow the chain of tags, which MNE would follow for ever if it runs in a circle."""
    position, jumps = 0, set()
    longest = math.inf if packed else path.stat().st_size
    with gzip.open(path) if packed else path.open("rb") as file:
        while len(tag := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(tag)
            known = kind > 0 if position else kind == _FILE_ID
            if not (known and 0 <= size <= longest) or following in jumps:
                raise ValueError("its chain of tags is damaged")
            if following < 0:
                return
            if following:
                jumps.add(following)
            position = following or position + _TAG.size + size
            if packed:
                check_unpacked_size(position, source)
            file.seek(position)
