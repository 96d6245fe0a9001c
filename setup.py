"""Checks the platform, finds what is shipped, and builds the C code. See also pyproject.toml."""

import platform
import sys
from pathlib import Path

from setuptools import Extension, find_namespace_packages, setup

DATA = {"edge_ad._calibration": "calibration", "edge_ad._models": "models"}


def obstacle(system: str, machine: str, *, is_64_bit: bool, python: tuple[int, int]) -> str | None:
    """Why no TFLite runtime installs here, and the way out. pip alone would only list versions."""
    if system == "Darwin" and machine == "x86_64" and python > (3, 11):
        return (
            "On an Intel Mac the TFLite runtime exists for Python 3.11 only. Install with that; "
            "on Apple silicon, use an arm64 Python instead."
        )
    if is_64_bit:
        return None
    if system != "Linux" or machine not in ("armv7l", "armv8l", "aarch64"):
        return f"There is no TFLite runtime for 32-bit Python on {machine}. Use a 64-bit one."
    better = "Install Raspberry Pi OS (64-bit), or"
    if python > (3, 11):
        return (
            "On 32-bit ARM the TFLite runtime exists for Python 3.11 only, and Trixie's is newer. "
            f"{better} the 32-bit Bookworm."
        )
    if machine == "aarch64":
        return (
            "This is a 32-bit system on a 64-bit kernel, so pip seeks the wrong TFLite runtime. "
            f"{better} run `pip install --upgrade pip` and then this command again with `linux32` "
            "in front."
        )
    return None


def extension(name: str) -> Extension:
    """The module `name`, from all the C in its package."""
    package = Path(*name.split(".")).parent
    return Extension(
        name,
        sources=sorted(path.as_posix() for path in package.rglob("*.c")),
        depends=sorted(path.as_posix() for path in package.rglob("*.h")),
        include_dirs=[(package / "csrc").as_posix()],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        # No -march: wider vectors are chosen at run time, so a wheel runs on any CPU.
        extra_compile_args=["-std=c11", "-O3", "-ffp-contract=fast", "-fvisibility=hidden"],
        libraries=["m"],
        py_limited_api=True,
        optional=True,  # without a compiler, the NumPy versions take over
    )


if problem := obstacle(
    platform.system(),
    platform.machine(),
    is_64_bit=sys.maxsize > 2**32,
    python=sys.version_info[:2],
):
    sys.exit(f"edge-ad cannot be installed here. {problem}")

setup(
    # Every folder and file of the two packages is shipped, so a new one cannot be forgotten.
    packages=[
        *find_namespace_packages(include=["edge_ad*", "firmware_bridge*"], exclude=["*.csrc"]),
        *DATA,
    ],
    package_dir=DATA,
    package_data={"": ["*"]},
    exclude_package_data={"": ["*.so"]},  # left by an editable install
    ext_modules=[
        extension("edge_ad.core._core"),
    ],
    include_package_data=False,  # the C sources go in the source archive, not the wheel
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
