"""Earlier releases, from git, to measure and compare against."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
V0_1, V0_2 = "f9af471", "55f5c4e"


def unpack_release(commit: str, parent: Path) -> Path:
    """A folder in `parent` that holds that commit, with its C built as an install builds it."""
    if (folder := parent / commit).exists():
        return folder
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"This checkout lacks the released commit {commit}. Use a full clone.")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(build, cwd=folder, check=True, capture_output=True)
    if not any(folder.glob("edge_ad/*/*.so")):
        sys.exit(f"The C of {commit} did not build, so a comparison would flatter today's.")
    return folder


def environment_of(source: Path) -> dict[str, str]:
    """That of a process which is to import edge-ad from `source`."""
    return os.environ | {"PYTHONPATH": str(source)}
