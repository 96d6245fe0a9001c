"""Installing on each platform, and running where POSIX's names are missing."""

import json
import platform
import runpy
import subprocess
import sys
from contextlib import chdir
from functools import partialmethod
from pathlib import Path
from unittest import mock

import pytest
import setuptools
from packaging.markers import Marker
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def markers_of(system, machine, minor):
    name = {"Windows": "win32"}.get(system, system.lower())
    return {"sys_platform": name, "platform_machine": machine, "python_version": f"3.{minor}"}


def run_setup(system, machine, bits, minor, libc="glibc"):
    """What setup.py tells setuptools there."""
    evaluate = partialmethod(Marker.evaluate, markers_of(system, machine, minor))
    with (
        chdir(ROOT),
        mock.patch.object(setuptools, "setup") as setup,
        mock.patch.object(Marker, "evaluate", evaluate),
        mock.patch.multiple(platform, system=lambda: system, libc_ver=lambda: (libc, "")),
        mock.patch.object(sys, "maxsize", 2 ** (bits - 1) - 1),
    ):
        runpy.run_path("setup.py")
    return setup.call_args.kwargs


def asked_for(options, system, machine, minor):
    """The requirements that pip takes there, but for those that it takes everywhere."""
    return {
        f"{each.name}{each.specifier}"
        for each in map(Requirement, options["install_requires"])
        if each.marker and each.marker.evaluate(markers_of(system, machine, minor))
    }


LITERT = {"ai-edge-litert>=1.2"}
TFLITE_RUNTIME = {"tflite-runtime>=2.14", "numpy<2"}
PLATFORMS = {
    "64-bit Trixie": (("Linux", "aarch64", 64, 13), LITERT),
    "a Linux PC": (("Linux", "x86_64", 64, 14), LITERT),
    "Apple silicon": (("Darwin", "arm64", 64, 13), LITERT),
    "Windows": (("Windows", "AMD64", 64, 13), LITERT),
    "Windows on ARM": (("Windows", "ARM64", 64, 13), LITERT),
    "an Intel Mac": (("Darwin", "x86_64", 64, 11), {"ai-edge-litert>=1.0.1", "numpy<2"}),
    "32-bit Bookworm": (("Linux", "armv7l", 32, 11), TFLITE_RUNTIME),
    "32-bit Bookworm, 64-bit kernel": (("Linux", "aarch64", 32, 11), TFLITE_RUNTIME),
    "32-bit Bookworm, under linux32": (("Linux", "armv8l", 32, 11), TFLITE_RUNTIME),
    "32-bit Trixie": (("Linux", "armv7l", 32, 13), set()),
    "32-bit Trixie, 64-bit kernel": (("Linux", "aarch64", 32, 13), set()),
    "a Pi Zero": (("Linux", "armv6l", 32, 11), set()),
    "32-bit x86, 64-bit kernel": (("Linux", "x86_64", 32, 11), set()),
    "32-bit Windows": (("Windows", "AMD64", 32, 11), set()),
    "an Intel Mac, newer Python": (("Darwin", "x86_64", 64, 12), set()),
    "a Python newer than LiteRT": (("Linux", "aarch64", 64, 15), set()),
    "musl": (("Linux", "aarch64", 64, 13, ""), set()),
    "RISC-V": (("Linux", "riscv64", 64, 13), set()),
}


@pytest.mark.parametrize(("where", "runtime"), PLATFORMS.values(), ids=PLATFORMS)
def test_each_platform_gets_a_runtime_that_exists_for_it_or_else_must_build_the_core(
    where, runtime
):
    system, machine, _, minor, *_ = where
    options = run_setup(*where)
    assert asked_for(options, system, machine, minor) == runtime
    required = [each.name for each in options["ext_modules"] if not each.optional]
    assert required == ([] if runtime else ["edge_ad.core._core"])


@pytest.mark.parametrize(
    ("built_on", "installed_on", "runtime"),
    [
        (("Linux", "aarch64", 32, 11), ("Linux", "armv7l", 13), set()),
        (("Linux", "armv7l", 32, 13), ("Linux", "aarch64", 11), TFLITE_RUNTIME),
        (("Linux", "aarch64", 64, 15), ("Linux", "aarch64", 11), LITERT),
        (("Darwin", "arm64", 64, 11), ("Darwin", "x86_64", 13), set()),
    ],
)
def test_a_wheel_asks_for_the_runtime_of_the_place_where_it_is_installed(
    built_on, installed_on, runtime
):
    assert asked_for(run_setup(*built_on), *installed_on) == runtime


@pytest.fixture
def build_without_a_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", str(tmp_path / "no-compiler"))
    monkeypatch.chdir(ROOT)

    def build(name):
        options = run_setup(*PLATFORMS[name][0])
        project = setuptools.Distribution({"ext_modules": options["ext_modules"]})
        command = options["cmdclass"]["build_ext"](project)
        command.build_lib = command.build_temp = str(tmp_path)
        command.ensure_finalized()
        command.run()

    return build


@pytest.mark.parametrize("name", ["64-bit Trixie", "32-bit Bookworm, 64-bit kernel"])
def test_with_a_runtime_no_compiler_is_needed(build_without_a_compiler, name, tmp_path):
    build_without_a_compiler(name)
    assert not list(tmp_path.rglob("*.so"))


@pytest.mark.parametrize(
    ("name", "way_out"),
    [
        ("a Pi Zero", "apt install build-essential python3-dev"),
        ("an Intel Mac, newer Python", "xcode-select"),
        ("32-bit Windows", "64-bit Python"),
    ],
)
def test_with_neither_the_install_stops_and_gives_the_way_out(
    build_without_a_compiler, name, way_out
):
    with pytest.raises(SystemExit, match=way_out):
        build_without_a_compiler(name)


# The libraries choose their back ends first, since they would choose others on Windows itself.
WITHOUT_POSIX = """
import os, select, signal, sys
import click, matplotlib, mne, scipy.signal, serial.tools.list_ports, subprocess
serial.tools.list_ports.comports = list
for name in "fcntl grp pty pwd resource termios tty".split():
    sys.modules[name] = None
for module, names in {
    os: "fchmod fork geteuid getpgrp getuid openpty pread pwrite sched_getaffinity tcgetpgrp",
    select: "poll",
    signal: "SIGCONT SIGHUP SIGKILL SIGPIPE SIGSTOP SIGTSTP SIGWINCH",
}.items():
    for name in names.split():
        delattr(module, name)

from bridge.rig import simulated
from edge_ad.cli import main
from firmware_bridge.simulator.synthetic import synthetic_eeg

def run(*arguments):
    assert not main([*arguments, "--json"], standalone_mode=False)

run("demo")
run("doctor")
run("bench", "--model", "spectral", "--epochs", "1")
with simulated("cyton-daisy", samples=synthetic_eeg(10, 250)) as port:
    run("stream", "--port", port, "--duration", "5", "--record", sys.argv[1])
run("predict", sys.argv[1])
"""


def test_the_commands_run_without_the_names_that_windows_lacks(tmp_path):
    script = f"import sys; sys.path.append({str(ROOT / 'tests')!r})\n{WITHOUT_POSIX}"
    command = [sys.executable, "-c", script, tmp_path / "rest.bdf"]
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stderr
    lines = [json.loads(line) for line in outcome.stdout.splitlines()]
    _, _, live, stored = (line for line in lines if line["type"] == "result")
    assert live["source"].startswith("socket://127.0.0.1:")
    assert stored["epochs_used"] == live["epochs_used"] > 0
    assert {"check", "benchmark"} <= {line["type"] for line in lines}
