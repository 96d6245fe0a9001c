"""Chooses the dependencies, finds what is shipped, and builds the C. See also pyproject.toml."""

import platform
import sys
from pathlib import Path

from packaging.markers import Marker
from setuptools import Extension, find_namespace_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

DATA = {"edge_ad._calibration": "calibration", "edge_ad._models": "models"}
EVERYWHERE = [
    "click>=8.2",
    "jinja2>=3.1",
    "matplotlib>=3.8",
    "mne>=1.9",
    "msgspec>=0.19",
    "numpy>=1.26",
    "pillow>=10",
    "pyserial>=3.5",
    "rich>=13.7",
    "scipy>=1.11",
]
NEWEST_LITERT_PYTHON = "3.14"


def on(system: str, *machines: str) -> str:
    any_machine = " or ".join(f"platform_machine == '{machine}'" for machine in machines)
    return f"(sys_platform == '{system}' and ({any_machine}))"


def runtime_requirements() -> list[tuple[str, str]]:
    """A TFLite runtime and what it needs, each with the marker of where it has a wheel.

    One wheel of ours serves many Pythons, so markers decide all that they can. They cannot see the
    C library, and they name the kernel's machine, which is aarch64 for a 32-bit system on a Pi 4.
    Those two are decided here. A wheel's tag fixes both, so its metadata is right wherever it fits.
    """
    if platform.system() == "Linux" and platform.libc_ver()[0] != "glibc":
        return []
    # The runtimes of 32-bit ARM and Intel Macs ended at Python 3.11 and NumPy 1.
    if sys.maxsize < 2**32:
        arm = f"{on('linux', 'armv7l', 'armv8l', 'aarch64')} and python_version < '3.12'"
        return [("tflite-runtime>=2.14", arm), ("numpy<2", arm)]
    intel_mac = f"{on('darwin', 'x86_64')} and python_version < '3.12'"
    systems = on("linux", "x86_64", "aarch64"), on("darwin", "arm64"), on("win32", "AMD64", "ARM64")
    current = f"({' or '.join(systems)}) and python_version <= '{NEWEST_LITERT_PYTHON}'"
    return [
        ("ai-edge-litert>=1.2", current),
        ("ai-edge-litert>=1.0.1", intel_mac),
        ("numpy<2", intel_mac),
    ]


def extension(name: str, *, optional: bool) -> Extension:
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
        optional=optional,
    )


WAY_OUT = {
    "Darwin": "Run `xcode-select --install`",
    "Windows": f"Switch to a 64-bit Python, version {NEWEST_LITERT_PYTHON} or older",
}.get(
    platform.system(),
    "Get GCC and Python's headers (on a Pi, run `sudo apt install build-essential python3-dev`)",
)


class BuildOrExplain(build_ext):
    """Gives the way out when an extension that is not optional fails to build."""

    def run(self) -> None:
        try:
            super().run()
        except (BaseError, CCompilerError):
            sys.exit(
                "edge-ad could not run a model here: LiteRT has no wheel for this Python, and the "
                f"C core did not compile.\n{WAY_OUT}, and install edge-ad again."
            )


runtime = runtime_requirements()
has_runtime = any(Marker(marker).evaluate() for _, marker in runtime)

setup(
    install_requires=[*EVERYWHERE, *(f"{package}; {marker}" for package, marker in runtime)],
    # Every folder and file of the two packages is shipped, so a new one cannot be forgotten.
    packages=[
        *find_namespace_packages(
            include=["edge_ad*", "firmware_bridge*"], exclude=["*.binding", "*.__pycache__"]
        ),
        *DATA,
    ],
    package_dir=DATA,
    package_data={"": ["*"]},
    exclude_package_data={"": ["*.so"]},  # left by an editable install
    # Without a compiler the Python references take over, but the core's needs a TFLite runtime.
    ext_modules=[
        extension("edge_ad.core._core", optional=has_runtime),
        extension("firmware_bridge.protocols._cyton", optional=True),
    ],
    cmdclass={"build_ext": BuildOrExplain},
    include_package_data=False,  # `export` needs the core's C, but the bindings' is left out
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
