"""Writing files so that a failure never leaves half of one, and a rerun loses none."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from edge_ad.errors import InputError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary path, same suffix, that replaces `path` only if the block succeeds."""
    partial = path.parent / f".partial-{os.urandom(4).hex()}{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb") as written:
                os.fsync(written.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose a writable place with room."
        ) from error


def write_atomically(path: Path, content: bytes) -> None:
    """Give `path` all of `content`, or leave it as it was."""
    with atomic_path(path) as partial:
        partial.write_bytes(content)


@contextmanager
def keeping_earlier(path: Path, notify: Callable[[str], None]) -> Iterator[None]:
    """If the block atomically replaces a file at `path`, keep that as NAME.1.EXT, and say so.

    The number is the first that is free. An empty file, or one equal to the new, is not kept.
    """
    kept = _numbered_copy(path)
    try:
        yield
    finally:
        if kept is not None:
            if _same_content(kept, path):
                kept.unlink()
            else:
                notify(f"The earlier {path} is kept as {kept}.")


def _numbered_copy(path: Path) -> Path | None:
    if not (os.path.isfile(path) and path.stat().st_size):  # noqa: PTH113  never raises
        return None
    number = 1
    while True:
        kept = path.with_name(f"{path.stem}.{number}{path.suffix}")
        try:
            _duplicate(path.resolve(), kept)
        except FileExistsError:
            number += 1
        except OSError as error:
            raise InputError(
                f"Cannot write {path}, since the earlier one cannot be kept as {kept}: "
                f"{error.strerror or error}. Choose a writable place with room."
            ) from error
        else:
            return kept


def _duplicate(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # the name is taken, or this is a memory stick, which has no links
        target.touch(0o600, exist_ok=False)
        try:
            shutil.copyfile(source, target)
        except OSError:
            target.unlink()
            raise


def _same_content(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second) or first.read_bytes() == second.read_bytes()
    except OSError:
        return False
