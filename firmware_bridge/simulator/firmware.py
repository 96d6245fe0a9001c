"""How each simulated board behaves: what it answers, and the bytes it makes of a signal."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.errors import SettingsError
from firmware_bridge.protocols import cyton, freeeeg, text
from firmware_bridge.wiring import UNUSED, channels_option, wire

_BOARDS = ("cyton", "cyton-daisy", "freeeeg32", "text")
DONGLE_FAILURE = b"Failure: Communications timeout - Device failed to poll Host$$$"

_TEXT_SFREQ = 250.0
# A floating input drifts to a rail. This is beyond the rails at any gain.
_OPEN_MICROVOLTS = 1e7
_OFF_KEYS = b"12345678qwertyui"
_ON_KEYS = b"!@#$%^&*QWERTYUI"


class Firmware:
    """A board that streams from power-up and takes no commands.

    Attributes
    ----------
    sfreq : float
        Conversions, and so packets, a second.
    usual, wiring : tuple of str
        The site on each input, `-` for an open one: as is usual, and as it is here.
    n_values : int
        Values in a packet.
    starts : int
        How often a host has told it to stream.
    """

    sfreq: float
    n_values: int
    usual: tuple[str, ...]
    wiring: tuple[str, ...]
    streaming = True
    starts = 0
    _options = ""
    _host_knows_usual = False

    @property
    def sites(self) -> tuple[str, ...]:
        """The sites that are wired, in the order of their inputs."""
        return tuple(site for site in self.wiring if site != UNUSED)

    @property
    def options(self) -> str:
        """What a host must be told about it, as command-line options."""
        if self._host_knows_usual and self.wiring == self.usual:
            return self._options
        return f"{self._options} {channels_option(self.wiring)}"

    def receive(self, data: bytes) -> bytes:
        """Act on the host's bytes, and return the reply."""
        return b""

    def power_cycle(self) -> None:
        """Forget what the host has set."""

    def begin(self) -> bytes:
        """Start a stream, and return what precedes its first packet."""
        return b""

    def packets(self, samples: NDArray[np.float64]) -> list[bytes]:
        """The packets for µV of shape (n_sites, n_times)."""
        raise NotImplementedError

    def _inputs(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """From (n_sites, n_times) to (n_inputs, n_times)."""
        rails = np.resize([_OPEN_MICROVOLTS, -_OPEN_MICROVOLTS], (len(self.wiring), 1))
        inputs = rails.repeat(samples.shape[1], axis=1)
        inputs[[site != UNUSED for site in self.wiring]] = samples
        return inputs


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


class _Cyton(Firmware):
    """Firmware 3's commands for resetting, streaming, counting channels and setting them up.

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
        self.power_cycle()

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
            if len(self._command) == {b"x": 9, b"z": 5, b"/": 2, b"~": 2}.get(self._command[:1], 1):
                command, self._command = self._command, b""
                reply = self._obey(command)
                if reply and not self.streaming:
                    replies.append(reply + b"$$$")
        return b"".join(replies)

    def _obey(self, command: bytes) -> bytes:
        match command[:1]:
            case b"v":
                self.power_cycle()
                return self._banner()
            case b"b":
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
            case b"V":
                return b"v3.1.5"
            case b"~":
                return b"Success: Sample rate is 250Hz"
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
            + b"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n"
        )


def make_firmware(board: str, wiring: Sequence[str] | None = None) -> Firmware:
    """A freshly powered board, with its inputs wired as usual or to the sites of `wiring`."""
    if board not in _BOARDS:
        raise SettingsError(f"Cannot simulate {board!r}. Give one of {', '.join(_BOARDS)}.")
    firmware: Firmware
    if board.startswith("cyton"):
        firmware = _Cyton(daisy=board == "cyton-daisy")
    else:
        firmware = _Text() if board == "text" else _FreeEeg()
    firmware.wiring = wire(wiring or firmware.usual, len(firmware.usual), board, "--wiring")
    return firmware
