"""Failures that a user can act on. Each message names the cause and the way out."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """A file, option or model cannot be used."""


def require(module: str, *, extra: str) -> ModuleType:
    """Import an optional library, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        raise InputError(
            f"This needs {module}, which did not load ({error}). "
            f"In the edge-ad folder, run: pip install '.[{extra}]'"
        ) from error
