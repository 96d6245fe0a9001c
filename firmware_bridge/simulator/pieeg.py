"""A PiEEG: its converters as their data sheet describes them, behind a relay."""

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.catalog import PIEEG_CHIPS
from firmware_bridge.protocols import ads1299
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.protocols.framing import to_counts
from firmware_bridge.simulator.device import Firmware

_AFTER_RESET = bytes([0x3E, 0x96, 0xC0, 0x60, 0x00, *[0x61] * 8, *bytes(7), 0x0F, *bytes(3)])
_REFERENCE_ON = 0x80


class Ads1299:
    """One converter. `registers` holds its registers; `converting` tells whether it is started."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Go back to the state after power-up."""
        self.registers = bytearray(_AFTER_RESET)
        self.converting = False
        self._continuous = True

    def transfer(self, data: bytes) -> bytes:
        """Obey one command, and return what is shifted out meanwhile."""
        kind, first = data[0] & 0xE0, data[0] & 0x1F
        if data[0] == ads1299.RESET:
            self.reset()
        elif data[0] in (ads1299.START, ads1299.STOP):
            self.converting = data[0] == ads1299.START
        elif data[0] in (ads1299.RDATAC, ads1299.SDATAC):
            self._continuous = data[0] == ads1299.RDATAC
        elif self._continuous or len(data) < 3:
            pass
        elif kind == ads1299.READ_REGISTERS:
            return (bytes(2) + self.registers[first:][: data[1] + 1]).ljust(len(data), b"\0")
        elif kind == ads1299.WRITE_REGISTERS and first != ads1299.ID:
            for register, value in enumerate(data[2:][: data[1] + 1], first):
                self.registers[register] = value & ads1299.writable_bits(register)
        return bytes(len(data))

    def frames(self, inputs: NDArray[np.float64]) -> list[bytes]:
        """What it shifts out after each data-ready, for µV of shape (8, n_times)."""
        if not (self.converting and self._continuous):
            return [bytes(ads1299.FRAME_SIZE)] * inputs.shape[1]
        settings = np.array(self.registers[ads1299.CH1SET :][: ads1299.N_CHANNELS])
        on_electrode = (settings & 0x87 == 0) & bool(
            self.registers[ads1299.CONFIG3] & _REFERENCE_ON
        )
        gains = np.take(ads1299.GAINS, settings >> 4 & 7, mode="clip") * on_electrode
        counts = to_counts(inputs * gains[:, None], ads1299.rail(1))
        return [
            ads1299.STATUS + b"\x08" + b"".join(n.to_bytes(3, "big", signed=True) for n in row)
            for row in counts.T.tolist()
        ]


class PiEegFirmware(Firmware):
    """Speaks as `drivers.spi_relay` does, for its `chips`."""

    sfreq = ads1299.SFREQ
    streaming = False

    def __init__(self, board: str) -> None:
        self.chips = [Ads1299() for _ in range(PIEEG_CHIPS[board])]
        self.n_values = ads1299.N_CHANNELS * len(self.chips)
        self.usual = USUAL_WIRING[: self.n_values]
        self._options = f" --board {board}"
        self._requests = bytearray()
        self._count = 0

    def power_cycle(self) -> None:
        self.streaming = False
        for chip in self.chips:
            chip.reset()

    def receive(self, data: bytes) -> bytes:
        self._requests += data
        reply = b""
        while request := ads1299.take_request(self._requests):
            number, sent = request
            self.streaming = number == ads1299.FOLLOW
            self.starts += self.streaming
            fitted = number < len(self.chips) and sent
            reply += self.chips[number].transfer(sent) if fitted else bytes(len(sent))
        return reply

    def packets(self, samples: NDArray[np.float64]) -> list[bytes]:
        parts = np.split(self._inputs(samples), len(self.chips))
        frames = [chip.frames(part) for chip, part in zip(self.chips, parts, strict=True)]
        first, self._count = self._count, self._count + samples.shape[1]
        return [
            ads1299.packet(count, list(conversion))
            for count, conversion in enumerate(zip(*frames, strict=True), first)
            if all(frame.startswith(ads1299.STATUS) for frame in conversion)
        ]
