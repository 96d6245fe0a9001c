"""The PiEEG and PiEEG-16 shields, through a relay: `spi_relay`, or a simulator's on a port."""

import contextlib
import os
import subprocess
import sys
import time
from dataclasses import replace

from firmware_bridge.drivers.discovery import Address
from firmware_bridge.drivers.driver import Layout, NotAnswering, Patience
from firmware_bridge.drivers.port import Port
from firmware_bridge.drivers.serial_boards import SerialDriver
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.protocols import ads1299
from firmware_bridge.protocols.framing import COUNTER_PERIOD, PacketDecoder
from firmware_bridge.wiring import wire

SPI_DEVICE = "/dev/spidev0.0"
NOT_ISOLATED = "The PiEEG is not isolated from the Pi."
BATTERY_ONLY = (
    "While it is worn, run the Pi from a battery, with no charger, monitor or other cable that "
    "leads to the mains."
)

_REPLY_SECONDS = 5.0
_REFERENCE_SECONDS = 0.15  # The internal reference's start-up time.
_RESEAT = "Shut down the Pi, and reseat the shield."


class PiEegDriver(SerialDriver[PacketDecoder]):
    """A shield of `n_chips` converters on this computer's bus, or a simulated one at `address`."""

    def __init__(
        self, address: Address, *, n_chips: int, gain: int, channels: tuple[str, ...]
    ) -> None:
        super().__init__(address, 115_200)
        self._n_chips = n_chips
        self._gain = gain
        name = "PiEEG-16" if n_chips > 1 else "PiEEG"
        self._layout = Layout(
            f"{name} at gain {gain}",
            address.path,
            ads1299.SFREQ,
            wire(channels, n_chips * ads1299.N_CHANNELS, name),
            ads1299.rail(gain),
            COUNTER_PERIOD,
            (f"{NOT_ISOLATED} {BATTERY_ONLY}",),
        )

    def connect(self, patience: Patience) -> Layout:
        self._open()
        if self._port.virtual:  # A simulator outlives its hosts, and may be following still.
            self._port.write(bytes([0, 1, ads1299.STOP]))
            self._falls_quiet(patience)
        for chip in range(self._n_chips):
            self._set_up(chip, patience)
        time.sleep(_REFERENCE_SECONDS)
        for command in (ads1299.RDATAC, ads1299.START):
            for chip in range(self._n_chips):
                self._transfer(chip, [command], patience)
        self._decoder = PacketDecoder(
            ads1299.packet_size(self._n_chips), len(self._layout.labels), ads1299.rail(self._gain)
        )
        self._port.write(bytes([ads1299.FOLLOW, 0]))
        return replace(self._layout, waits=self._port.virtual)

    def _make_port(self) -> Port:
        if self._path == SPI_DEVICE:
            return Port(SPI_DEVICE, self._baud, _Relay(self._n_chips))
        port = super()._make_port()
        if not port.virtual:
            port.close()
            raise SettingsError(
                f"A PiEEG is on the Pi's SPI bus, not on {self._path}. Omit --port."
            )
        return port

    def _set_up(self, chip: int, patience: Patience) -> None:
        # After a reset the chip streams, and takes no register commands until SDATAC.
        for command in (ads1299.WAKEUP, ads1299.STOP, ads1299.RESET, ads1299.SDATAC):
            self._transfer(chip, [command], patience)
        wanted = ads1299.registers(self._gain)
        for register, value in wanted.items():
            self._transfer(chip, [ads1299.WRITE_REGISTERS | register, 0, value], patience)
        count = ads1299.N_REGISTERS
        request = [ads1299.READ_REGISTERS, count - 1, *bytes(count)]
        held = self._transfer(chip, request, patience)[2:]
        if held[ads1299.ID] & 0x1F != 0x1E:  # The upper bits are its revision.
            raise DeviceError(
                f"Converter {chip + 1} of the PiEEG reports ID 0x{held[ads1299.ID]:02X}, not 0x3E. "
                + ("For a shield of 8 channels give --board pieeg." if chip else _RESEAT)
            )
        for register, value in wanted.items():
            if (held[register] ^ value) & ads1299.writable_bits(register):
                raise DeviceError(
                    f"Converter {chip + 1} of the PiEEG holds 0x{held[register]:02X} in register "
                    f"0x{register:02X}, not 0x{value:02X}, so its scale is unknown. {_RESEAT}"
                )

    def _transfer(self, chip: int, data: list[int], patience: Patience) -> bytes:
        self._port.write(bytes([chip, len(data), *data]))
        reply, waiting = b"", patience.within(_REPLY_SECONDS)
        while len(reply := reply + self._port.read_soon()) < len(data):
            if not waiting.remains():
                raise NotAnswering(f"No PiEEG answers on {self._path}. Check --board and --port.")
        return reply

    def explain_silence(self) -> str:
        return f"The PiEEG on {self._path} went silent: no data-ready came in time. {_RESEAT}"


class _Relay:
    """A running `spi_relay`, as a `Line`."""

    def __init__(self, n_chips: int) -> None:
        (self._replies, replies), (requests, self._requests) = os.pipe(), os.pipe()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "firmware_bridge.drivers.spi_relay", str(n_chips)],
            stdin=requests,
            stdout=replies,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the host, which then closes the pipe.
        )
        os.close(requests)
        os.close(replies)
        os.set_blocking(self._replies, False)
        self._last_words = ""

    def read(self, size: int) -> bytes:
        try:
            if data := os.read(self._replies, size):
                return data
        except BlockingIOError:
            return b""
        raise self._ended()

    def write(self, data: bytes) -> None:
        try:
            os.write(self._requests, data)
        except BrokenPipeError:
            raise self._ended() from None

    def _ended(self) -> DeviceError:
        if self._process.stderr and (said := self._process.stderr.read().strip()):
            self._last_words = said.decode(errors="replace").splitlines()[-1]
        return DeviceError(self._last_words or "The process that reads the PiEEG was ended.")

    def close(self) -> None:
        os.close(self._requests)
        os.close(self._replies)
        with self._process, contextlib.suppress(subprocess.TimeoutExpired):
            try:
                self._process.wait(_REPLY_SECONDS)
            finally:
                self._process.kill()
