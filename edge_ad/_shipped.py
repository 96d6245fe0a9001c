"""Finding the files that come with the package."""

from pathlib import Path
from typing import Literal


def data_folder(name: Literal["models", "calibration"]) -> Path:
    """Where shipped files are: inside the package, or beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / f"_{name}"
    return installed if installed.is_dir() else package.parent / name
