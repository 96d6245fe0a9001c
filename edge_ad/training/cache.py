"""Where features and folds are kept between runs. Anything in it can be deleted."""

import hashlib
import os
from functools import cache
from pathlib import Path

import msgspec


def cache_folder() -> Path:
    """`EDGE_AD_CACHE`, or `edge-ad` in the user's cache folder."""
    if chosen := os.environ.get("EDGE_AD_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edge-ad"


def digest(*parts: object) -> str:
    """A short name for a combination of JSON-like values."""
    return hashlib.sha256(msgspec.json.encode(parts, order="sorted")).hexdigest()[:24]


@cache
def code_digest(*patterns: str) -> str:
    """A name for the source files matching `patterns`, so that an upgrade drops stale results."""
    package = Path(__file__).parents[1]
    files = sorted(file for pattern in patterns for file in package.glob(pattern))
    return digest([file.read_bytes() for file in files])
