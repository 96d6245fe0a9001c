"""Choosing the driver for the user's settings. Nothing is opened here."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from types import ModuleType

from firmware_bridge.catalog import BOARDS, HEADSETS, PIEEG_CHIPS
from firmware_bridge.drivers import discovery
from firmware_bridge.drivers.brainflow_board import BrainFlowDriver, board_id
from firmware_bridge.drivers.discovery import Address, find_port
from firmware_bridge.drivers.driver import BoardSettings, Driver, Layout
from firmware_bridge.drivers.lsl import LslDriver
from firmware_bridge.drivers.pieeg import SPI_DEVICE, PiEegDriver
from firmware_bridge.drivers.port import names_a_port
from firmware_bridge.drivers.serial_boards import (
    CytonDriver,
    FreeEegDriver,
    TextDriver,
    UnicornDriver,
)
from firmware_bridge.errors import DeviceError, SettingsError, WiringNeeded
from firmware_bridge.protocols import ads1299, cyton, freeeeg, text
from firmware_bridge.units import microvolts_per_live
from firmware_bridge.wiring import UNUSED

Loader = Callable[[str, str], ModuleType]

HAS_DAISY = {"auto": None, "cyton": False, "cyton-daisy": True}
_PORT_KINDS = {
    **dict.fromkeys(HAS_DAISY, discovery.CYTON),
    **dict.fromkeys(("freeeeg32", "text"), discovery.OTHER_USB),
    "unicorn": discovery.UNICORN,
}
# BrainFlow's Cyton drivers take the Daisy on trust and repeat samples after a loss. Its PiEEG
# driver drops the sign of negative samples.
_OWN_DRIVER = {0: "cyton", 2: "cyton-daisy", 56: "pieeg"}


def choose_driver(settings: BoardSettings, load: Loader) -> Driver:
    """The driver for `settings`. `load(module, extra)` imports an optional library.

    Raises
    ------
    SettingsError
        If a setting is missing, unknown, or means nothing for this source.
    DeviceError
        If no port is given and no board is plugged in.
    """
    board, channels = settings.board.lower(), settings.channels
    check_channels(channels)
    scale = microvolts_per_live(settings.unit or "uV")
    if scale is None:
        raise SettingsError(f"Unknown --unit {settings.unit!r}. Give uV, mV or V.")

    if settings.lsl is not None or board in HEADSETS:
        if board not in ("auto", *HEADSETS):
            raise SettingsError(f"Give --board {board} or --lsl, not both.")
        _allow(settings, "an LSL stream", ["unit"])
        lsl, headset = load("mne_lsl.lsl", "lsl"), HEADSETS.get(board)
        return LslDriver(lsl, settings.lsl, headset=headset, channels=channels, unit=settings.unit)

    if board == "ganglion":
        settings = _ganglion(settings)
        board = settings.board
    if board.startswith("brainflow:"):
        shim = load("brainflow.board_shim", "brainflow")
        number = board_id(shim, board.removeprefix("brainflow:"))
        if number not in _OWN_DRIVER:
            _allow(settings, "a BrainFlow board", ["port", "unit"])
            given = scale if settings.unit else None
            return BrainFlowDriver(
                shim, number, address=settings.port, channels=channels, scale=given
            )
        board = _OWN_DRIVER[number]
        settings = replace(settings, board=board)

    if board in HAS_DAISY:
        _allow(settings, "a Cyton", ["port", "gain"])
        gain = _gain(settings, cyton.GAINS, cyton.DEFAULT_GAIN)
        address = choose_port(settings)
        return CytonDriver(address, daisy=HAS_DAISY[board], gain=gain, channels=channels)
    if board == "unicorn":
        _allow(settings, "a Unicorn", ["port"])
        return UnicornDriver(choose_port(settings), channels=channels)
    if board in PIEEG_CHIPS:
        return _pieeg(settings, PIEEG_CHIPS[board], load)
    if board not in BOARDS:
        raise SettingsError(
            f"Unknown board {settings.board!r}. Give auto, {', '.join(BOARDS)} or brainflow:NAME."
        )

    if not channels:
        n_inputs = freeeeg.N_CHANNELS if board == "freeeeg32" else None
        raise WiringNeeded(f"A {board} board has no usual wiring.", n_inputs)
    if board == "freeeeg32":
        _allow(settings, "a FreeEEG32", ["port", "gain"])
        gain = _gain(settings, freeeeg.GAINS, freeeeg.DEFAULT_GAIN)
        return FreeEegDriver(choose_port(settings), gain=gain, channels=channels)

    _allow(settings, "a text board", ["port", "sfreq", "unit", "baud"])
    if settings.sfreq is None:
        raise SettingsError("A text board does not state its rate. Give it in Hz with --sfreq.")
    name = f"Text lines in {settings.unit or 'µV (assumed; see --unit)'}"
    address = choose_port(settings)
    layout = Layout(name, address.path, settings.sfreq, channels)
    return TextDriver(address, layout, baud=settings.baud or text.BAUD, scale=scale)


def _ganglion(settings: BoardSettings) -> BoardSettings:
    """Through its dongle if one is named or plugged in, and else this computer's own Bluetooth."""
    port = settings.port
    if port is None:
        with suppress(DeviceError):
            port = find_port(discovery.GANGLION).path
    name = "ganglion" if port and names_a_port(port) else "ganglion-native"
    return replace(settings, board=f"brainflow:{name}", port=port)


def _pieeg(settings: BoardSettings, n_chips: int, load: Loader) -> Driver:
    _allow(settings, "a PiEEG", ["port", "gain"])
    gain = _gain(settings, ads1299.GAINS, ads1299.DEFAULT_GAIN)
    if not settings.channels:
        raise WiringNeeded("A PiEEG has no usual wiring.", n_chips * ads1299.N_CHANNELS)
    address = Address(settings.port or SPI_DEVICE)
    if address.path == SPI_DEVICE:
        if sys.platform != "linux":
            raise SettingsError("A PiEEG sits on a Raspberry Pi. Run edge-ad there.")
        for module in ("spidev", "gpiod"):
            load(module, "pieeg")
    return PiEegDriver(address, n_chips=n_chips, gain=gain, channels=settings.channels)


def uses_serial_port(settings: BoardSettings) -> bool:
    """Whether this is a board that `choose_port` finds, and that is opened here."""
    return settings.lsl is None and settings.board.lower() in _PORT_KINDS


def check_channels(channels: tuple[str, ...] | None) -> None:
    """Refuse a wiring that leaves an input blank, or uses none."""
    if channels is not None and ("" in channels or set(channels) <= {UNUSED}):
        raise SettingsError(
            f"--channels needs the electrode of each input, {UNUSED} for an unused one."
        )


def choose_port(settings: BoardSettings) -> Address:
    """The port given, or else that of the one serial board plugged in."""
    if settings.port is None:
        return find_port(_PORT_KINDS[settings.board.lower()])
    if not settings.port:
        raise SettingsError("--port is empty. Give a path such as /dev/ttyUSB0, or omit it.")
    return Address(settings.port)


def _allow(settings: BoardSettings, source: str, options: Sequence[str]) -> None:
    for option in ("port", "gain", "sfreq", "unit", "baud"):
        if option not in options and getattr(settings, option) is not None:
            raise SettingsError(f"--{option} does not apply to {source}. Omit it, or see --board.")


def _gain(settings: BoardSettings, gains: Sequence[int], default: int) -> int:
    if settings.gain is not None and settings.gain not in gains:
        raise SettingsError(
            f"This board has no gain {settings.gain}. Give one of {', '.join(map(str, gains))}."
        )
    return settings.gain or default
