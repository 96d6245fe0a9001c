"""Finding a board by what the USB devices say they are. No port is opened here."""

import time
from dataclasses import dataclass

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from firmware_bridge.errors import DeviceError, SettingsError

# The dongle has no identity of its own, only its FTDI chip's. Other chips and branded products
# share the two numbers, but not the name.
_DONGLE = (0x0403, 0x6015, "FT231X USB UART")


@dataclass(frozen=True)
class Address:
    """A serial port. If it was found rather than named, `identity` is that of its USB device."""

    path: str
    identity: tuple[object, ...] | None = None

    def locate(self) -> str:
        """Where it is now. After replugging, its old name may belong to another device."""
        if self.identity is None:
            return self.path
        paths = [port.device for port in _ports() if _identity(port) == self.identity]
        if len(paths) != 1:
            raise DeviceError(f"The board that was on {self.path} is gone. Plug it in again.")
        return paths[0]


def find_port(*, cyton: bool) -> Address:
    """The one Cyton dongle; or, for a board that is only listened to, the one other USB port.

    Raises
    ------
    DeviceError
        If there is none.
    SettingsError
        If there are several.
    """
    usb = [port for port in _ports() if port.vid is not None]
    found = [port for port in usb if ((port.vid, port.pid, port.product) == _DONGLE) == cyton]
    kind = "Cyton dongle" if cyton else "USB serial board"
    if not found:
        raise DeviceError(f"No {kind} found. Plug it in, or give its --port. {ports_found()}")
    if len(found) > 1:
        paths = ", ".join(sorted(port.device for port in found))
        raise SettingsError(f"{len(found)} ports could be the {kind}: {paths}. Give its --port.")
    return Address(found[0].device, _identity(found[0]))


def ports_found() -> str:
    """A sentence that lists this computer's serial ports."""
    ports = sorted(port.device for port in _ports())
    return f"Ports found: {', '.join(ports) or 'none'}."


def _ports() -> list[ListPortInfo]:
    try:
        return list(list_ports.comports())
    except TypeError:  # how pyserial fails if a device is unplugged while it looks
        time.sleep(0.2)
        return list(list_ports.comports())


def _identity(port: ListPortInfo) -> tuple[object, ...]:
    return port.vid, port.pid, port.product, port.serial_number
