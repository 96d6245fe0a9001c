"""A Ganglion with firmware 3 behind its BLED112 dongle, as far as BrainFlow's driver asks."""

import struct
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.protocols.framing import to_counts
from firmware_bridge.simulator.device import Firmware

_RAIL = 1.2e6 / 1.5 / 51
_BITS = 19
_NAME = b"Ganglion 1.3 (0000)"  # BrainFlow tells the firmware by its length and the 3.
_RECEIVE, _NOTIFY, _SEND = 0x19, 0x1A, 0x1C
_ATTRIBUTES = {
    _RECEIVE: UUID("2d30c082-f39f-4ce6-923f-3484ea480596").bytes[::-1],
    _NOTIFY: b"\x02\x29",
    _SEND: UUID("2d30c083-f39f-4ce6-923f-3484ea480596").bytes[::-1],
}


def _event(group: int, number: int, fields: bytes, tail: bytes | None = None) -> bytes:
    """An event of the dongle's protocol, BGAPI. A `tail` is preceded by its length."""
    payload = fields if tail is None else fields + bytes([len(tail)]) + tail
    return bytes([0x80, len(payload), group, number]) + payload


_COMPLETED = _event(4, 1, bytes(5))


class GanglionFirmware(Firmware):
    """Sends two samples a packet, numbered 100 to 199."""

    sfreq = 200.0
    usual = ("T5", "T6", "O1", "O2")
    n_values = len(usual)
    streaming = False
    dc_coupled = False
    _options = " --board ganglion"

    def __init__(self) -> None:
        self._commands = b""
        self._values: list[int] = []
        self._count = 0

    def power_cycle(self) -> None:
        self.streaming = False

    def begin(self) -> bytes:
        self._values = []
        return b""

    def receive(self, data: bytes) -> bytes:
        self._commands += data
        reply = b""
        while len(self._commands) >= 4 and len(self._commands) >= (end := 4 + self._commands[1]):
            command, self._commands = self._commands[:end], self._commands[end:]
            reply += self._obey(command[2], command[3], command[4:])
        return reply

    def _obey(self, group: int, number: int, payload: bytes) -> bytes:
        match group, number:
            case 0, 0:  # reset
                self.power_cycle()
            case 6, 2:  # scan
                return _event(6, 0, bytes(10), bytes([len(_NAME) + 1, 9]) + _NAME)
            case 6, 3:  # connect
                return _event(3, 0, b"\0\5" + bytes(14))
            case 4, 1:  # list the services
                return _event(4, 2, struct.pack("<BHH", 0, 0x17, 0xFFFF), b"\x84\xfe") + _COMPLETED
            case 4, 3:  # list their attributes
                found = _ATTRIBUTES.items()
                return b"".join(_event(4, 4, struct.pack("<BH", 0, at), name) for at, name in found)
            case 4, 5:  # write one
                if payload[1:2] == bytes([_SEND]) and payload[4:] in (b"b", b"s"):
                    self.streaming = payload[4:] == b"b"
                    self.starts += self.streaming
                return _COMPLETED
        return b""

    def packets(self, samples: NDArray[np.float64]) -> list[bytes]:
        counts = to_counts(self._inputs(samples), _RAIL) >> 24 - _BITS
        values = self._values + (counts.T.ravel() % 2**_BITS).tolist()
        n_whole = len(values) // 8 * 8
        self._values, packets = values[n_whole:], []
        for start in range(0, n_whole, 8):
            bits = sum(
                value << _BITS * (7 - i) for i, value in enumerate(values[start : start + 8])
            )
            data = bytes([100 + self._count % 100]) + bits.to_bytes(_BITS, "big")
            packets.append(_event(4, 5, struct.pack("<BHB", 0, _RECEIVE, 1), data))
            self._count += 1
        return packets
