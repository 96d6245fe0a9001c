"""What a model takes on a Cortex-M4F, measured by building its firmware and running it in QEMU."""

import json
import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from edge_ad._quiet import quiet_stderr
from edge_ad.errors import InputError
from edge_ad.export.firmware import firmware
from edge_ad.export.folder import write_folder
from edge_ad.export.subject import Subject
from edge_ad.recordings.live.playback import synthetic_signal
from edge_ad.recordings.sites import site_of
from edge_ad.runtime.bundle import Bundle
from firmware_bridge.simulator.board import Simulator
from firmware_bridge.simulator.firmware import make_firmware
from firmware_bridge.wiring import UNUSED

_TOOLS = ("make", "arm-none-eabi-gcc", "arm-none-eabi-size", "qemu-system-arm")
_LEAST_SECONDS = 20
_PATIENCE_SECONDS = 900


class Footprint(Struct, frozen=True, kw_only=True, tag="footprint"):
    """docs/formats.md describes the fields."""

    model: str
    target: str = "cortex-m4"
    board: str
    channels: int
    ram_bytes: int
    stack_bytes: int
    flash_bytes: int
    instructions_per_second: int
    tflite_micro_arena_bytes: int | None


def check_tools() -> None:
    """Refuse to begin without the cross compiler or the emulator."""
    if missing := [tool for tool in _TOOLS if not shutil.which(tool)]:
        raise InputError(
            f"Measuring a Cortex-M4 needs {', '.join(missing)}. On Debian, run: sudo apt install "
            "make gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm"
        )


def measure(subject: Subject) -> Footprint:
    """Screen synthetic EEG from a simulated board, with the interrupts and printing counted in."""
    files, inputs = firmware(subject), subject.inputs
    epoch = subject.model.manifest.frontend.epoch_seconds
    seconds = epoch * max(2, round(_LEAST_SECONDS / epoch))
    board = make_firmware(str(inputs.board), [site_of(label) or UNUSED for label in inputs.labels])
    signal = synthetic_signal(board.sites, board.sfreq, slowed=False, seconds=seconds + 5)
    # The emulator's clock is not the simulator's, so a pause says nothing.
    settings = [f"SECONDS={seconds + 0.1}", "DEFINES=-DREPORT_USAGE=1 -DPAUSE_MS=100000"]
    with tempfile.TemporaryDirectory() as scratch:
        write_folder(files, folder := Path(scratch))
        _run(folder, "make", "-s", f"-j{os.cpu_count() or 1}", *settings)
        text, data, bss = map(int, _run(folder, "arm-none-eabi-size", "screener.elf").split()[6:9])
        with Simulator(board, signal, speed=50).in_background() as port:
            counting = f"BOARD={port}", "QEMU_FLAGS=-icount shift=0"
            printed = _run(folder, "make", "-s", "run", *settings, *counting)
    *_, result, usage = map(json.loads, printed.splitlines())
    if usage["type"] != "usage" or result["type"] != "result":
        raise InputError(f"The firmware of {subject.model.name} failed in QEMU: {printed[-400:]}")
    if result["epochs_used"] != round(seconds / epoch):
        raise InputError(
            f"{subject.model.name} rejected some of the synthetic EEG, so a count would be too low."
        )
    return Footprint(
        model=subject.model.name,
        board=str(inputs.board),
        channels=len(subject.wired.montage.wiring.picks),
        ram_bytes=data + bss,
        stack_bytes=usage["stack_bytes"],
        flash_bytes=text + data,
        instructions_per_second=round(usage["instructions"] / seconds),
        tflite_micro_arena_bytes=tflite_micro_arena(subject.model.bundle),
    )


def tflite_micro_arena(bundle: Bundle) -> int | None:
    """The least arena in which TFLite Micro loads each graph here; None if it is not installed."""
    try:
        from tflite_micro.python.tflite_micro.runtime import Interpreter
    except ImportError:
        return None

    def loads(graph: bytes, n_bytes: int) -> bool:
        with suppress(RuntimeError), quiet_stderr():
            return bool(Interpreter.from_bytes(graph, arena_size=n_bytes))
        return False

    graphs = [content for name, content in bundle.files.items() if name.endswith(".tflite")]
    too_little, enough = 1024, 1 << 26  # with less, it can crash instead of refusing
    while enough - too_little > 16:
        middle = (too_little + enough) // 2
        if all(loads(graph, middle) for graph in graphs):
            enough = middle
        else:
            too_little = middle
    return enough if enough < 1 << 26 else None


def _run(folder: Path, *command: str) -> str:
    # The settings of a `make` that started us must not reach this one.
    environment = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_PATIENCE_SECONDS,
        )
    except subprocess.TimeoutExpired as error:
        raise InputError(f"`{command[0]}` did not finish. Try again on an idle machine.") from error
    if done.returncode:
        raise InputError(f"Building or running the firmware failed: {done.stderr.strip()[-600:]}")
    return done.stdout
