"""Choosing the driver for the user's settings. Nothing is opened here."""

from collections.abc import Callable, Sequence
from types import ModuleType

from firmware_bridge.drivers.brainflow_board import BrainFlowDriver, board_id
from firmware_bridge.drivers.discovery import Address, find_port
from firmware_bridge.drivers.driver import Driver, Layout, Settings
from firmware_bridge.drivers.lsl import LslDriver
from firmware_bridge.drivers.serial_boards import CytonDriver, FreeEegDriver, TextDriver
from firmware_bridge.errors import SettingsError, WiringNeeded
from firmware_bridge.protocols import cyton, freeeeg, text
from firmware_bridge.units import microvolts_per_live
from firmware_bridge.wiring import UNUSED

HAS_DAISY = {"auto": None, "cyton": False, "cyton-daisy": True}
# BrainFlow's drivers for these take the Daisy on trust and repeat samples after a loss.
_OWN_DRIVER = {0: "cyton", 2: "cyton-daisy"}


def choose_driver(settings: Settings, load: Callable[[str, str], ModuleType]) -> Driver:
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

    if settings.lsl is not None:
        if board != "auto":
            raise SettingsError("Give --board or --lsl, not both.")
        _allow(settings, "--lsl", ["unit"])
        lsl = load("mne_lsl.lsl", "lsl")
        return LslDriver(lsl, settings.lsl, channels=channels, unit=settings.unit)

    if board.startswith("brainflow:"):
        shim = load("brainflow.board_shim", "brainflow")
        number = board_id(shim, board.removeprefix("brainflow:"))
        if number not in _OWN_DRIVER:
            _allow(settings, "a BrainFlow board", ["port"])
            return BrainFlowDriver(shim, number, address=settings.port, channels=channels)
        board = _OWN_DRIVER[number]

    if board not in (*HAS_DAISY, "freeeeg32", "text"):
        raise SettingsError(
            f"Unknown board {settings.board!r}. "
            "Give auto, cyton, cyton-daisy, freeeeg32, text or brainflow:NAME."
        )

    if board in HAS_DAISY:
        _allow(settings, "a Cyton", ["port", "gain"])
        gain = _gain(settings, cyton.GAINS, cyton.DEFAULT_GAIN)
        address = choose_port(settings)
        return CytonDriver(address, daisy=HAS_DAISY[board], gain=gain, channels=channels)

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


def check_channels(channels: tuple[str, ...] | None) -> None:
    """Refuse a wiring that leaves an input blank, or uses none."""
    if channels is not None and ("" in channels or set(channels) <= {UNUSED}):
        raise SettingsError(f"--channels needs the site of each input, {UNUSED} for an unused one.")


def choose_port(settings: Settings) -> Address:
    """The port given, or else that of the one serial board plugged in."""
    if settings.port is None:
        return find_port(cyton=settings.board.lower() not in ("freeeeg32", "text"))
    if not settings.port:
        raise SettingsError("--port is empty. Give a path such as /dev/ttyUSB0, or omit it.")
    return Address(settings.port)


def _allow(settings: Settings, source: str, options: Sequence[str]) -> None:
    for option in ("port", "gain", "sfreq", "unit", "baud"):
        if option not in options and getattr(settings, option) is not None:
            raise SettingsError(f"--{option} does not apply to {source}. Omit it, or see --board.")


def _gain(settings: Settings, gains: Sequence[int], default: int) -> int:
    if settings.gain is not None and settings.gain not in gains:
        raise SettingsError(
            f"This board has no gain {settings.gain}. Give one of {', '.join(map(str, gains))}."
        )
    return settings.gain or default
