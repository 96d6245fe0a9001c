"""Unpacking a dataset's zip or tar archive into the cache, within limits.

tarfile's `data` filter would not do: it sets no limits, lets links through, and has no counterpart
for zip.
"""

import bz2
import gzip
import lzma
import shutil
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import IO, Any, cast

from edge_ad._cache import cache_entry, code_digest, digest
from edge_ad.datasets.entries import file_digest
from edge_ad.errors import InputError

MAX_MEMBERS = 100_000
MAX_BYTES = 50 * 10**9
MAX_RATIO = 100  # EEG packs 2 to 10 times
RATIO_FREE_BYTES = 100 * 10**6
_CHUNK = 1 << 20
_SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tar.xz", ".txz")
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
# zipfile raises RuntimeError for a password.
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(EOFError, RuntimeError, ValueError, OverflowError, OSError),
)


@dataclass(frozen=True)
class _Member:
    name: str
    size: int
    kind: str  # "file", "folder" or "link or device"
    open: Callable[[], IO[bytes] | None]


def is_archive(path: Path) -> bool:
    """Whether `path` is named like an archive that `unpack` takes."""
    return path.name.lower().endswith(_SUFFIXES) and path.is_file()


def archive_stem(path: Path) -> str:
    """An archive's name without its suffixes."""
    suffix = next(suffix for suffix in _SUFFIXES if path.name.lower().endswith(suffix))
    return path.name[: -len(suffix)]


def inner_parts(name: str) -> tuple[str, ...] | None:
    """The parts of a relative path, or None if on some system it could leave its folder."""
    parts = tuple(part for part in name.replace("\\", "/").split("/") if part not in ("", "."))
    escapes = name.startswith(("/", "\\")) or "\0" in name
    if escapes or any(not part.strip(". ") or PureWindowsPath(part).drive for part in parts):
        return None
    return parts


def unpack(archive: Path) -> Path:
    """The cache folder with the contents of `archive`. It appears whole or not at all."""
    target = cache_entry("archives", digest(file_digest(archive), code_digest(__name__)))
    if target.is_dir():
        return target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
    except OSError as error:
        raise InputError(
            f"Cannot unpack into {target.parent}: {error.strerror}. "
            "Set EDGE_AD_CACHE to a writable folder."
        ) from error
    try:
        _extract(archive, scratch)
        try:
            scratch.rename(target)
        except OSError:
            if not target.is_dir():  # otherwise another process was first
                raise
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"Cannot unpack {archive}: {error}. "
            "Download it again, or unpack it yourself and give the folder."
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return target


def _extract(archive: Path, folder: Path) -> None:
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as packed:
            # A zip lists its members up front, so it is judged before anything is written.
            for member, path in list(_checked(_zip_members(packed), archive, folder)):
                _write(member, path)
        return
    with archive.open("rb") as raw:
        magic = raw.read(6)
    opener = next((fn for start, fn in _DECOMPRESSORS.items() if magic.startswith(start)), open)
    with opener(archive, "rb") as stream:
        with tarfile.TarFile(fileobj=cast(IO[bytes], _ShortReads(stream))) as tar:
            for member, path in _checked(_tar_members(tar), archive, folder):
                _write(member, path)
            # tarfile takes a cut-off or damaged header for the end, which would lose people.
            stream.seek(tar.offset)
            if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise tarfile.ReadError("it is cut short or damaged")
        stream.read(_CHUNK)  # the compressor's checksum follows the padding


class _ShortReads:
    """tarfile reads an extended header whole, whatever size it claims."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.seek, self.tell, self.seekable = stream.seek, stream.tell, stream.seekable

    def read(self, size: int) -> bytes:
        if not 0 <= size <= 2 * _CHUNK:
            raise tarfile.ReadError(f"a header claims {size:,} bytes")
        return self._stream.read(size)


def _zip_members(packed: zipfile.ZipFile) -> Iterator[_Member]:
    for info in packed.infolist():
        # zipfile inflates the other methods without a bound on memory.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is compressed by a method other than deflate")
        # A damaged length makes zipfile take the members that follow for a comment.
        if b"PK\x01\x02" in info.comment:
            raise ValueError("its list of members is damaged")
        kind = "folder" if info.filename.endswith(("/", "\\")) else "file"
        if stat.S_ISLNK(info.external_attr >> 16):
            kind = "link or device"
        yield _Member(info.filename, info.file_size, kind, partial(packed.open, info))


def _tar_members(tar: tarfile.TarFile) -> Iterator[_Member]:
    for info in tar:
        kind = "file" if info.isfile() else "folder" if info.isdir() else "link or device"
        size = max(info.size, 0) + info.offset_data - info.offset  # headers stay in memory
        yield _Member(info.name, size, kind, partial(tar.extractfile, info))


def _checked(
    members: Iterator[_Member], archive: Path, folder: Path
) -> Iterator[tuple[_Member, Path]]:
    """Each member with its destination, for as long as the archive keeps within the limits."""
    allowed = min(MAX_BYTES, max(RATIO_FREE_BYTES, MAX_RATIO * archive.stat().st_size))
    free = shutil.disk_usage(folder).free
    way_out = "If you trust it, unpack it yourself and give the folder."
    total = 0
    for count, member in enumerate(members, 1):
        total += member.size
        parts = inner_parts(member.name)
        if parts is None:
            raise InputError(
                f"{archive} holds {member.name!r}, which points outside the archive. "
                "Pack the dataset again from inside its folder."
            )
        if member.kind == "link or device":
            raise InputError(f"{archive} holds {member.name!r}, a link or device. {way_out}")
        if count > MAX_MEMBERS:
            raise InputError(f"{archive} has over {MAX_MEMBERS:,} members. {way_out}")
        if total > allowed:
            raise InputError(
                f"{archive} unpacks to over {allowed / 1e6:,.0f} MB, "
                f"the limit for an archive of its size. {way_out}"
            )
        if total > free:
            raise InputError(
                f"{archive} unpacks to more than the {free / 1e6:,.0f} MB free in "
                f"{folder.parent}. Set EDGE_AD_CACHE to a folder with more room."
            )
        yield member, folder.joinpath(*parts)


def _write(member: _Member, path: Path) -> None:
    if member.kind == "folder":
        path.mkdir(parents=True, exist_ok=True)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        raise ValueError(f"it holds {member.name!r} twice")
    # Both libraries stop at the size that a member declares.
    with cast(IO[bytes], member.open()) as source, path.open("xb") as sink:
        shutil.copyfileobj(source, sink, _CHUNK)
