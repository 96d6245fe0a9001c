"""Finding a board by what the USB devices say they are. No port is opened here."""

import time
from dataclasses import dataclass

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from firmware_bridge.errors import DeviceError, SettingsError

# The dongle has no identity of its own, only its FTDI chip's. Other chips and branded products
# share the two numbers, but not the name, which Windows does not tell.
_DONGLES = ((0x0403, 0x6015, "FT231X USB UART"), (0x0403, 0x6015, None))
_BLED112 = (0x2458, 0x0001)

CYTON, GANGLION = "Cyton dongle", "Ganglion dongle"
UNICORN, OTHER_USB = "paired Unicorn", "USB serial board"
PAIRING = "Pair it, on Linux run `sudo rfcomm bind 0 ITS:MAC:ADDRESS`, and give its --port."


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


def find_port(kind: str) -> Address:
    """The one port of this `kind`, which is one of the names above.

    Raises
    ------
    DeviceError
        If there is none.
    SettingsError
        If there are several.
    """
    found = [port for port in _ports() if _kind(port) == kind]
    if not found:
        way_out = PAIRING if kind == UNICORN else "Plug it in, or give its --port."
        raise DeviceError(f"No {kind} found. {way_out} {ports_found()}")
    if len(found) > 1:
        paths = ", ".join(sorted(port.device for port in found))
        raise SettingsError(f"{len(found)} ports could be the {kind}: {paths}. Give its --port.")
    return Address(found[0].device, None if found[0].vid is None else _identity(found[0]))


def list_paths() -> list[str]:
    """This computer's serial ports."""
    return sorted(port.device for port in _ports())


def ports_found() -> str:
    """A sentence that lists them."""
    return f"Ports found: {', '.join(list_paths()) or 'none'}."


def _ports() -> list[ListPortInfo]:
    try:
        return list(list_ports.comports())
    except TypeError:  # how pyserial fails if a device is unplugged while it looks
        time.sleep(0.2)
        return list(list_ports.comports())


def _kind(port: ListPortInfo) -> str | None:
    if port.vid is None:  # Linux numbers its Bluetooth ports, and macOS names them.
        return UNICORN if port.device.startswith(("/dev/rfcomm", "/dev/cu.UN-")) else None
    if (port.vid, port.pid) == _BLED112:
        return GANGLION
    return CYTON if (port.vid, port.pid, port.product) in _DONGLES else OTHER_USB


def _identity(port: ListPortInfo) -> tuple[object, ...]:
    return port.vid, port.pid, port.product, port.serial_number
