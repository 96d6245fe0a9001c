"""A serial port that says why it cannot be opened and wakes its reader seldom."""

import contextlib
import errno
import os
import re
import stat
import time
from pathlib import Path
from typing import Protocol

import serial

from firmware_bridge.drivers.discovery import list_paths, ports_found
from firmware_bridge.drivers.driver import POLL_SECONDS
from firmware_bridge.errors import DeviceError, SettingsError

# Linux holds 4095 bytes for a terminal and then throttles the device, which may drop samples.
_KERNEL_BUFFER = 4095
_COMFORTABLE_BYTES = 3000
_SHORT_PAUSE = 0.03
_MOMENT = 0.005
_MAX_READ_BYTES = 2**18
# Where a simulator is, on a system without pseudo-terminals.
_LOOPBACK = re.compile(r"socket://127\.0\.0\.1:[0-9]{1,5}")


class Line(Protocol):
    """Bytes both ways. Reading never waits; once the other end has gone, it raises `OSError`."""

    def read(self, size: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> object: ...

    def close(self) -> None: ...


class Port:
    """The serial port at `path`, held exclusively, or else a `line` that is already open.

    Attributes
    ----------
    virtual : bool
        Whether a program is at its other end, which may play faster than real time.
    """

    def __init__(self, path: str, baud: int, line: Line | None = None) -> None:
        self.path = path
        self._line = line or _open(path, baud)
        self.virtual = _is_virtual(path)
        self._pause = _SHORT_PAUSE

    def read(self, seconds: float = POLL_SECONDS) -> bytes:
        """Everything that arrives in about `seconds`, fetched in as few wake-ups as is safe."""
        data, self._pause = bytearray(), min(self._pause, seconds)
        end = time.monotonic() + seconds - self._pause / 2
        while True:
            time.sleep(self._pause)
            try:
                part = self._take()
            except DeviceError:
                if data:  # The next read meets the failure again.
                    break
                raise
            data += part
            fill = max(len(part) / _COMFORTABLE_BYTES, 0.8)
            # Silence says nothing about the rate at which bytes will come after it.
            longest = seconds if part else max(self._pause, _SHORT_PAUSE)
            self._pause = min(max(self._pause / fill, 0.001), longest)
            if time.monotonic() >= end or len(data) >= _MAX_READ_BYTES:
                break
        return bytes(data)

    def read_soon(self) -> bytes:
        """The bytes that have arrived, or none after a moment."""
        if not (data := self._take()):
            time.sleep(_MOMENT)
        return data

    def _take(self) -> bytes:
        data = b""
        while len(data) < _MAX_READ_BYTES:
            try:
                part = self._line.read(_KERNEL_BUFFER)
            except OSError as error:
                if data:  # The next read meets the failure again.
                    break
                raise self._vanished(error) from error
            data += part
            if len(part) < _KERNEL_BUFFER // 2:
                break
        return data

    def write(self, data: bytes) -> None:
        """Send a command."""
        try:
            self._line.write(data)
        except OSError as error:
            raise self._vanished(error) from error

    def close(self) -> None:
        """Release the port."""
        with contextlib.suppress(OSError):
            self._line.close()

    def _vanished(self, error: OSError) -> DeviceError:
        if isinstance(error, DeviceError):
            return error
        return DeviceError(f"The port {self.path} vanished. Check the USB plug and cable.")


def names_a_port(text: str) -> bool:
    """Whether `text` looks like a serial port, and not like an address or a serial number."""
    return bool(re.search(r"/|^tty|^COM[0-9]+$", text, re.IGNORECASE))


def check_path(path: str) -> None:
    """Refuse what cannot be a serial port, without opening it."""
    if _LOOPBACK.fullmatch(path) or (os.name == "nt" and path.upper() in list_paths()):
        return
    try:
        mode = Path(path).stat().st_mode
    except OSError as error:
        raise DeviceError(f"{_explain(path, error)} {ports_found()}") from error
    if not stat.S_ISCHR(mode):
        raise SettingsError(
            f"{path} is a file or folder, not a serial port. "
            f"Give the board's port; `edge-ad predict` reads recordings. {ports_found()}"
        )


def _open(path: str, baud: int) -> serial.Serial:
    check_path(path)
    if holder := _holder(path):
        raise DeviceError(f"{path} is in use by {holder}. Close that first. {ports_found()}")
    try:
        return serial.serial_for_url(path, baud, timeout=0, write_timeout=2, exclusive=True)
    except OSError as error:
        raise DeviceError(f"{_explain(path, error)} {ports_found()}") from error
    except (ValueError, OverflowError) as error:
        raise SettingsError(f"{path} cannot run at {baud} baud: {error}") from error


def _explain(path: str, error: OSError) -> str:
    if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ENODEV, errno.ENXIO):
        if "/" not in path and os.name != "nt":
            return f"There is no port {path}. Give its full path, such as /dev/{path}."
        return f"There is no port {path}. Plug the board in, or choose another port."
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            f"No permission to open {path}. "
            "Run `sudo usermod -aG dialout $USER`, then log in again."
        )
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return f"{path} is in use by another program. Close that first."
    if error.errno in (errno.EHOSTDOWN, errno.EHOSTUNREACH):
        return f"Nothing answers on {path} over Bluetooth. Switch the headset on."
    return f"{path} does not work as a serial port ({error})."


def _is_virtual(path: str) -> bool:
    if _LOOPBACK.fullmatch(path):
        return True
    return os.name != "nt" and os.path.realpath(path).startswith(("/dev/pts/", "/dev/ttys"))


def _holder(path: str) -> str | None:
    """A program that has the port open. Many take no lock, and two readers each get half."""
    # Windows lets one program have a port. A pseudo-terminal's maker usually keeps both its ends.
    if os.name == "nt" or _is_virtual(path):
        return None
    device = Path(path).resolve()
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if any(link.readlink() == device for link in (process / "fd").iterdir()):
                name = (process / "comm").read_text(errors="replace").strip()
                return f"{name} (process {process.name})"
    return None
