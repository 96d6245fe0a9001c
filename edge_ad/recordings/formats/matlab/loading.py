"""Loading a MATLAB file, once it is known that this can be done safely."""

import math
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from edge_ad.errors import require
from edge_ad.recordings.limits import check_unpacked_size

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18))
_CHAR_CLASS, _SPARSE_CLASS, _LAST_NUMERIC_CLASS, _OPAQUE_CLASS = 4, 5, 15, 17
_COMPLEX_FLAG = 0x800


def load_matlab(path: Path, source: str) -> dict[str, Any]:
    """The file's variables, with structs as dicts. Call it within `library_reading`."""
    from scipy.io import loadmat

    check_unpacked_size(path.stat().st_size, source)
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3") or header[124:] in (b"\0\2IM", b"\2\0MI"):
            return _load_hdf5(path, source)
        order = {b"IM": "<", b"MI": ">"}.get(header[126:])
        if order is None or 0 in header[:4]:  # SciPy takes a zero there for version 4
            raise ValueError("it has no MATLAB 5 header")
        n_unpacked = 0
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            if file.tell() + size > path.stat().st_size:
                raise ValueError("it is cut short")
            element: bytes | bytearray = file.read(size)
            element = _unpack(element, n_unpacked, source) if kind == _COMPRESSED else tag + element
            n_unpacked += len(element)
            _check_elements(memoryview(element), order)
        file.seek(0)
        variables: dict[str, Any] = loadmat(file, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def structs_of(value: Any, key: str) -> list[dict[str, Any]]:
    """An array of structs, which version 7.3 stores as one list for each field such as `key`."""
    if isinstance(value, dict) and isinstance(value.get(key), list):
        columns = {name: cells for name, cells in value.items() if isinstance(cells, list)}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    items = [value] if isinstance(value, dict) or value is None else list(np.ravel(value))
    return [item for item in items if isinstance(item, dict)]


def numbers_of(value: Any) -> list[float]:
    """The finite numbers in a field, which may be empty or hold text."""
    values = np.ravel(value)
    return list(map(float, values[np.isfinite(values)])) if values.dtype.kind in "fiu" else []


def _load_hdf5(path: Path, source: str) -> dict[str, Any]:
    pymatreader, sizes = require("pymatreader", extra="formats"), list[int]()
    with require("h5py", extra="formats").File(path, "r") as file:
        file.visititems(lambda _name, item: sizes.append(getattr(item, "nbytes", 0)))
    check_unpacked_size(sum(sizes), source)
    return dict(pymatreader.read_mat(path, ignore_fields=["#subsystem#"]))


def _unpack(packed: bytes | bytearray, n_unpacked: int, source: str) -> bytearray:
    # Measuring first keeps a small file that unpacks to gigabytes from filling the memory.
    unpacked = bytearray()
    for keep in (False, True):
        stream = zlib.decompressobj()
        for start in range(0, len(packed), 2**14):
            piece = stream.decompress(packed[start : start + 2**14])
            if keep:
                unpacked += piece
            else:
                n_unpacked += len(piece)
                check_unpacked_size(n_unpacked, source)
    return unpacked


def _check_elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    """Walk the tags in `data`. SciPy trusts them, and a wrong one crashes the interpreter."""
    elements, position = [], 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, step = position + 8, 8 + size + -size % 8
        if kind >> 16:  # up to four bytes are stored within the tag
            kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
        body = data[start : start + size]
        if len(body) < size or not (kind == _MATRIX or kind in _PLAIN_TYPES):
            raise ValueError("its structure is damaged")
        if kind == _MATRIX and size:
            _check_matrix(body, order)
        elements.append((kind, body))
        position += step
    return elements


def _check_matrix(body: memoryview, order: str) -> None:
    (_, flags), (_, shape), *rest = _check_elements(body, order)
    (flag_bits, _) = struct.unpack(f"{order}II", flags)
    array_class = flag_bits & 0xFF
    if array_class == _OPAQUE_CLASS:
        return
    count = math.prod(struct.unpack(f"{order}{len(shape) // 4}I", shape))
    damaged = len(shape) < 8 or (array_class != _SPARSE_CLASS and count > max(len(body), 2**16))
    if _CHAR_CLASS <= array_class <= _LAST_NUMERIC_CLASS:
        n_parts = (4 if array_class == _SPARSE_CLASS else 2) + bool(flag_bits & _COMPLEX_FLAG)
        damaged |= len(rest) != n_parts or any(kind == _MATRIX for kind, _ in rest)
    if damaged:
        raise ValueError("its structure is damaged")
