"""Finds what is shipped, and builds the complexogram kernel. The rest is in pyproject.toml."""

from setuptools import Extension, find_namespace_packages, setup

SOURCES = "edge_ad/features/csrc"
DATA = {"edge_ad._calibration": "calibration", "edge_ad._models": "models"}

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
        Extension(
            "edge_ad.features._kernel",
            sources=[f"{SOURCES}/module.c", f"{SOURCES}/kernel.c"],
            depends=[f"{SOURCES}/kernel.h", f"{SOURCES}/lanes.h"],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            # No -march: wider vectors are chosen at run time, so a wheel runs on any CPU.
            extra_compile_args=["-std=c11", "-O3", "-ffp-contract=fast", "-fvisibility=hidden"],
            libraries=["m"],
            py_limited_api=True,
            optional=True,  # without a compiler, the NumPy version takes over
        )
    ],
    include_package_data=False,  # the C sources go in the source archive, not the wheel
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
