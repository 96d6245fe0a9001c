"""The outcome of one check."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "warning", "failed", "skipped"]


@dataclass(frozen=True)
class Finding:
    """What `check` found. A warning or a failure has a `fix`.

    Attributes
    ----------
    site, ohms
        Of an electrode.
    device : bool
        Whether a failure lies with the board, and not with the install or the options.
    """

    check: str
    status: Status
    message: str
    fix: str | None = None
    site: str | None = None
    ohms: int | None = None
    device: bool = True

    def record(self) -> dict[str, object]:
        """Its line of JSON."""
        keys = ("check", "status", "message", "fix", "site", "ohms")
        return {"type": "check"} | {key: getattr(self, key) for key in keys}


def from_error(check: str, error: Exception, fix: str, status: Status = "failed") -> Finding:
    """An error's first sentence is the cause and the rest is the way out; failing that, `fix`."""
    cause, _, way_out = str(error).partition(". ")
    message = cause.removesuffix(".") + "."
    return Finding(check, status, message, way_out or fix, device=isinstance(error, OSError))
