"""The simulator's switches: things that go wrong between a real board and its host."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from firmware_bridge.errors import SettingsError
from firmware_bridge.protocols.framing import COUNTER_PERIOD, FOOTER, HEADER

_STEADY = (
    *("footers", "split", "markers", "junk", "streaming", "stale", "no-board"),
    *("firmware-2", "left-fast"),
)
_TIMED = ("stall", "restart", "lose-1", "lose-256", "dropout", "silent", "unplug", "vanish")
_FAULTS = _STEADY + _TIMED

# How the names of the boards begin that can have a fault, unless all can.
_ONLY = {
    **dict.fromkeys(
        ("footers", "stale", "no-board", "restart", "firmware-2", "left-fast"), ("cyton",)
    ),
    **dict.fromkeys(("split", "junk"), ("cyton", "freeeeg32", "unicorn", "text")),
    "markers": ("cyton", "freeeeg32", "pieeg"),
    "streaming": ("cyton", "unicorn"),
}
_DEFAULT_SECONDS = 10.0


def parse_faults(switches: Iterable[str], board: str) -> dict[str, float]:
    """From `NAME` or `NAME@SECONDS` to the signal time at which each strikes, inf if always on."""
    faults = {}
    for switch in switches:
        name, at, when = switch.partition("@")
        if name not in _FAULTS:
            raise SettingsError(f"Unknown fault {name!r}. Give one of {', '.join(_FAULTS)}.")
        if not board.startswith(_ONLY.get(name, "")):
            raise SettingsError(f"A {board} board cannot have the fault {name}.")
        if name in faults:
            raise SettingsError(f"Give the fault {name} once.")
        if name not in _TIMED:
            if at:
                raise SettingsError(f"The fault {name} is always on. Omit @{when}.")
            faults[name] = math.inf
        elif at and not when.replace(".", "", 1).isdecimal():
            raise SettingsError(f"Give the time in seconds, as in {name}@12.5, not {switch!r}.")
        else:
            faults[name] = float(when) if at else _DEFAULT_SECONDS
    return faults


class Mangler:
    """Does to packets what the faults that act on bytes call for."""

    def __init__(self, faults: Mapping[str, float], n_values: int) -> None:
        self._faults = faults
        self._n_values = n_values
        self._rng = np.random.default_rng(0)
        self._count = 0
        self._to_lose = 0

    def lose(self, fault: str) -> None:
        """Drop the next packets, as `lose-1` or `lose-256` does."""
        self._to_lose += 1 if fault == "lose-1" else COUNTER_PERIOD

    def pieces(self, packets: list[bytes]) -> list[bytes]:
        """What to write to the port, one write a piece."""
        lost = min(self._to_lose, len(packets))
        self._to_lose -= lost
        if not self._faults.keys() & {"footers", "markers", "junk", "split"}:
            return [b"".join(packets[lost:])]
        pieces = [piece for packet in packets[lost:] for piece in self._mangle(bytearray(packet))]
        return pieces if "split" in self._faults else [b"".join(pieces)]

    def _mangle(self, packet: bytearray) -> tuple[bytes, bytes]:
        self._count += 1
        if "footers" in self._faults:
            packet[-1] = FOOTER + self._count % 7
        if "markers" in self._faults and any(packet[2:-1]):
            lowest = slice(4, 2 + 3 * self._n_values, 3)
            packet[lowest] = bytes([FOOTER, HEADER]) * (self._n_values // 2)
        cut = self._count % len(packet)
        if "junk" in self._faults and self._count % 10 == 0:
            if packet[0] == HEADER:
                packet += bytes([HEADER, FOOTER]) + self._rng.bytes(int(self._rng.integers(40)))
            else:
                packet += b"\r\n# a remark, 1, 2\r\n"
        return bytes(packet[:cut]), bytes(packet[cut:])
