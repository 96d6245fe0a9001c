"""Finding the files that a header names. After a renaming, the name may be someone else's."""

from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

from edge_ad.errors import InputError, Quote


def companion(header: Path, named: str, suffix: str, notes: list[str]) -> Path | None:
    """The file that belongs to `header`, which calls it `named`; `suffix` is the usual one.

    One that shares the header's own name comes first. `notes` learn of any difference.

    Raises
    ------
    InputError
        If only the named file is there, and another header has the better claim to it.
    """
    written = PureWindowsPath(named.replace("$b", header.stem).replace("\0", ""))
    # Never outside the header's folder: an uploaded header could name anyone's samples.
    parts = [written.name] if written.anchor or ".." in written.parts else written.parts
    stated = _first(header.parent.joinpath(*parts), header.parent / written.name)
    own = _first(*_spellings(header, written.suffix or suffix))
    own = own or (None if stated else _first(*_spellings(header, suffix)))
    own = None if own and own.samefile(header) else own
    if own and written.name and written.name.lower() != own.name.lower() and stated != own:
        notes.append(f"The header names another file; {own.name}, which shares its name, was read.")
    if own or not stated:
        return own
    rival = _first(*_spellings(stated, header.suffix))
    if rival and not rival.samefile(header):
        raise InputError(
            f"{header} names ",
            Quote(stated.name),
            ", which belongs to ",
            Quote(rival.name),
            f" and may be another person's. Put its own {header.stem}{stated.suffix} beside it.",
        )
    if stated.stem != header.stem:
        notes.append(
            f"There is no {header.stem}{suffix}, so the file that the header names was read. "
            "Check that it is this person's."
        )
    return stated


def samples_file(header: Path, named: str, suffix: str, notes: list[str]) -> Path:
    """The `companion` that holds the samples, without which there is no recording."""
    if found := companion(header, named, suffix, notes):
        return found
    raise InputError(
        f"The samples of {header} belong in {header.stem}{suffix}. Put that file beside it."
    )


def _spellings(path: Path, suffix: str) -> Iterator[Path]:
    return (path.parent / f"{path.stem}{each}" for each in (suffix, suffix.lower(), suffix.upper()))


def _first(*paths: Path) -> Path | None:
    for path in paths:
        try:
            if path.is_file():
                return path
        except (OSError, ValueError):  # a damaged header gives no possible name
            continue
    return None
