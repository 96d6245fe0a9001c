"""Describing the computer that a benchmark runs on."""

import contextlib
import ctypes
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

from edge_ad.benchmark.records import Machine
from edge_ad.core.complexogram import kernel_path
from edge_ad.runtime.classifiers.interpreter import runtime_name

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

# The Raspberry Pi firmware's flags: bits 0-3 hold now, bits 16-19 have held since boot.
_THROTTLING = ("under-voltage", "frequency capped", "throttled", "soft temperature limit")
_SINCE_BOOT = 16


def describe_machine(root: Path = Path("/")) -> Machine:
    """This computer as it is now; `root` is where to look for /proc and /sys."""
    named = re.search(r"^model name\s*: (.+)$", _text(root / "proc/cpuinfo"), re.MULTILINE)
    return Machine(
        cpu=_text(root / "proc/device-tree/model") or (named[1] if named else platform.machine()),
        cores=os.cpu_count() or 1,
        threads=1,
        vector_path=kernel_path(),
        runtime=runtime_name(),
        throttling=_throttling(root),
    )


def peak_memory_mb() -> float:
    """The most that this process has held resident."""
    # On Linux getrusage would include the peak of the process that launched this one.
    if found := re.search(r"VmHWM:\s*(\d+)", _text(Path("/proc/self/status"))):
        return int(found[1]) * 1024 / 1e6
    if sys.platform == "win32":
        # PROCESS_MEMORY_COUNTERS: two 32-bit fields, then eight sizes, of which this is the first.
        counters = (ctypes.c_size_t * 10)()
        this_process = ctypes.c_void_p(-1)
        ctypes.windll.psapi.GetProcessMemoryInfo(this_process, counters, ctypes.sizeof(counters))
        return counters[8 // ctypes.sizeof(ctypes.c_size_t)] / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _throttling(root: Path) -> tuple[str, ...] | None:
    report = _text(root / "sys/devices/platform/soc/soc:firmware/get_throttled")
    if not report:
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            command = ["vcgencmd", "get_throttled"]
            report = subprocess.run(command, capture_output=True, text=True, timeout=5).stdout
    found = re.fullmatch(r"(?:throttled=0x)?([0-9a-fA-F]+)\s*", report)
    if not found:
        return None
    flags = int(found[1], 16)
    return tuple(
        f"{name} now" if flags >> bit & 1 else f"{name} since boot"
        for bit, name in enumerate(_THROTTLING)
        if (flags | flags >> _SINCE_BOOT) >> bit & 1
    )


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip("\0\n ")
    except OSError:
        return ""
