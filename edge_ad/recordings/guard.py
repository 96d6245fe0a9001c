"""Keeping a library's exceptions and warnings about a damaged file from reaching the user."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.sites import printable


@contextmanager
def file_access(source: str) -> Iterator[None]:
    """Report a file that cannot be opened, or that vanishes while it is read."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from error


@contextmanager
def library_reading(source: str, kind: str) -> Iterator[None]:
    """Run another library's parser, which may raise anything at all on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(
            f"{source} is damaged or too large for this machine's memory. Export it as EDF."
        ) from error
    except Exception as error:
        detail = printable(str(error))[:200].rstrip(".") or type(error).__name__
        raise InputError(
            f"{source} is damaged, or cannot be read as {kind} (",
            Quote(detail),
            "). Copy it again with any files that belong to it, or export it as EDF.",
        ) from error
