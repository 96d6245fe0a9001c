"""The formats that MNE reads, with what it leaves out."""

import importlib.util
import struct
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edge_ad.errors import InputError
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.events import gdf_text
from edge_ad.recordings.formats.mne_raw import wrap_raw
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import check_unpacked_size
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.text import read_text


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
_NEUROSCAN_HEADER_BYTES, _NEUROSCAN_CHANNEL_BYTES = 900, 75


def format_of(path: Path, head: bytes) -> Format | None:
    """The format of a file that starts with `head`, where other programs share its suffix."""
    suffix = path.suffix.lower()
    if suffix == ".cnt" and head.startswith((b"RIFF", b"RF64")):
        return _ANT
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
            + ". The extra edge-ad[formats] has it too."
            * bool(lacking)
        )
    if kind.whole:
        parts = [each for each in path.parent.iterdir() if each.stem == path.stem]
        check_unpacked_size(4 * sum(part.stat().st_size for part in parts), options.source)
    with library_reading(options.source, kind.name), mne.use_log_level("error"):
        arguments: dict[str, Any] = {"ch_type": "eeg"} if kind.name == "Nicolet" else {}
        if kind.name == "Neuroscan CNT":
            arguments = _neuroscan_width(path)
        raw = getattr(mne.io, kind.reader)(path, preload=kind.whole, verbose="error", **arguments)
        if kind.name == "GDF":
            raw.annotations.rename({code: gdf_text(code) for code in raw.annotations.description})
        breaks = _ant_pauses(path, int(raw.n_times)) if kind is _ANT else []
        return wrap_raw(raw, options, stored_unit="µV", breaks=breaks)


def _neuroscan_width(path: Path) -> dict[str, Any]:
    """How to read a file whose count of samples does not show whether they have 16 or 32 bits."""
    with path.open("rb") as file:
        header = file.read(_NEUROSCAN_HEADER_BYTES)
        (n_channels,) = struct.unpack_from("<H", header, 370)
        n_stated, end = (struct.unpack_from("<i", header, place)[0] for place in (864, 886))
        n_bytes = end - file.seek(_NEUROSCAN_CHANNEL_BYTES * n_channels, 1)
        if n_bytes in (2 * n_channels * n_stated, 4 * n_channels * n_stated):
            return {}
        if not 0 < n_bytes <= end <= path.stat().st_size:
            raise ValueError("its samples do not end where its header says")
        n_times = min(n_bytes // (4 * n_channels), 5000)
        wide = np.frombuffer(file.read(4 * n_channels * n_times), "<i4").reshape(-1, n_channels)
    # Two 16-bit channels taken for one value make it leap by multiples of 65,536.
    steps = np.median(np.abs(np.diff(wide.astype(float), axis=0)), axis=0)
    width = 4 if np.quantile(steps, 0.75) < 2**15 else 2
    # Whatever follows the stated samples, if there is room for those, is no EEG.
    is_counted = 0 < width * n_channels * n_stated <= n_bytes
    return {"data_format": f"int{8 * width}", "recompute_n_samples": not is_counted}


def _ant_pauses(path: Path, n_times: int) -> list[Break]:
    """From the .seg file, whose rows give the length of each segment but the first."""
    if not (listed := path.with_suffix(".seg")).is_file():
        return []
    lengths = [int(row.split()[2]) for row in read_text(listed).splitlines()[1:] if row.strip()]
    # ANT's own export puts each join a sample before where these lengths do.
    starts = [n_times - 1 - after for after in accumulate(reversed(lengths))]
    return [Break(start, start) for start in starts if start > 0]
