"""Earlier releases, from git, to measure and compare against."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
V0_1, V0_2 = "f9af471", "55f5c4e"


def unpack_release(commit: str, parent: Path) -> Path:
    """A folder in `parent` in which that commit is installed, without its dependencies."""
    if (folder := parent / commit).exists():
        return folder
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"This checkout lacks the released commit {commit}. Use a full clone.")
    (source := parent / f"{commit}-source").mkdir()
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    install = [sys.executable, "-m", "uv", "pip", "install", "-q", "--python", sys.executable]
    subprocess.run([*install, "--no-deps", "--target", str(folder), str(source)], check=True)
    if not any(folder.glob("edge_ad/*/*.so")):
        sys.exit(f"The C of {commit} did not build, so a comparison would flatter today's.")
    return folder


def environment_of(source: Path) -> dict[str, str]:
    """That of a process which is to import edge-ad from `source`."""
    return os.environ | {"PYTHONPATH": str(source)}
