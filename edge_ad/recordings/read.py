"""Opening a recording: its first bytes, or failing that its suffix, choose the reader.

EDF is the usual format, and loading the other readers takes longer than screening a short file. So
they are imported only when one of them is needed.
"""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from edge_ad.errors import InputError
from edge_ad.recordings.formats.edf.header import BDF_MAGIC, EDF_MAGIC
from edge_ad.recordings.formats.edf.reader import read_edf
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.legend import Legend
from edge_ad.recordings.options import Options, scope_of
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sidecars import read_sidecars
from edge_ad.recordings.text import encoding_of

_Reader = Callable[[Path, Options], Recording]

_FORMATS = {
    **dict.fromkeys((".edf", ".bdf"), "edf"),
    **dict.fromkeys((".vhdr", ".ahdr"), "brainvision"),
    **dict.fromkeys((".set", ".mat"), "matlab"),
    **dict.fromkeys((".fif", ".fif.gz"), "fif"),
    **dict.fromkeys((".xdf", ".xdfz", ".xdf.gz"), "xdf"),
    ".lay": "persyst",
}
# Files that are one part of a recording, and the suffixes that the part to open may have.
_MAIN_SUFFIXES = {
    **dict.fromkeys((".eeg", ".vmrk"), (".vhdr", ".ahdr")),
    **dict.fromkeys((".21e", ".pnt", ".log"), (".EEG",)),
    ".dat": (".vhdr", ".lay", ".dap"),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".head": (".data",),
    **dict.fromkeys((".dpa", ".dpo", ".cef", ".ceo", ".rs3"), (".cdt", ".dap")),
    **dict.fromkeys((".seg", ".evt"), (".cnt",)),
}
_PARTS_BY_STEM = {
    ".eeg": (".21e", ".log", ".pnt"),
    ".data": (".head",),
    ".dap": (".dat", ".rs3"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".cnt": (".seg", ".evt"),
}
_NIHON_KOHDEN_MAGIC = re.compile(rb"(?:EEG|QI|DAE)-[0-9]{3,4}[A-Z ]{1,4}V0")
_EDF_START = re.compile(re.escape(EDF_MAGIC) + rb"[^\n]{248}")
_SERIAL_CAPTURE = re.compile(rb"(?:\xa0.{31}[\xc0-\xcf]){3}", re.DOTALL)
# XML, JSON, a PDF, or sections of settings.
_NO_TABLE = re.compile(
    r"\s*(?:<[?!A-Za-z]|\{|\[\s*[\[{]|%PDF)|(?s:.*?)^\[[^\]\n]+\]\s*\n\w+ ?=", re.M
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_FILE_NAME = re.compile(r"[^,;\t\n]{1,80}\.(?:[eb]df|set|vhdr|fif|mat|eeg|xdf|csv|txt)\b", re.I)
_LISTS_OF_MARKS = ("_events.tsv", "_intervalMarker.csv")
_SAMPLED_BYTES = 4096


def read_recording(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    start: float | None = None,
    stop: float | None = None,
    score_all: bool = False,
    marks: Mapping[str, str] | None = None,
    stream: str | None = None,
) -> Recording:
    """Open a file of EEG. Its samples are read later, a block at a time.

    Parameters
    ----------
    sfreq : float, optional
        The rate in Hz, for a file that does not state it or that contradicts itself.
    channels : sequence of str, optional
        A name for each of the file's EEG channels in order, or "-" to skip one.
    unit : str, optional
        uV, mV, V or nV, for a file that does not state it or states it wrongly.
    start, stop : float, optional
        The span to score, in seconds from the first sample.
    score_all : bool
        Score also what the file marks as other than rest with the eyes closed.
    marks : dict, optional
        What the file's marks mean, such as {"S 2": "eyes open"}.
    stream : str, optional
        The name or number of the stream to read, in an XDF file that has several.

    Raises
    ------
    InputError
        If the file is damaged, lacks something that no option gives, or contradicts an option.
    """
    source, path = os.fspath(path), Path(path).absolute()
    scope = scope_of(start, stop, score_all)
    options = Options(source, sfreq, channels, unit, scope, path.name, Legend(marks), stream)
    with file_access(source):
        reader = _choose_reader(path, source)
        options.sidecars = read_sidecars(path)
        return reader(path, options)


def recording_from_raw(
    raw: Any, *, marks: Mapping[str, str] | None = None, **scope: Any
) -> Recording:
    """The EEG channels of an `mne.io.Raw`, with its annotations and bad channels as events."""
    import mne

    from edge_ad.recordings.formats.mne_raw import wrap_raw

    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"Expected an mne.io.Raw or a path, not {type(raw).__name__}.")
    source = next((str(name) for name in raw.filenames if name), "the Raw object")
    return wrap_raw(
        raw, Options(source, scope=scope_of(**scope), marks=Legend(marks)), stored_unit="V"
    )


def recording_from_epochs(
    epochs: Any, *, marks: Mapping[str, str] | None = None, **scope: Any
) -> Recording:
    """The EEG channels of `mne.Epochs`, end to end, with a break where they do not follow on."""
    from edge_ad.recordings.formats.mne_raw import wrap_epochs

    return wrap_epochs(
        epochs, Options("the Epochs object", scope=scope_of(**scope), marks=Legend(marks))
    )


def named_as_recording(path: Path) -> bool:
    """Whether its suffix is one that only recordings have."""
    return path.name.lower().endswith(tuple(_FORMATS))


def seems_recording(path: Path) -> bool:
    """Whether a file met in a folder is a recording, even a damaged one, and no part or note."""
    from edge_ad.recordings.formats.table.reader import read_sample_table

    if named_as_recording(path):
        return True
    try:
        if _choose_reader(path, str(path)) is not read_sample_table:
            return True
        sample = _middle(path)
    except (InputError, OSError):
        return False
    cells = re.findall(r'[^\s,;|"]+', sample.replace(b"\0", b"").decode("latin-1"))
    numbers = sum(cell[0] in "+-.0123456789" for cell in cells)
    is_table = path.suffix.lower() in _TABLE_SUFFIXES and len(sample) == 2 * _SAMPLED_BYTES
    return is_table and numbers > 0.8 * len(cells) and not path.name.endswith(_LISTS_OF_MARKS)


def files_of(path: Path) -> list[Path]:
    """`path`, then the other files of its format that make up the recording."""
    from edge_ad.recordings.formats.brainvision import brainvision_companions
    from edge_ad.recordings.formats.matlab.eeglab import eeglab_companions
    from edge_ad.recordings.formats.persyst import persyst_companions

    suffix = path.suffix.lower()
    parts = [
        path.with_suffix(spelling)
        for part in _PARTS_BY_STEM.get(suffix, ())
        for spelling in (part, part.upper())
    ]
    if suffix in (".vhdr", ".ahdr"):
        parts = brainvision_companions(path)
    elif suffix == ".set":
        parts = eeglab_companions(path)
    elif suffix == ".lay":
        parts = persyst_companions(path)
    elif suffix == ".fif":  # a long recording continues in NAME-1.fif, NAME-2.fif, ...
        while (part := path.with_stem(f"{path.stem}-{len(parts) + 1}")).is_file():
            parts.append(part)
    elif suffix == ".mff" and path.is_dir():
        return sorted(part for part in path.iterdir() if part.is_file())
    found = [path]
    for part in parts:
        if part.is_file() and not any(part.samefile(other) for other in found):
            found.append(part)
    return found


def _choose_reader(path: Path, source: str) -> _Reader:
    suffix = "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()
    head = b"" if suffix == ".mff" and path.is_dir() else _head(path, source)
    if head.startswith(b"version https://git-lfs") or b"/annex/objects/" in head[:40]:
        raise InputError(
            f"{source} is only a pointer to a recording. Fetch it with git lfs pull or datalad get."
        )
    if _FORMATS.get(suffix) == "edf":
        return read_edf
    return _other_reader(path, suffix, head, source)


def _other_reader(path: Path, suffix: str, head: bytes, source: str) -> _Reader:
    from edge_ad.recordings.formats import bci2000
    from edge_ad.recordings.formats.brainvision import read_brainvision
    from edge_ad.recordings.formats.cyton_sd import is_cyton_log, read_cyton_log
    from edge_ad.recordings.formats.fif import read_fif
    from edge_ad.recordings.formats.matlab.reader import read_matlab
    from edge_ad.recordings.formats.mne_formats import format_of, read_through_mne
    from edge_ad.recordings.formats.nihon_kohden import read_nihon_kohden
    from edge_ad.recordings.formats.persyst import read_persyst
    from edge_ad.recordings.formats.table.reader import read_sample_table
    from edge_ad.recordings.formats.xdf import read_xdf

    readers: dict[str, _Reader] = {
        "brainvision": read_brainvision,
        "matlab": read_matlab,
        "fif": read_fif,
        "xdf": read_xdf,
        "persyst": read_persyst,
    }
    if suffix in _FORMATS:
        return readers[_FORMATS[suffix]]
    if suffix == ".eeg" and _NIHON_KOHDEN_MAGIC.match(head):
        return read_nihon_kohden
    if head.startswith(bci2000.MAGIC):
        return bci2000.read_bci2000
    if kind := format_of(path, head):
        return partial(read_through_mne, kind)
    # Curry adds to the name of its samples: rest.cdt.dpa.
    stem = Path(re.sub(r"(?i)\.cdt(?=\.\w+$)", "", source))
    mains = [stem.with_suffix(each) for each in _MAIN_SUFFIXES.get(suffix, ())]
    if main := next(filter(Path.exists, mains), None):
        raise InputError(f"{source} is only one part of a recording. Choose {main} instead.")
    if head.startswith(BDF_MAGIC) or (_EDF_START.match(head) and head[168:176].count(b".") == 2):
        return read_edf
    if suffix == ".eeg":
        raise InputError(
            f"{source} is in an unknown format. If it is BrainVision's, choose {mains[0]}, after "
            "copying it beside this file. Otherwise export it as EDF."
        )
    if mains and suffix not in (".dat", ".log"):
        raise InputError(
            f"{source} is only one part of a recording. "
            f"Choose {mains[0]}, after copying it beside this file."
        )
    if is_cyton_log(head):
        return read_cyton_log
    _check_may_be_table(path, head, source)
    return read_sample_table


def _check_may_be_table(path: Path, head: bytes, source: str) -> None:
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise InputError(
            f"{source} is a compressed archive or a workbook. Unpack it, or save it as CSV."
        )
    if _SERIAL_CAPTURE.search(head):
        raise InputError(
            f"{source} holds a Cyton's raw serial bytes, which give no gain, wiring or channel "
            "count. Record with edge-ad stream --record instead."
        )
    # Many binary formats start with a long header of text.
    start, later = (
        part.decode(encoding_of(part), "replace").rstrip("\0") for part in (head, _middle(path))
    )
    if any(
        len(re.findall("[\0-\x08]", text)) > 0.01 * len(text) for text in (start or "\0", later)
    ):
        raise InputError(f"{source} is in an unknown binary format. Export it as EDF.")
    if path.suffix.lower() not in _TABLE_SUFFIXES and _NO_TABLE.match(start):
        raise InputError(f"{source} is in an unknown format. Export it as EDF.")
    # A table of samples may name its own file in every row, but never a new one in each.
    if 3 * len(set(_FILE_NAME.findall(start))) > max(len(start.splitlines()), 3):
        raise InputError(
            f"{source} is a list of recordings, not a recording. Choose one of the files that it "
            "lists, or give it to edge-ad predict, which screens them all."
        )


def _middle(path: Path) -> bytes:
    """Some bytes from past any preamble, starting at a whole character even in UTF-32."""
    with path.open("rb") as file:
        file.seek(path.stat().st_size // 8 * 4)
        return file.read(2 * _SAMPLED_BYTES)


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
        head = file.read(_SAMPLED_BYTES)
    if not head:
        raise InputError(f"{source} is empty. Copy or export it again.")
    return head
