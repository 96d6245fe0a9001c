"""Failures that a user can act on. Each message names the cause and the way out."""

import importlib
from types import ModuleType
from typing import NamedTuple

WITHHELD = "[withheld]"


class Quote(NamedTuple):
    """Words from inside a file, which could name a person, and what a page shows instead."""

    text: str
    public: str = WITHHELD


class InputError(ValueError):
    """A file, option or model cannot be used.

    The message is its `parts` end to end. Another error among them passes on its fields.

    Attributes
    ----------
    public : str
        The message without what it quotes, for a page that gets passed on.
    option : str or None
        The reading option that would mend it: sfreq, channels or unit.
    """

    def __init__(self, *parts: object, option: str | None = None) -> None:
        quoting = Quote | InputError
        super().__init__("".join(p.text if isinstance(p, Quote) else str(p) for p in parts))
        self.public: str = "".join(p.public if isinstance(p, quoting) else str(p) for p in parts)
        inner = (part.option for part in parts if isinstance(part, InputError))
        self.option: str | None = option or next(inner, None)


def require(module: str, *, extra: str) -> ModuleType:
    """Import an optional library, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        raise InputError(
            f"This needs {module}, which did not load ({error}). "
            f"In the edge-ad folder, run: pip install '.[{extra}]'"
        ) from error
