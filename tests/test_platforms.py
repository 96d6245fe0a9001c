"""Installing on each platform, and running where POSIX's names are missing."""

import json
import platform
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest import mock

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def install(system, machine, bits, minor):
    """The runtime that pip would ask for, unless setup.py exits."""
    with (
        mock.patch.dict(sys.modules, setuptools=mock.MagicMock()),
        mock.patch.multiple(platform, system=lambda: system, machine=lambda: machine),
        mock.patch.multiple(sys, maxsize=2 ** (bits - 1) - 1, version_info=(3, minor, 0)),
    ):
        runpy.run_path(str(ROOT / "setup.py"))
    name = {"Windows": "win32"}.get(system, system.lower())
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (runtime,) = (
        f"{each.name}{each.specifier}"
        for each in map(Requirement, listed)
        if "lite" in each.name
        and each.marker.evaluate({"sys_platform": name, "platform_machine": machine})
    )
    return runtime


@pytest.mark.parametrize(
    ("where", "runtime"),
    [
        (("Linux", "aarch64", 64, 13), "ai-edge-litert>=1.2"),
        (("Linux", "armv7l", 32, 11), "tflite-runtime>=2.14"),
        (("Linux", "armv8l", 32, 11), "tflite-runtime>=2.14"),
        (("Darwin", "arm64", 64, 13), "ai-edge-litert>=1.2"),
        (("Darwin", "x86_64", 64, 11), "ai-edge-litert>=1.0.1"),
        (("Windows", "AMD64", 64, 13), "ai-edge-litert>=1.2"),
    ],
)
def test_each_platform_asks_for_one_runtime_that_exists_for_it(where, runtime):
    assert install(*where) == runtime


@pytest.mark.parametrize(
    ("where", "way_out"),
    [
        (("Linux", "aarch64", 32, 11), "linux32"),
        (("Linux", "aarch64", 32, 13), "Bookworm"),
        (("Linux", "armv7l", 32, 13), "Bookworm"),
        (("Linux", "armv6l", 32, 11), "64-bit"),
        (("Darwin", "x86_64", 64, 12), "Python 3.11"),
        (("Windows", "AMD64", 32, 12), "64-bit"),
    ],
)
def test_a_platform_without_a_runtime_is_told_the_way_out(where, way_out):
    with pytest.raises(SystemExit, match=way_out):
        install(*where)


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
