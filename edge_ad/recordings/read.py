"""Opening a recording: its first bytes, or failing that its suffix, choose the reader."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from edge_ad.errors import InputError
from edge_ad.recordings.formats.brainvision import read_brainvision
from edge_ad.recordings.formats.edf.header import BDF_MAGIC, EDF_MAGIC
from edge_ad.recordings.formats.edf.reader import read_edf
from edge_ad.recordings.formats.eeglab import read_eeglab
from edge_ad.recordings.formats.fieldtrip import read_fieldtrip
from edge_ad.recordings.formats.fif import read_fif
from edge_ad.recordings.formats.mne_raw import wrap_raw
from edge_ad.recordings.formats.nihon_kohden import read_nihon_kohden
from edge_ad.recordings.formats.table.reader import read_sample_table
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.text import encoding_of

_Reader = Callable[[Path, Options], Recording]

_BY_SUFFIX: dict[str, _Reader] = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".vhdr": read_brainvision,
    ".set": read_eeglab,
    ".mat": read_fieldtrip,
    ".fif": read_fif,
    ".fif.gz": read_fif,
}
# Files that are one part of a recording, and the suffix of the part to open.
_MAIN_SUFFIX = {
    **dict.fromkeys((".eeg", ".vmrk", ".dat"), ".vhdr"),
    **dict.fromkeys((".21e", ".pnt", ".log"), ".EEG"),
    ".fdt": ".set",
}
_NIHON_KOHDEN_MAGIC = re.compile(rb"(?:EEG|QI|DAE)-[0-9]{3,4}[A-Z ]{1,4}V0")
_EDF_START = re.compile(re.escape(EDF_MAGIC) + rb"[^\n]{248}")
_SERIAL_CAPTURE = re.compile(rb"(?:\xa0.{31}[\xc0-\xcf]){3}", re.DOTALL)
_FORMATS = "EDF, BDF, BrainVision, EEGLAB, FIF, Nihon Kohden, FieldTrip, OpenBCI, BrainFlow or CSV"


def read_recording(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Open a file of EEG. Its samples are read later, a block at a time.

    Parameters
    ----------
    sfreq : float, optional
        The rate in Hz, for a file that does not state it.
    channels : sequence of str, optional
        A name for each of the file's EEG channels in order, or "-" to skip one.
    unit : str, optional
        uV, mV, V or nV, for a file that does not state it.

    Raises
    ------
    InputError
        If the file is damaged, lacks something that no option gives, or contradicts an option.
    """
    options = Options(os.fspath(path), sfreq, channels, unit)
    path = Path(path).absolute()
    with file_access(options.source):
        return _choose_reader(path, options.source)(path, options)


def recording_from_raw(raw: Any) -> Recording:
    """The EEG channels of an `mne.io.Raw`, which is left unchanged.

    Channels in `info["bads"]` read as NaN. Joins become breaks, and BAD spans are left out.
    """
    import mne

    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"Expected an mne.io.Raw or a path, not {type(raw).__name__}.")
    source = next((str(name) for name in raw.filenames if name), "the Raw object")
    return wrap_raw(raw, Options(source), stored_unit="V")


def _choose_reader(path: Path, source: str) -> _Reader:
    head = _head(path, source)
    suffix = ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()
    if head.startswith(b"version https://git-lfs") or b"/annex/objects/" in head[:40]:
        raise InputError(
            f"{source} is only a pointer to a recording. Fetch it with git lfs pull or datalad get."
        )
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if suffix == ".eeg" and _NIHON_KOHDEN_MAGIC.match(head):
        return read_nihon_kohden
    if suffix in _MAIN_SUFFIX:
        main = Path(source).with_suffix(_MAIN_SUFFIX[suffix])
        if main.exists() or suffix not in (".dat", ".log"):
            raise InputError(
                f"{source} is only one part of a recording. Choose {main}"
                + ("." if main.exists() else ", after copying it beside this file.")
            )
    if head.startswith(BDF_MAGIC) or (_EDF_START.match(head) and head[168:176].count(b".") == 2):
        return read_edf
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise InputError(
            f"{source} is a compressed archive or a workbook. Unpack it, or save it as CSV."
        )
    if _SERIAL_CAPTURE.search(head):
        raise InputError(
            f"{source} holds a Cyton's raw serial bytes, which give no gain, wiring or channel "
            "count. Record with edge-ad stream --record instead."
        )
    text = head.decode(encoding_of(head), "replace").rstrip("\0") or "\0"
    if len(re.findall("[\0-\x08]", text)) > 0.01 * len(text):
        raise InputError(f"{source} is in an unknown binary format. Export it as {_FORMATS}.")
    return read_sample_table


def _head(path: Path, source: str) -> bytes:
    if path.is_dir():
        raise InputError(f"{source} is a folder. Choose a recording inside it.")
    if not path.exists():
        cause = "links to a file that is missing" if path.is_symlink() else "does not exist"
        raise InputError(f"{source} {cause}. Check the path.")
    if not path.is_file():
        raise InputError(
            f"{source} is a device or a pipe. Choose a file, or use edge-ad stream for a board."
        )
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise InputError(f"{source} is empty. Copy or export it again.")
    return head
