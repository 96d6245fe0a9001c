"""Where features, folds and unpacked archives are kept between runs. All of it can be deleted."""

import ast
import hashlib
import math
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Literal, get_args

import msgspec

from edge_ad.errors import InputError

Kind = Literal["archives", "features", "folds"]

_SOURCE_ROOT = Path(__file__).parents[1]
_PACKAGES = ("edge_ad", "firmware_bridge")
_DEFAULT_GB = 10.0
_PRUNE_EVERY_SECONDS = 60
_RECENT_SECONDS = 3600  # another process may still be at work on what is newer
_in_use: set[Path] = set()
_pruned_at: dict[Path, float] = {}


def cache_folder() -> Path:
    """`EDGE_AD_CACHE`, or `edge-ad` in the user's cache folder."""
    if chosen := os.environ.get("EDGE_AD_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edge-ad"


def cache_entry(kind: Kind, name: str) -> Path:
    """The place of one file or folder. It counts as just used, and older ones make room for it."""
    folder = cache_folder()
    _in_use.add(path := folder / kind / name)
    with suppress(OSError):
        os.utime(path)
    if time.monotonic() - _pruned_at.get(folder, -math.inf) > _PRUNE_EVERY_SECONDS:
        _prune(folder, _limit())
        _pruned_at[folder] = time.monotonic()
    return path


def digest(*parts: object) -> str:
    """A short name for a combination of JSON-like values."""
    return hashlib.sha256(msgspec.json.encode(parts, order="sorted")).hexdigest()[:24]


@cache
def code_digest(*modules: str) -> str:
    """A name for the source of `modules`, so that a change to it drops stale results."""
    return digest([file.read_bytes() for file in source_files(*modules)])


def source_files(*modules: str, root: Path = _SOURCE_ROOT) -> list[Path]:
    """The files of `modules`, and of all that they import from this project, however indirectly.

    Raises
    ------
    ModuleNotFoundError
        If one of `modules` has no source.
    """
    if lost := [module for module in modules if not _files_of(module, root)]:
        raise ModuleNotFoundError(f"There is no source for {', '.join(lost)}.")
    found: set[Path] = set()
    waiting = list(modules)
    while waiting:
        for file in set(_files_of(waiting.pop(), root)) - found:
            found.add(file)
            if file.suffix == ".py":
                waiting += _imports(file)
    return sorted(found)


def _files_of(module: str, root: Path) -> list[Path]:
    path = root.joinpath(*module.split("."))
    if path.with_suffix(".pyi").is_file():  # a C extension
        return [path.with_suffix(".pyi"), *path.parent.glob("*/*.[ch]")]
    return [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]


def _imports(file: Path) -> Iterator[str]:
    """What may be a module of ours among all that `file` imports, inside functions too."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        yield from (name for name in names if name.partition(".")[0] in _PACKAGES)


def _limit() -> float:
    text = os.environ.get("EDGE_AD_CACHE_GB") or str(_DEFAULT_GB)
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 1e9
    raise InputError(f"EDGE_AD_CACHE_GB is {text!r}. Set it to a number of gigabytes, such as 10.")


def _prune(folder: Path, limit: float) -> None:
    """Delete the entries that were used longest ago, until the rest fit in `limit` bytes."""
    entries = []
    for path in (path for kind in get_args(Kind) for path in (folder / kind).glob("*")):
        # EDGE_AD_CACHE may be a folder that also holds the user's own files.
        if len(path.stem) >= 24 and set(path.stem) <= set("0123456789abcdef"):
            with suppress(OSError):  # another process has just deleted it
                parts = [each.lstat() for each in (path, *path.rglob("*"))]
                used, size = max(p.st_mtime for p in parts), sum(p.st_size for p in parts)
                entries.append((used, size, path))
    excess = sum(size for _, size, _ in entries) - limit
    for used, size, path in sorted(entries):
        if excess <= 0 or used > time.time() - _RECENT_SECONDS:
            return
        if path not in _in_use:
            with suppress(OSError):
                # Renamed first, so that an interruption leaves no half entry under its own name.
                doomed = path.rename(path.with_suffix(".old"))
                shutil.rmtree(doomed) if doomed.is_dir() else doomed.unlink()
                excess -= size
