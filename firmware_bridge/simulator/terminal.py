"""The board's end of a pseudo-terminal, which a host opens like a serial port."""

import contextlib
import os
import select
import tty
from pathlib import Path

from firmware_bridge.errors import SettingsError


class Terminal:
    """A new pseudo-terminal, reachable at `path`: `link` if given, else its own name."""

    def __init__(self, link: Path | None) -> None:
        self._link = link
        # A killed simulator leaves a dangling link, whose target may be the very one made next.
        stale = link is not None and link.is_symlink() and not link.exists()
        self._board, host = os.openpty()
        tty.setraw(host)
        self._name = os.ttyname(host)
        os.close(host)  # Only then does the board's end show whether a host is there.
        os.set_blocking(self._board, False)
        self._poll = select.poll()
        self._poll.register(self._board)
        self.path = str(link or self._name)
        if link is None:
            return
        try:
            if stale and str(link.readlink()).startswith(("/dev/pts/", "/dev/ttys")):
                link.unlink()
            link.symlink_to(self._name)
        except OSError as error:
            os.close(self._board)
            raise SettingsError(
                f"Cannot make the link {link}: {error.strerror}. Choose another --link."
            ) from error

    def wait(self, seconds: float, *, to_write: bool) -> None:
        """Wait for a command, or for room if `to_write`. Without a host there is no waiting."""
        self._poll.modify(self._board, select.POLLIN | (select.POLLOUT if to_write else 0))
        self._poll.poll(seconds * 1000)

    def has_host(self) -> bool:
        """Whether a program has the port open."""
        return not any(events & select.POLLHUP for _, events in self._poll.poll(0))

    def read(self) -> bytes:
        """What the host has sent, if anything."""
        try:
            return os.read(self._board, 4096)
        except OSError:
            return b""

    def write(self, data: bytes) -> int:
        """Send as much as fits, and return how much that was."""
        try:
            return os.write(self._board, data)
        except OSError:
            return 0

    def close(self) -> None:
        """Make the port vanish."""
        with contextlib.suppress(OSError):
            if self._link is not None and str(self._link.readlink()) == self._name:
                self._link.unlink()
        os.close(self._board)
