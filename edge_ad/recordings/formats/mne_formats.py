"""The formats that are left wholly to MNE."""

import importlib.util
from pathlib import Path
from typing import Any, NamedTuple

from edge_ad.errors import InputError
from edge_ad.recordings.events import gdf_text
from edge_ad.recordings.formats.mne_raw import wrap_raw
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import check_unpacked_size
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording


class Format(NamedTuple):
    """`reader` is a function of `mne.io`, and `library` one that it needs besides."""

    name: str
    reader: str
    library: str | None = None
    whole: bool = False  # whether MNE loads all of the samples at once


BY_SUFFIX = {
    ".data": Format("Nicolet", "read_raw_nicolet"),
    ".gdf": Format("GDF", "read_raw_gdf"),
    ".cnt": Format("Neuroscan CNT", "read_raw_cnt"),
    ".raw": Format("EGI", "read_raw_egi"),
    ".mff": Format("EGI MFF", "read_raw_egi", "mffpy"),
    ".nedf": Format("Neuroelectrics NEDF", "read_raw_nedf", "defusedxml"),
    **dict.fromkeys((".cdt", ".dap"), Format("Curry", "read_raw_curry", "curryreader", True)),
}
_ANT = Format("ANT Neuro CNT", "read_raw_ant", "antio")
_BCI2000 = Format("BCI2000", "read_raw_bci2k", whole=True)


def format_of(path: Path, head: bytes) -> Format | None:
    """The format of a file that starts with `head`, where other programs share its suffix."""
    suffix = path.suffix.lower()
    if suffix == ".cnt" and head.startswith((b"RIFF", b"RF64")):
        return _ANT
    if suffix == ".dat" and head.startswith((b"BCI2000V=", b"HeaderLen=")):
        return _BCI2000
    fits = {
        ".cnt": head.startswith(b"Version"),
        ".data": path.with_suffix(".head").is_file(),
        ".raw": head[:3] == bytes(3) and b"\2" <= head[3:4] <= b"\7",
    }
    return BY_SUFFIX.get(suffix) if fits.get(suffix, True) else None


def read_through_mne(kind: Format, path: Path, options: Options) -> Recording:
    """Open a file of this `kind`."""
    import mne

    lacking = kind.library and not importlib.util.find_spec(kind.library)
    if lacking or not hasattr(mne.io, kind.reader):
        raise InputError(
            f"{options.source} is {kind.name}, which needs one more step. Export it as EDF, or "
            f"run: pip install --upgrade {kind.library if lacking else 'mne'}"
        )
    if kind.whole:
        parts = [each for each in path.parent.iterdir() if each.stem == path.stem]
        check_unpacked_size(4 * sum(part.stat().st_size for part in parts), options.source)
    arguments: dict[str, Any] = {"ch_type": "eeg"} if kind.name == "Nicolet" else {}
    with library_reading(options.source, kind.name):
        raw = getattr(mne.io, kind.reader)(path, preload=kind.whole, verbose="error", **arguments)
        if kind.name == "GDF":
            raw.annotations.rename({code: gdf_text(code) for code in raw.annotations.description})
        return wrap_raw(raw, options, stored_unit="µV")
