"""Reading the sources that ship with the package, and writing an export's folder."""

import os
import shutil
from pathlib import Path

from edge_ad.errors import InputError
from edge_ad.export.subject import Files

_ROOT = Path(__file__).parents[2]


def shipped_sources(folder: str, into: str, pattern: str = "*") -> Files:
    """The files of one of our folders, as they are to lie in `into`."""
    paths = sorted(path for path in (_ROOT / folder).glob(pattern) if path.is_file())
    if not paths:
        raise InputError(f"This install lacks {folder}/{pattern}. Install edge-ad again.")
    return {f"{into}/{path.name}".lstrip("/"): path.read_bytes() for path in paths}


def write_folder(files: Files, folder: Path) -> None:
    """Write all of the folder or nothing. One that holds anything is never replaced."""
    target = folder.resolve()
    partial = target.with_name(f".partial-{os.urandom(4).hex()}")
    try:
        if os.path.lexists(target) and (not target.is_dir() or any(target.iterdir())):
            raise InputError(
                f"{folder} exists, and may hold your own work. Choose a new or empty folder."
            )
        if target.is_dir():  # it may be the working directory, or a mount, so it stays
            partial = target / partial.name
        try:
            for name, content in files.items():
                (partial / name).parent.mkdir(parents=True, exist_ok=True)
                (partial / name).write_bytes(content)
            if partial.parent == target:
                for entry in list(partial.iterdir()):
                    entry.rename(target / entry.name)
            else:
                partial.rename(target)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {folder}: {error.strerror or error}. Choose a writable place with room."
        ) from error
