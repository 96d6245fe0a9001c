"""How each simulated board behaves: what it answers, and the bytes it makes of a signal."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.catalog import BOARDS, HEADSETS, PIEEG_CHIPS
from firmware_bridge.errors import SettingsError
from firmware_bridge.protocols import cyton, freeeeg, text, unicorn
from firmware_bridge.simulator.device import Firmware
from firmware_bridge.simulator.ganglion import GanglionFirmware
from firmware_bridge.simulator.headsets import HeadsetFirmware
from firmware_bridge.simulator.pieeg import PiEegFirmware
from firmware_bridge.wiring import channels_option, wire

_DONGLE_FAILURE = b"Failure: Communications timeout - Device failed to poll Host$$$"
_RADIO_CHANNEL = b"Channel number: 12\x0c"
_TEXT_SFREQ = 250.0
_COMMAND_LENGTHS = {b"x": 9, b"z": 5, b"/": 2, b"~": 2, b"\xf0": 2}
_OFF_KEYS = b"12345678qwertyui"
_ON_KEYS = b"!@#$%^&*QWERTYUI"


class _FreeEeg(Firmware):
    sfreq = freeeeg.SFREQ
    n_values = freeeeg.N_CHANNELS
    usual = wire(cyton.USUAL_WIRING, n_values, "FreeEEG32")
    _options = " --board freeeeg32"

    def __init__(self) -> None:
        self._encoder = freeeeg.FreeEegEncoder()

    def packets(self, samples: NDArray[np.float64]) -> list[bytes]:
        return list(map(bytes, self._encoder.encode(self._inputs(samples))))


class _Text(Firmware):
    """Prints a column for each input that is wired."""

    sfreq = _TEXT_SFREQ
    usual = cyton.USUAL_WIRING
    n_values = len(usual)

    @property
    def options(self) -> str:
        return f" --board text --sfreq {_TEXT_SFREQ:g} {channels_option(self.sites)}"

    def begin(self) -> bytes:
        return b"\r\n" + text.SIMULATOR_MARK + b"\r\n"

    def packets(self, samples: NDArray[np.float64]) -> list[bytes]:
        return text.encode_lines(samples)

    def in_place_of(self, packets: list[bytes]) -> bytes:
        return b"lost\r\n" * len(packets)


class _Unicorn(Firmware):
    sfreq = unicorn.SFREQ
    usual = unicorn.SITES
    n_values = len(usual)
    streaming = False
    battery = 0.8
    _options = " --board unicorn"
    _host_knows_usual = True
    _command = b""
    _counter = 1

    def power_cycle(self) -> None:
        self.streaming = False

    def receive(self, data: bytes) -> bytes:
        reply = b""
        for byte in data:
            self._command = self._command[-2:] + bytes([byte])
            if self._command in (unicorn.START, unicorn.STOP):
                self.streaming = self._command == unicorn.START
                self.starts += self.streaming
                reply += unicorn.ACKNOWLEDGED
        return reply

    def packets(self, samples: NDArray[np.float64]) -> list[bytes]:
        frames = unicorn.encode_frames(self._inputs(samples), self._counter, self.battery)
        self._counter += len(frames)
        return frames


class _Cyton(Firmware):
    """The commands for resetting, streaming, counting channels and setting them up.

    Attributes
    ----------
    ohms : ndarray, shape (16,)
        The impedance of each input's electrode.
    driven : ndarray of bool, shape (16,)
        The inputs whose lead-off drive is on. That of the P pins is accepted and does nothing.
    """

    sfreq = cyton.PACKET_RATE
    n_values = 8
    _host_knows_usual = True

    def __init__(self, *, daisy: bool) -> None:
        self.usual = cyton.USUAL_WIRING[: 16 if daisy else 8]
        self.ohms = 5000.0 + 1000 * np.arange(16)
        self._fitted = daisy
        self._version = 3
        self._hz = 250
        self.power_cycle()

    def suffer(self, faults: Collection[str]) -> None:
        super().suffer(faults)
        self._version = 2 if "firmware-2" in faults else 3
        self._hz = 1000 if "left-fast" in faults else 250

    def receive_while_away(self, data: bytes) -> bytes:
        if data == cyton.ASK_RADIO_CHANNEL:
            return b"Failure: Host on %b$$$" % _RADIO_CHANNEL
        return _DONGLE_FAILURE if data else b""

    def power_cycle(self) -> None:
        self.streaming = False
        self._daisy = self._fitted
        self._command = b""
        self._defaults()
        self.begin()

    def _defaults(self) -> None:
        self._gains = np.full(16, cyton.DEFAULT_GAIN)
        self._on = np.ones(16, bool)
        self.driven = np.zeros(16, bool)
        self._drive_ticks = 0

    def begin(self) -> bytes:
        self._encoder = cyton.CytonEncoder(daisy=self._daisy)
        return b""

    def packets(self, samples: NDArray[np.float64]) -> list[bytes]:
        n_inputs = 16 if self._daisy else 8
        amplification = (self._gains * self._on / cyton.DEFAULT_GAIN)[:n_inputs, None]
        samples = self._inputs(samples)[:n_inputs]
        if self.driven.any():
            samples = samples + self._tones(samples.shape[1])[:n_inputs]
        return list(map(bytes, self._encoder.encode(samples * amplification)))

    def _tones(self, n_times: int) -> NDArray[np.float64]:
        """The µV that the lead-off drive adds to the next conversions, shape (16, n_times)."""
        times = (self._drive_ticks + np.arange(n_times)) / self.sfreq
        self._drive_ticks += n_times
        peaks = self.driven * (self.ohms + cyton.SERIES_OHMS) * cyton.LEAD_OFF_AMPS * 1e6
        return np.outer(peaks, np.sin(2 * np.pi * cyton.LEAD_OFF_HZ * times))

    def receive(self, data: bytes) -> bytes:
        replies = []
        for byte in data:
            self._command += bytes([byte])
            if len(self._command) == _COMMAND_LENGTHS.get(self._command[:1], 1):
                command, self._command = self._command, b""
                reply = self._obey(command)
                if self._version == 2 and command[:1] in b"xzd":
                    reply = reply.removeprefix(b"Success: ").removeprefix(b"Failure: ") + b"\r\n"
                if reply and not self.streaming:
                    replies.append(reply + b"$$$")
        return b"".join(replies)

    def _obey(self, command: bytes) -> bytes:
        match command[:1]:
            case b"v":
                self.power_cycle()
                return self._banner()
            case b"b":
                if self._hz != 250:  # The radio carries no more, so the converter is set up anew.
                    self._set_rate(250)
                self.streaming = True
                self.starts += 1
            case b"s":
                self.streaming = False
            case b"d":
                self._defaults()
                self.begin()
                return b"updating channel settings to default"
            case b"D":
                return b"060110"
            case b"V" | b"~" | b"/" if self._version < 3:
                pass
            case b"V":
                return b"v3.1.5"
            case b"~":
                if command[1:] in b"0123456":
                    self._set_rate(16_000 >> int(command[1:]))
                return b"Success: Sample rate is %dHz" % self._hz
            case b"\xf0" if command == cyton.ASK_RADIO_CHANNEL:
                return b"Success: Host and Device on " + _RADIO_CHANNEL
            case b"/" if command in (b"//", b"/0"):
                return b"Success: default"
            case b"C" if not self._fitted:
                return b"no daisy to attach!8"
            case b"C":
                attached, self._daisy = self._daisy, True
                self.begin()
                return b"16" if attached else b"daisy attached16"
            case b"c" if self._daisy:
                self._daisy = False
                self.begin()
                return b"daisy removed"
            case b"x":
                return self._set_channel(command)
            case b"z":
                return self._set_lead_off(command)
            case key if key in _OFF_KEYS or key in _ON_KEYS:
                self._on[max(_OFF_KEYS.find(key), _ON_KEYS.find(key))] = key in _ON_KEYS
                self.begin()
        return b""

    def _set_rate(self, hz: int) -> None:
        self._hz = hz
        self._defaults()

    def _set_channel(self, command: bytes) -> bytes:
        if not command.endswith(b"X"):
            return b"Failure: Err: 9th char not X"
        channel, code = cyton.CHANNEL_KEYS.find(command[1]), command[3] - ord("0")
        if channel < 0 or not 0 <= code < len(cyton.GAINS):
            return b"Failure: too few chars"
        self._on[channel], self._gains[channel] = command[2:3] == b"0", cyton.GAINS[code]
        self.begin()
        return b"Success: Channel set for %d" % (channel + 1)

    def _set_lead_off(self, command: bytes) -> bytes:
        if not command.endswith(b"Z"):
            return b"Failure: Err: 5th char not Z"
        if (channel := cyton.CHANNEL_KEYS.find(command[1])) < 0:
            return b"Failure: too few chars"
        self.driven[channel] = command[3:4] == b"1"
        self.begin()
        return b"Success: Lead off set for %d" % (channel + 1)

    def _banner(self) -> bytes:
        return (
            b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
            + b"On Daisy ADS1299 Device ID: 0x3E\n" * self._fitted
            + b"LIS3DH Device ID: 0x33\nFirmware: v%b\n"
            % (b"3.1.2" if self._version > 2 else b"2.0.1")
        )


def make_firmware(board: str, wiring: Sequence[str] | None = None) -> Firmware:
    """A freshly powered board, with its inputs wired as usual or to the sites of `wiring`."""
    if board not in BOARDS:
        raise SettingsError(f"Cannot simulate {board!r}. Give one of {', '.join(BOARDS)}.")
    firmware = _power_up(board)
    firmware.wiring = wire(wiring or firmware.usual, len(firmware.usual), board, "--wiring")
    return firmware


def _power_up(board: str) -> Firmware:
    if board.startswith("cyton"):
        return _Cyton(daisy=board == "cyton-daisy")
    if board in PIEEG_CHIPS:
        return PiEegFirmware(board)
    if board in HEADSETS:
        return HeadsetFirmware(board)
    others: dict[str, Callable[[], Firmware]] = {
        "freeeeg32": _FreeEeg,
        "unicorn": _Unicorn,
        "ganglion": GanglionFirmware,
        "text": _Text,
    }
    return others[board]()
