"""Measuring a Cyton's electrodes with its lead-off drive."""

import contextlib
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.drivers.discovery import Address
from firmware_bridge.drivers.driver import Layout, NotAnswering, Patience
from firmware_bridge.drivers.serial_boards import CytonDriver
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.protocols import cyton

_SETTLE_SECONDS = 0.25
_WINDOW_SECONDS = 1.0
_STEP_SECONDS = 10.0
_SWITCH_OFF_SECONDS = 6.0
_CONFIRM_SECONDS = 1.5
_RAILED = 0.9  # of full scale, as in the vendor's GUI


class Reading(NamedTuple):
    """One electrode. `ohms` is None if its input is `railed`, or else shows no test tone."""

    ohms: float | None
    railed: bool = False


def read_impedance(
    times: NDArray[np.float64], samples: NDArray[np.float64], gain: float
) -> Reading:
    """The vendor's formula, sqrt(2) x RMS volts / 6 nA - 2.2 kΩ, on the tone in `samples`.

    `times` (s) and `samples` (µV) have shape (n_times,); `gain` is what the way to the host left
    of the tone. The tone is fitted, so that EEG, drift and hum do not count as impedance.
    """
    if np.abs(samples).max() > _RAILED * cyton.rail():
        return Reading(None, railed=True)
    place = (times - times[0]) / np.ptp(times)
    phase = 2 * np.pi * cyton.LEAD_OFF_HZ * times
    taper = np.sin(np.pi * place)
    terms = np.array([np.sin(phase), np.cos(phase), np.ones_like(place), place]) * taper
    sine, cosine, *_ = np.linalg.lstsq(terms.T, samples * taper, rcond=None)[0]
    ohms = float(np.hypot(sine, cosine)) * 1e-6 / gain / cyton.LEAD_OFF_AMPS
    # The series resistor alone gives a tone. Without one, the formula would report a perfect 0 Ω.
    return Reading(None if ohms < cyton.SERIES_OHMS / 2 else max(ohms - cyton.SERIES_OHMS, 0.0))


class ImpedanceMeter(CytonDriver):
    """A Cyton whose electrodes are measured one at a time, between `open` and `close`.

    The channels stay as they are for EEG. The vendor's GUI once opened SRB2 for this, which
    spoiled its readings below 500 kΩ (OpenBCI_GUI pull request 1211).
    """

    def __init__(
        self, address: Address, *, daisy: bool | None, channels: tuple[str, ...] | None
    ) -> None:
        super().__init__(address, daisy=daisy, gain=cyton.DEFAULT_GAIN, channels=channels)

    def open(self, patience: Patience) -> Layout:
        """Reset the board and leave it idle."""
        self._sfreq = (layout := self._prepare(patience)).sfreq
        self._settle_rate(patience)
        return layout

    def measure(self, index: int, patience: Patience) -> Reading:
        """The electrode on input `index`, from 0. However this ends, the drive is switched off."""
        patience = patience.within(_STEP_SECONDS)
        try:
            reply = self._ask(b"z%c01Z" % cyton.CHANNEL_KEYS[index], patience)
            if b"Lead off set" not in reply:
                raise NotAnswering(
                    f"The board on {self._path} refused the test current ({reply[:80]!r}). "
                    "Switch it off and on, and try again."
                )
            times, samples = self._collect(index, patience)
        finally:
            self._switch_off()
        # With a Daisy each sample is the mean of two conversions.
        averaged = np.cos(np.pi * cyton.LEAD_OFF_HZ / cyton.PACKET_RATE)
        return read_impedance(times, samples, averaged if self._has_daisy else 1.0)

    def _collect(
        self, index: int, patience: Patience
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        start = round(_SETTLE_SECONDS * self._sfreq)
        stop = start + round(_WINDOW_SECONDS * self._sfreq)
        ticks: list[int] = []
        values: list[float] = []
        self._start_stream()
        while len(values) < stop:
            if not patience.remains():
                raise NotAnswering(self.explain_silence())
            for samples, missing in self.read():
                if missing is None:  # The tone's phase is lost.
                    ticks, values = [], []
                first = ticks[-1] + 1 + (missing or 0) if ticks else 0
                ticks += range(first, first + samples.shape[1])
                values += samples[index].tolist()
        return np.array(ticks[start:stop]) / self._sfreq, np.array(values[start:stop])

    def _switch_off(self) -> None:
        """Stop the stream and restore the defaults. A request to stop does not cut this short."""
        patience = Patience(time.monotonic() + _SWITCH_OFF_SECONDS, lambda: False)
        while patience.remains():
            # The radio can lose a command, and a fast simulator's backlog can bury the reply.
            with contextlib.suppress(DeviceError, SettingsError):
                self._ask(b"sd", patience.within(_CONFIRM_SECONDS), rb"to default\s*\$\$\$")
                return
            time.sleep(0.1)
        raise DeviceError(
            f"The board on {self._path} was lost before it confirmed that its test current is off. "
            "Switch the board off and on, and check its battery and the dongle."
        )
