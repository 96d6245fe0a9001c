"""Builds the complexogram kernel. Everything else is declared in pyproject.toml."""

from setuptools import Extension, setup

SOURCES = "edge_ad/features/csrc"

setup(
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
