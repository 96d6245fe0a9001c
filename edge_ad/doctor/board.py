"""Checks of the port, the board on it and the board's electrodes."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from edge_ad._text import counted
from edge_ad.doctor.finding import Finding, from_error
from edge_ad.doctor.listening import check_by_listening
from edge_ad.errors import InputError
from edge_ad.recordings.live.board import require_extra
from firmware_bridge.catalog import PIEEG_CHIPS
from firmware_bridge.drivers.boards import (
    HAS_DAISY,
    check_channels,
    choose_driver,
    choose_port,
    uses_serial_port,
)
from firmware_bridge.drivers.discovery import Address, ports_found
from firmware_bridge.drivers.driver import BoardSettings, Patience
from firmware_bridge.drivers.impedance import ImpedanceMeter, Reading
from firmware_bridge.drivers.pieeg import BATTERY_ONLY, NOT_ISOLATED
from firmware_bridge.drivers.port import check_path
from firmware_bridge.drivers.serial_boards import OutOfReach
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.wiring import UNUSED

# The limits of the vendor's GUI, which allow for dry electrodes.
_HIGH_OHMS = 750_000
_OPEN_OHMS = 2_500_000
_CONNECT_SECONDS = 10.0
_AGAIN = "Switch the board off and on, and try again."
_OPTIONS = "See `edge-ad doctor --help`."
_RESEAT = "Part the hair, add gel and press the electrode down."


def check_board(settings: BoardSettings, cancelled: Callable[[], bool]) -> Iterator[Finding]:
    """The findings, as they are made. Whenever one is yielded, the lead-off drive is off."""
    settings, address, reachable = replace(settings, board=settings.board.lower()), None, True
    if uses_serial_port(settings):
        address, finding = _check_ports(settings)
        yield finding
        access, latency = _check_system(address.path if address else None)
        yield from (access, latency)
        reachable = address is not None and access.status != "failed"
    elif settings.board in PIEEG_CHIPS:
        yield Finding("power", "warning", NOT_ISOLATED, BATTERY_ONLY)
    try:
        check_channels(settings.channels)
        if not reachable:
            yield Finding("board", "skipped", "There is no board to ask.")
        elif address and can_measure_impedance(settings):
            choose_driver(settings, require_extra)  # It refuses an option that does not apply.
            yield from _check_cyton(address, settings, Patience(math.inf, cancelled))
        elif settings.board == "text" and not (settings.channels and settings.sfreq):
            yield Finding("board", "skipped", "Give --sfreq and --channels to have its lines read.")
        else:
            yield from check_by_listening(settings, cancelled)
    except (DeviceError, InputError, SettingsError) as error:
        yield from_error("board", error, _AGAIN if isinstance(error, DeviceError) else _OPTIONS)


def can_measure_impedance(settings: BoardSettings) -> bool:
    """Whether `check_board` gives ohms for this kind of board."""
    return settings.lsl is None and settings.board.lower() in HAS_DAISY


def _check_ports(settings: BoardSettings) -> tuple[Address | None, Finding]:
    try:
        address = choose_port(settings)
        check_path(address.path)
    except (DeviceError, SettingsError) as error:
        # A computer may be checked before its board has come.
        none_yet = isinstance(error, DeviceError) and settings.port is None
        return None, from_error("ports", error, _AGAIN, "warning" if none_yet else "failed")
    target = str(path.resolve() if (path := Path(address.path)).is_symlink() else address.path)
    using = address.path if target == address.path else f"{address.path} ({target})"
    return address, Finding("ports", "ok", f"Using {using}. {ports_found()}")


def _check_system(path: str | None) -> tuple[Finding, Finding]:
    try:
        from edge_ad.doctor.system import check_dialout, check_latency
    except ImportError:
        return (
            Finding("dialout", "skipped", "On Windows every user may open a port."),
            Finding("latency", "skipped", "On Windows, Device Manager has the FTDI latency timer."),
        )
    return check_dialout(path), check_latency(path)


def _check_cyton(
    address: Address, settings: BoardSettings, patience: Patience
) -> Iterator[Finding]:
    meter = ImpedanceMeter(address, daisy=HAS_DAISY[settings.board], channels=settings.channels)
    with closing(meter):
        try:
            layout = meter.open(patience.within(_CONNECT_SECONDS))
        except OutOfReach:
            yield _out_of_reach(address, meter.radio_channel(patience))
            return
        used = {index: site for index, site in enumerate(layout.labels) if site != UNUSED}
        count = counted(len(used), "electrode")
        yield Finding("board", "ok", f"{layout.name}, {layout.sfreq:g} Hz, {count}.")
        if meter.firmware > 1 and (channel := meter.radio_channel(patience)) is not None:
            yield Finding("radio", "ok", f"Dongle and board are on radio channel {channel}.")
        if meter.firmware < 2:
            yield Finding(
                "impedance",
                "warning",
                "Not measured: firmware 1 cannot confirm that its test current is off.",
                "Update the Cyton to firmware 3.",
            )
            return
        n_failed = 0
        for index, site in used.items():
            finding = _judge_electrode(index, site, meter.measure(index, patience))
            n_failed += finding.status == "failed"
            yield finding
        if n_failed == len(used) > 1:
            yield Finding(
                "reference",
                "failed",
                "Every electrode failed, which points to what they share.",
                "If the cap is on, check the reference (lower SRB pin) and ground (BIAS) first.",
            )


def _out_of_reach(address: Address, channel: int | None) -> Finding:
    where = (
        "does not tell its radio channel" if channel is None else f"is on radio channel {channel}"
    )
    return Finding(
        "board",
        "failed",
        f"The dongle on {address.path} {where}, and cannot reach the board.",
        "Switch the board on, and check its battery. If it came with another dongle, "
        "AUTOSCAN in the OpenBCI GUI finds its channel.",
    )


def _judge_electrode(index: int, site: str, reading: Reading) -> Finding:
    """What the reading of input `index`, from 0, means for the user."""
    name = f"{site} (input {index + 1})"
    lead = f"Check that its lead is on the lower pin of input {index + 1}."
    if reading.railed:
        message = f"{name}: no contact; the input is at its limit."
        return Finding("impedance", "failed", message, f"{_RESEAT} {lead}", site)
    if reading.ohms is None:
        message = f"{name}: the test current does not show."
        return Finding("impedance", "failed", message, f"{lead} {_AGAIN}", site)
    ohms = round(reading.ohms)
    message = f"{name}: {ohms / 1000:.0f} kΩ"
    if ohms > _OPEN_OHMS:
        message += f", over {_OPEN_OHMS // 1000}."
        return Finding("impedance", "failed", message, f"{_RESEAT} {lead}", site, ohms)
    if ohms > _HIGH_OHMS:
        message += f", over {_HIGH_OHMS // 1000}."
        return Finding("impedance", "warning", message, _RESEAT, site, ohms)
    return Finding("impedance", "ok", f"{message}.", None, site, ohms)
