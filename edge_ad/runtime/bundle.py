"""Reading and writing `.edgead` files: one zip of a manifest, int8 graphs and plain arrays."""

import hashlib
import io
import math
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from edge_ad._atomic import atomic_path
from edge_ad._destination import Destination
from edge_ad.errors import InputError
from edge_ad.runtime.manifest import FORMAT_VERSION, Manifest

SUFFIX = ".edgead"
MAX_BYTES = 1 << 29
MAX_MANIFEST_BYTES = 1 << 23
MAX_FILES = 2000
_MANIFEST = "manifest.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    OSError,
    RuntimeError,
    ValueError,
    msgspec.MsgspecError,
)


class Bundle(NamedTuple):
    """A manifest and the content of the files that it names."""

    manifest: Manifest
    files: Mapping[str, bytes]


class _Versioned(msgspec.Struct):
    format_version: int


# A recording that is named by mistake is not replaced.
BUNDLE_FILE = Destination(
    "a bundle",
    lambda path: path.suffix.lower() == SUFFIX,
    way_out=f"Choose a name ending in {SUFFIX}.",
)


def write_bundle(bundle: Bundle, path: Path) -> None:
    """Write all of `bundle` or nothing. Equal bundles give equal bytes."""
    manifest = msgspec.structs.replace(
        bundle.manifest, format_version=FORMAT_VERSION, checksums=checksums_of(bundle.files)
    )
    contents = {_MANIFEST: msgspec.json.format(msgspec.json.encode(manifest)), **bundle.files}
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in contents.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def checksums_of(files: Mapping[str, bytes]) -> dict[str, str]:
    """What a manifest records of `files`."""
    return {name: _checksum(content) for name, content in sorted(files.items())}


def read_bundle(path: Path) -> Bundle:
    """Read and verify a bundle. Nothing in it is run or unpacked to disk."""
    if not path.is_file():
        hint = " To make one from a run, use `edge-ad quantize`." if path.is_dir() else ""
        raise InputError(f"There is no bundle file at {path}.{hint}")
    try:
        with zipfile.ZipFile(path) as archive:
            return _read_archive(archive, path)
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: permission denied. Make it readable.") from error
    except _DAMAGE as error:
        raise damaged(str(path), error) from error


def damaged(source: str, cause: object) -> InputError:
    """The error for a bundle that cannot be trusted."""
    return InputError(
        f"{source} is damaged or is not an edge-ad bundle ({cause}). "
        "Copy it again, or remake it with `edge-ad quantize`."
    )


def pack_array(array: NDArray[Any], dtype: str = "<f4") -> bytes:
    """The `.npy` form of `array`."""
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(array, dtype))
    return buffer.getvalue()


def unpack_array(content: bytes, dtype: str = "<f4") -> NDArray[Any]:
    """Undo `pack_array`, never allocating on the header's word alone."""
    buffer = io.BytesIO(content)
    try:
        np.lib.format.read_magic(buffer)
        shape, by_column, stated = np.lib.format.read_array_header_1_0(buffer)
    except (SyntaxError, TypeError, tokenize.TokenError) as error:
        raise ValueError("an array's header is unreadable") from error
    data = buffer.read()
    if by_column or stated != dtype or len(data) != stated.itemsize * math.prod(shape):
        raise ValueError(f"an array is not {np.dtype(dtype).name} of the size it states")
    return np.frombuffer(data, dtype).reshape(shape)


def _read_archive(archive: zipfile.ZipFile, path: Path) -> Bundle:
    entries = archive.infolist()
    if len(entries) > MAX_FILES or sum(entry.file_size for entry in entries) > MAX_BYTES:
        raise InputError(
            f"{path} is larger than a bundle may be ({MAX_FILES} files, {MAX_BYTES >> 20} MiB "
            "unpacked). Use a smaller model."
        )
    text = _read_member(archive, _MANIFEST, MAX_MANIFEST_BYTES)
    version = msgspec.json.decode(text, type=_Versioned).format_version
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has bundle format {version}, newer than this edge-ad reads (up to "
            f"{FORMAT_VERSION}). Upgrade edge-ad."
        )
    if version < 1:
        raise ValueError(f"format {version} never existed")
    manifest = msgspec.json.decode(text, type=Manifest)
    files = {}
    for member in manifest.members:
        for name in member.names():
            files[name] = _read_member(archive, name, MAX_BYTES)
            if _checksum(files[name]) != manifest.checksums.get(name):
                raise ValueError(f"{name} does not match its checksum")
    return Bundle(manifest, files)


def _read_member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    if name not in archive.namelist():
        raise ValueError(f"{name} is missing")
    entry = archive.getinfo(name)
    # Only these two methods are unpacked no further than the size that is asked for.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is not compressed with deflate")
    if entry.file_size > limit:
        raise ValueError(f"{name} is over {limit >> 20} MiB")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
