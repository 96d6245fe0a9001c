"""Drivers for the boards whose serial protocol is decoded here."""

import contextlib
import re
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

from firmware_bridge.block import Block
from firmware_bridge.drivers.discovery import PAIRING, Address
from firmware_bridge.drivers.driver import POLL_SECONDS, Layout, NotAnswering, Patience, never
from firmware_bridge.drivers.port import Port
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.protocols import cyton, freeeeg, text, unicorn
from firmware_bridge.protocols.framing import COUNTER_PERIOD
from firmware_bridge.wiring import wire

_QUIET_SECONDS = 0.3
_STOP_SECONDS = 1.5
_REPLY_SECONDS = 5.0
# Packets of an earlier stream can still turn up, and their bytes can spell the end mark alone.
# Firmware 2 begins a reply with neither Success nor Failure.
_REPLY = rb"(OpenBCI|Success|Failure|Timeout|Err:|Channel set|Lead off set).*\$\$\$"
_MAX_REPLY_BYTES = 16_384
# Up to four times off is a likely slip in --sfreq; on a pseudo-terminal, more is fast playback.
_PLAYBACK_SPEED = 4.5
_UNEVEN_SHARE = 0.25
_WAITING_POLL_SECONDS = 0.36  # as long as the port holds a Cyton's bytes with room to spare
_OTHER_BOARDS = "For another kind of board, give its --board."


class _Feeds(Protocol):
    def feed(self, data: bytes, *, final: bool = False) -> list[Block]: ...


_Decoder = TypeVar("_Decoder", bound=_Feeds)


class SerialDriver(Generic[_Decoder]):
    """What drivers share that decode the bytes of a port."""

    _port: Port
    _decoder: _Decoder

    def __init__(self, address: Address, baud: int) -> None:
        self._address = address
        self._path = address.path
        self._baud = baud
        self._is_open = False
        self._undecoded = 0

    def _open(self) -> None:
        self._port = self._make_port()
        self._is_open, self._undecoded = True, 0
        self._flows_evenly, self._byte_rate, self._polled = False, 0.0, time.monotonic()

    def _make_port(self) -> Port:
        return Port(self._address.locate(), self._baud)

    def _falls_quiet(self, patience: Patience) -> bool:
        """Discard what arrives, and tell whether it soon stops."""
        attempt, heard = patience.within(_STOP_SECONDS), time.monotonic()
        while attempt.remains():
            if self._port.read_soon():
                heard = time.monotonic()
            elif time.monotonic() - heard >= _QUIET_SECONDS:
                return True
        return False

    def _listen(self, patience: Patience) -> bytes:
        """What arrives unasked in a moment."""
        heard, listening = b"", patience.within(_QUIET_SECONDS)
        while listening.remains():
            heard += self._port.read_soon()
        return heard

    def read(self, can_wait: Callable[[], bool] = never) -> list[Block]:
        data = self._poll(POLL_SECONDS)
        with contextlib.suppress(DeviceError):  # The next read meets the failure again.
            while self._flows_evenly and can_wait():
                data += self._poll(_WAITING_POLL_SECONDS)
        blocks = self._decoder.feed(data)
        self._undecoded = 0 if blocks else self._undecoded + len(data)
        return blocks

    def _poll(self, seconds: float) -> bytes:
        data, now = self._port.read(seconds), time.monotonic()
        rate = len(data) / (now - self._polled)
        self._flows_evenly = abs(rate - self._byte_rate) < _UNEVEN_SHARE * rate
        self._byte_rate, self._polled = rate, now
        return data

    def flush(self) -> list[Block]:
        return self._decoder.feed(b"", final=True)

    def explain_silence(self) -> str:
        if self._undecoded > 1000:
            return f"{self._path} sends bytes that are not this board's packets. Check --board."
        return f"The board on {self._path} went silent. Check its power and its link."

    def excuses_speed(self, speed: float) -> bool:
        return self._port.virtual

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._port.close()


class OutOfReach(NotAnswering):
    """A Cyton's dongle answers, but does not hear the board."""


class CytonDriver(SerialDriver[cyton.CytonDecoder]):
    """An OpenBCI Cyton. The banner tells whether it has a Daisy; `daisy`, if given, must agree.

    Attributes
    ----------
    firmware : int
        The major version on the board last reached. From 2 on, it confirms its settings.
    """

    def __init__(
        self, address: Address, *, daisy: bool | None, gain: int, channels: tuple[str, ...] | None
    ) -> None:
        super().__init__(address, cyton.BAUD)
        self._daisy = daisy
        self._gain = gain
        self._channels = channels

    def connect(self, patience: Patience) -> Layout:
        layout = self._prepare(patience)
        self._start_stream()
        return layout

    def _prepare(self, patience: Patience) -> Layout:
        self._open()
        if self._address.identity is not None:
            try:
                self._refuse_a_stranger(patience)
            except BaseException:
                super().close()  # without the stop command
                raise
        self._stop_stream(patience)
        banner = self._ask(b"v", patience)
        self._has_daisy = daisy = self._check_banner(banner, patience)
        version = re.search(rb"Firmware: *v?([0-9]+)", banner)
        self.firmware = int(version[1]) if version else 1
        name, n_inputs = ("Cyton+Daisy", 16) if daisy else ("Cyton", 8)
        labels = wire(self._channels or cyton.USUAL_WIRING[:n_inputs], n_inputs, name)
        if self._gain != cyton.DEFAULT_GAIN:
            self._set_gain(n_inputs, patience)
        per_sample = 2 if daisy else 1
        return Layout(
            f"{name} at gain {self._gain}",
            self._path,
            cyton.PACKET_RATE / per_sample,
            labels,
            cyton.rail(self._gain),
            COUNTER_PERIOD // per_sample,
            waits=self._port.virtual,
            assumed=not self._channels,
        )

    def close(self) -> None:
        if self._is_open:
            with contextlib.suppress(DeviceError):
                self._port.write(b"s")
        super().close()

    def _start_stream(self) -> None:
        self._decoder = cyton.CytonDecoder(daisy=self._has_daisy, gain=self._gain)
        self._port.write(b"b")

    def _refuse_a_stranger(self, patience: Patience) -> None:
        """Other products use the dongle's chip, so a port that nobody named is heard out first."""
        heard = self._listen(patience)
        if len(heard) < 3 * cyton.PACKET_SIZE or b"$$$" in heard:
            return
        if not cyton.CytonDecoder(daisy=False).feed(heard):
            raise SettingsError(
                f"The device on {self._path} has a Cyton dongle's chip but sends something else, "
                f"so it was left alone. Give the board's --port. {_OTHER_BOARDS}"
            )

    def _stop_stream(self, patience: Patience) -> None:
        """Opening the port resets nothing, so an earlier stream may still be running."""
        for _ in range(2):  # The radio can lose a command.
            self._port.write(b"s")
            if self._falls_quiet(patience):
                return
        if not patience.remains():
            raise NotAnswering(f"The board on {self._path} does not answer.")
        raise self._no_cyton()

    def _no_cyton(self) -> SettingsError:
        return SettingsError(
            f"The device on {self._path} keeps sending when told to stop, so it is no Cyton. "
            + _OTHER_BOARDS
        )

    def _ask(self, command: bytes, patience: Patience, pattern: bytes = _REPLY) -> bytes:
        self._port.write(command)
        reply, waiting = b"", patience.within(_REPLY_SECONDS)
        while not (found := re.search(pattern, reply, re.S)):
            if not waiting.remains():
                raise NotAnswering(
                    f"No Cyton answers on {self._path}. Switch the board to PC and the dongle to "
                    f"GPIO 6. {_OTHER_BOARDS}"
                )
            reply += self._port.read_soon()
            if len(reply) > _MAX_REPLY_BYTES:
                raise self._no_cyton()
        if b"OpenBCI" not in found[0] and b"failed to poll" in found[0]:
            raise OutOfReach(
                f"The dongle on {self._path} cannot reach the board "
                f"({found[0].split(b'$')[0].decode('ascii', 'replace')}). "
                "Switch the board on, and check its battery. "
                "`edge-ad doctor` shows the dongle's radio channel."
            )
        return found[0]

    def _check_banner(self, banner: bytes, patience: Patience) -> bool:
        """Whether a Daisy is fitted."""
        chips = re.findall(rb"ADS1299 Device ID: 0x(\w+)", banner)
        if b"OpenBCI" not in banner or not chips:
            raise NotAnswering(
                f"{self._path} answered {banner[:80]!r} instead of a Cyton's banner."
            )
        if wrong := [chip.decode() for chip in chips if chip.upper() != b"3E"]:
            raise DeviceError(
                f"The board on {self._path} reports converter ID 0x{wrong[0]}, not 0x3E. "
                "Check its battery and the seating of the Daisy."
            )
        daisy = len(chips) > 1
        if not daisy and b"16 channel" in banner and b"On Board" not in banner:
            # Some early firmware can drive a Daisy but lists only one chip.
            daisy = self._ask(b"C", patience, rb"(16|8)\$\$\$").startswith(b"16")
        if self._daisy is True and not daisy:
            raise SettingsError(
                f"The Cyton on {self._path} reports no Daisy, so it has 8 channels, not 16. "
                "Reseat the Daisy, or give --board cyton."
            )
        if self._daisy is False and daisy:
            raise SettingsError(
                f"The Cyton on {self._path} has a Daisy, so it sends 16 channels at 125 Hz, "
                "not 8 at 250 Hz. Give --board cyton-daisy."
            )
        return daisy

    def _settle_rate(self, patience: Patience) -> None:
        """Starting a stream slows a faster board to 250 Hz, which undoes its channels' settings."""
        if self.firmware < 3 or b"250Hz" in self._ask(b"~~", patience):
            return
        if not (reply := self._ask(b"~6", patience)).startswith(b"Success"):
            raise NotAnswering(f"The board on {self._path} refused 250 Hz: {reply[:80]!r}.")

    def radio_channel(self, patience: Patience) -> int | None:
        """The channel that the open dongle is on, or None if it is too old to tell."""
        try:
            question, answer = cyton.ASK_RADIO_CHANNEL, rb"(?<=Channel number: )[0-9]+(?=\D?\$\$\$)"
            return int(self._ask(question, patience.within(_STOP_SECONDS), answer))
        except NotAnswering:
            return None

    def _set_gain(self, n_inputs: int, patience: Patience) -> None:
        if self.firmware < 2:
            raise SettingsError(
                "Cyton firmware 1 does not confirm a change of gain. Update it, or omit --gain."
            )
        self._settle_rate(patience)
        for key in cyton.CHANNEL_KEYS[:n_inputs]:
            reply = self._ask(b"x%c0%d0110X" % (key, cyton.GAINS.index(self._gain)), patience)
            if b"Channel set" not in reply:
                raise NotAnswering(f"The board on {self._path} refused the gain: {reply[:80]!r}.")


class FreeEegDriver(SerialDriver[freeeeg.FreeEegDecoder]):
    """A FreeEEG32, which streams from power-up. `gain` is the one built into its firmware."""

    def __init__(self, address: Address, *, gain: int, channels: tuple[str, ...]) -> None:
        super().__init__(address, freeeeg.BAUD)
        self._gain = gain
        self._layout = Layout(
            f"FreeEEG32 at gain {gain}",
            address.path,
            freeeeg.SFREQ,
            wire(channels, freeeeg.N_CHANNELS, "FreeEEG32"),
            freeeeg.rail(gain),
            COUNTER_PERIOD,
        )

    def connect(self, patience: Patience) -> Layout:
        self._open()
        self._decoder = freeeeg.FreeEegDecoder(gain=self._gain)
        return replace(self._layout, waits=self._port.virtual)


class UnicornDriver(SerialDriver[unicorn.UnicornDecoder]):
    """A Unicorn Hybrid Black on a Bluetooth serial port."""

    def __init__(self, address: Address, *, channels: tuple[str, ...] | None) -> None:
        super().__init__(address, unicorn.BAUD)
        self._layout = Layout(
            "Unicorn",
            address.path,
            unicorn.SFREQ,
            wire(channels or unicorn.SITES, len(unicorn.SITES), "Unicorn"),
            unicorn.RAIL,
            unicorn.COUNTER_PERIOD,
            fixed=not channels,
        )
        self._started = False

    def connect(self, patience: Patience) -> Layout:
        self._open()
        try:
            self._start(patience)
        except DeviceError as error:  # A Bluetooth port opens first, and fails when it is used.
            raise NotAnswering(
                f"No Unicorn answers on {self._path}. Switch it on. If it is new here: {PAIRING}"
            ) from error
        return replace(self._layout, waits=self._port.virtual, battery=self._decoder.battery)

    def _start(self, patience: Patience) -> None:
        if self._listen(patience):  # A program that was killed has left it streaming.
            self._port.write(unicorn.STOP)
            if not self._falls_quiet(patience) and patience.remains():
                raise SettingsError(
                    f"The device on {self._path} keeps sending when told to stop, so it is no "
                    f"Unicorn. {_OTHER_BOARDS}"
                )
        self._decoder, self._started = unicorn.UnicornDecoder(), True
        self._port.write(unicorn.START)
        waiting = patience.within(_REPLY_SECONDS)
        while not (first := self._decoder.feed(self._port.read_soon())):
            if not waiting.remains():
                raise NotAnswering
        self._first = first

    def read(self, can_wait: Callable[[], bool] = never) -> list[Block]:
        first, self._first = self._first, []
        return first or super().read(can_wait)

    def close(self) -> None:
        if self._started:
            self._started = False
            with contextlib.suppress(DeviceError):
                self._port.write(unicorn.STOP)
        super().close()


class TextDriver(SerialDriver[text.TextDecoder]):
    """A board that prints a line for each sample, in units of `scale` µV."""

    def __init__(self, address: Address, layout: Layout, *, baud: int, scale: float) -> None:
        super().__init__(address, baud)
        self._layout = layout
        self._scale = scale

    def connect(self, patience: Patience) -> Layout:
        self._open()
        self._decoder = text.TextDecoder(len(self._layout.labels), scale=self._scale)
        return replace(self._layout, waits=self._port.virtual)

    def explain_silence(self) -> str:
        if self._undecoded <= 1000:
            return super().explain_silence()
        example = self._decoder.last_refused[:60].decode("ascii", "replace")
        raise SettingsError(
            f"{self._path} does not send lines of {len(self._layout.labels)} numbers"
            + (f" (one began {example!r})" if example else "")
            + f". Check --baud (now {self._baud}), and name every column in --channels, "
            "with - for one that is not EEG."
        )

    def excuses_speed(self, speed: float) -> bool:
        return self._decoder.simulated or (self._port.virtual and speed > _PLAYBACK_SPEED)
