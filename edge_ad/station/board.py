"""The station's board, real or simulated: what it is, and how it may be wired."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from msgspec import Struct
from serial.tools import list_ports

from edge_ad.doctor.board import can_measure_impedance
from edge_ad.errors import InputError
from edge_ad.recordings.live.board import open_live
from edge_ad.recordings.sites import ALL_SITES, site_of
from firmware_bridge.block import Block
from firmware_bridge.drivers.boards import uses_serial_port
from firmware_bridge.drivers.driver import BoardSettings, Layout
from firmware_bridge.errors import WiringNeeded
from firmware_bridge.wiring import UNUSED, presets

_DEMO_BOARD = "cyton-daisy"
_DEMO_SECONDS = 120
_LOOSE_SITE, _LOOSE_SECONDS, _HUM_MICROVOLTS, _MAINS_HZ = "T3", 8, 400, 50


class Board(Struct, frozen=True, kw_only=True):
    """A source that was found.

    Attributes
    ----------
    labels : tuple of str
        Each input's site as the source or the options have it, or else its own label.
    assumed, fixed, battery
        As in `Layout`.
    """

    name: str
    sfreq: float
    labels: tuple[str, ...]
    wirings: dict[str, tuple[str, ...]]
    assumed: bool = False
    fixed: bool = False
    battery: float | None = None
    impedance: bool = False
    notes: tuple[str, ...] = ()

    def rewired(self, wiring: tuple[str, ...]) -> tuple[str, ...] | None:
        """`wiring`, or None where it only repeats the source's labels, which may say more."""
        if len(wiring) != len(self.labels):
            raise InputError(
                f"The wiring names {len(wiring)} inputs, but the board has {len(self.labels)}. "
                "Reload the page."
            )
        if set(wiring) == {UNUSED}:
            raise InputError(
                "No electrode is wired. Choose a preset, or tap positions on the head."
            )
        for label, own in zip(wiring, self.labels, strict=True):
            if label not in (own, UNUSED, *ALL_SITES):
                raise InputError(f"{label!r} is no 10-10 electrode. Reload the page.")
            if label != UNUSED and wiring.count(label) > 1:
                raise InputError(f"{label} is wired twice. Give each electrode one input.")
        return wiring if self.assumed or wiring != self.labels else None


class Source:
    """The board that `settings` name."""

    demo = False

    def __init__(self, settings: BoardSettings) -> None:
        self._settings = settings

    def ports(self) -> dict[str, str]:
        """The serial ports that the board may be on, with what each calls itself."""
        if self.demo or not uses_serial_port(self._settings):
            return {}
        return {port.device: port.description for port in list_ports.comports()}

    def choose_port(self, port: str) -> None:
        """Look for the board there from now on."""
        if port not in self.ports():
            raise InputError("That port is no longer there. Check the plug, and choose again.")
        self._settings = replace(self._settings, port=port)

    @contextmanager
    def plugged(self, wiring: tuple[str, ...] | None, *, fitting: bool) -> Iterator[BoardSettings]:
        """The settings that open it, with `wiring` in place of its own if one is given."""
        yield replace(self._settings, channels=wiring or self._settings.channels)

    def find(self, cancelled: Callable[[], bool]) -> Board:
        """Connect, and let go again. Raises what `open_live` does."""
        try:
            layout = self._layout(None, cancelled)
            labels = tuple(site_of(label) or label for label in layout.labels)
        except WiringNeeded as error:
            if error.n_inputs is None:
                raise
            # Any wiring will do to hear from it, and its warnings must come before it is worn.
            layout = self._layout(ALL_SITES[: error.n_inputs], cancelled)
            labels = (UNUSED,) * len(layout.labels)
        wirings = {} if layout.fixed else presets(len(labels))
        if set(labels) != {UNUSED} and labels not in wirings.values():
            own = "The device's own" if layout.fixed else "As the station is set up"
            wirings = {own: labels} | wirings
        return Board(
            name=f"Simulated {layout.name}" if self.demo else layout.name,
            sfreq=layout.sfreq,
            labels=labels,
            wirings=wirings,
            assumed=layout.assumed,
            fixed=layout.fixed,
            battery=layout.battery,
            impedance=can_measure_impedance(self._settings),
            notes=layout.notes,
        )

    def _layout(self, wiring: tuple[str, ...] | None, cancelled: Callable[[], bool]) -> Layout:
        with (
            self.plugged(wiring, fitting=False) as settings,
            open_live(settings, cancelled=cancelled) as live,
        ):
            return live.layout


class DemoSource(Source):
    """A simulated board whose recordings are healthy-looking and slowed in turn.

    One electrode hums for the first seconds of each fitting, to show what a fault looks like.
    """

    demo = True

    def __init__(self, speed: float = 1.0) -> None:
        super().__init__(BoardSettings())
        self._speed = speed
        self._recordings = 0

    @contextmanager
    def plugged(self, wiring: tuple[str, ...] | None, *, fitting: bool) -> Iterator[BoardSettings]:
        from firmware_bridge.simulator.board import Simulator
        from firmware_bridge.simulator.firmware import make_firmware
        from firmware_bridge.simulator.synthetic import synthetic_eeg

        firmware = make_firmware(_DEMO_BOARD, wiring)
        sfreq, sites, turn = firmware.sfreq, firmware.sites, self._recordings
        samples = synthetic_eeg(_DEMO_SECONDS, sfreq, sites=sites, slowed=turn % 2 == 1, seed=turn)
        if fitting and _LOOSE_SITE in sites:
            times = np.arange(round(_LOOSE_SECONDS * sfreq)) / sfreq
            hum = _HUM_MICROVOLTS * np.sin(2 * np.pi * _MAINS_HZ * times)
            samples[sites.index(_LOOSE_SITE), : len(times)] += hum
        self._recordings += wiring is not None and not fitting
        simulator = Simulator(firmware, lambda: iter([Block(samples)]), speed=self._speed)
        with simulator.in_background() as port:
            yield BoardSettings(port=port, channels=wiring)
