"""The board's end of whatever a host reaches it by."""

import contextlib
import select
import socket
from pathlib import Path
from typing import Protocol

from firmware_bridge.errors import SettingsError


class Link(Protocol):
    """What a host finds at `path`."""

    path: str

    def wait(self, seconds: float, *, to_write: bool) -> None:
        """Wait for a command, or for room if `to_write`."""

    def has_host(self) -> bool:
        """Whether a program is connected."""

    def read(self) -> bytes:
        """What the host has sent, if anything."""

    def write(self, data: bytes) -> int:
        """Send as much as fits, and return how much that was."""

    def close(self) -> None:
        """Vanish."""


def open_port(path: Path | None) -> Link:
    """A pseudo-terminal, linked from `path` if given; or where there are none, a `Loopback`."""
    try:
        from firmware_bridge.simulator.terminal import Terminal
    except ImportError:
        if path is not None:
            raise SettingsError(
                "--link needs pseudo-terminals, which Windows lacks. Omit it."
            ) from None
        return Loopback()
    return Terminal(path)


class Loopback:
    """A TCP port for one host at a time, reachable from this computer only."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._host: socket.socket | None = None
        self.path = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def wait(self, seconds: float, *, to_write: bool) -> None:
        if self._host is not None:
            select.select([self._host], [self._host] * to_write, [], seconds)
        elif select.select([self._server], [], [], seconds)[0]:
            self._host = self._server.accept()[0]
            self._host.setblocking(False)

    def has_host(self) -> bool:
        return self._host is not None

    def read(self) -> bytes:
        if self._host is None:
            return b""
        with contextlib.suppress(ConnectionError):
            try:
                if data := self._host.recv(4096):
                    return data
            except BlockingIOError:
                return b""
        self._hang_up()
        return b""

    def write(self, data: bytes) -> int:
        try:
            return self._host.send(data) if self._host else 0
        except OSError:
            return 0

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._host is not None:
            self._host.close()
        self._host = None
