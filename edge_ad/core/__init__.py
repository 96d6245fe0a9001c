"""The native engine: the C core in `csrc`, its binding, and the making of its plans."""

import importlib


class Unsupported(ValueError):
    """The core cannot run this, so NumPy or LiteRT takes over."""


def _fastest_path() -> str | None:
    try:
        return str(importlib.import_module(f"{__name__}._core").paths()[0])
    except ImportError:
        return None


# The inner loops in use: "avx2", "neon" or "portable". None in an install made without a compiler.
PATH = _fastest_path()
