"""A board without the hardware: it plays a signal to a host, and goes wrong on request."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block
from firmware_bridge.errors import SettingsError
from firmware_bridge.simulator.device import Firmware
from firmware_bridge.simulator.faults import Mangler
from firmware_bridge.simulator.link import Link, open_port

_TICK_SECONDS = 0.016  # An FTDI chip's batching.
_BOOT_SECONDS = 0.3  # A host empties its buffer just after opening the port.
_BREAK_SECONDS = 0.2
_MAX_STEP = 1024
_STALE_PACKETS = 124
_OFFSET_MICROVOLTS = 30_000
_AWAY_SECONDS = {"dropout": 4.0, "silent": math.inf, "unplug": 2.0, "vanish": math.inf}


class Simulator:
    """Plays `signal` to whoever opens `path`, from its start each time a stream begins.

    After its end the signal repeats, behind a break. A slow host is waited for, so that nothing is
    lost unless a fault says so. Use as a context manager, which owns the port.

    Parameters
    ----------
    signal : callable
        Yields blocks of µV, shape (n_sites, n_times), at the firmware's rate.
    link : Path, callable or None
        Where its port should appear, or a function that opens something else in place of a port.
    faults : mapping
        From `faults.parse_faults`. A timed fault strikes once.
    offsets : bool
        Whether to add an electrode's DC offset to each channel that lacks one. A board that is
        not DC-coupled loses the signal's own instead.
    """

    def __init__(
        self,
        firmware: Firmware,
        signal: Callable[[], Iterator[Block]],
        *,
        link: Path | Callable[[], Link] | None = None,
        speed: float = 1.0,
        faults: Mapping[str, float] | None = None,
        offsets: bool = True,
        notify: Callable[[str], None] = lambda _: None,
    ) -> None:
        if not 0 < speed < math.inf:
            raise SettingsError(f"--speed must be a positive number, not {speed}.")
        self._faults = dict(faults or {})
        if "unplug" in self._faults and link is None:
            raise SettingsError("The fault unplug needs --link, for the port to come back at.")
        self._firmware = firmware
        self._signal = signal
        self._link = link
        self._speed = speed
        self._offsets = offsets
        self._notify = notify
        self._terminal: Link | None = None
        self._outbox: deque[bytes] = deque()
        self._has_host = False
        self._away_until = math.inf if "no-board" in self._faults else 0.0
        self._stalled_until = 0.0
        firmware.suffer(self._faults)

    def __enter__(self) -> "Simulator":
        self._terminal = self._link() if callable(self._link) else open_port(self._link)
        self.path = self._terminal.path
        return self

    def __exit__(self, *_: object) -> None:
        if self._terminal is not None:
            self._terminal.close()
        self._terminal, self._has_host = None, False

    def run(self, cancelled: Callable[[], bool]) -> None:
        """Serve hosts, one after another, until `cancelled()`."""
        while not cancelled():
            if self._terminal is not None:
                self._serve(self._terminal)
            elif time.monotonic() >= self._away_until:
                self.__enter__()
            else:
                time.sleep(_TICK_SECONDS)

    @contextmanager
    def in_background(self) -> Iterator[str]:
        """Run on a thread for the length of the block, which is given the port's path."""
        done = threading.Event()
        with self:
            thread = threading.Thread(target=self.run, args=(done.is_set,), daemon=True)
            thread.start()
            try:
                yield self.path
            finally:
                done.set()
                thread.join()

    def _serve(self, terminal: Link) -> None:
        behind = self._has_host and self._due() >= _MAX_STEP
        had_host = self._has_host
        terminal.wait(_TICK_SECONDS, to_write=bool(self._outbox) or behind)
        # In this order, the first command of a host that has only just come is not left unanswered.
        commands = terminal.read()
        self._has_host = terminal.has_host()
        if self._has_host and not had_host:
            self._rewind(time.monotonic() + _BOOT_SECONDS * ("streaming" not in self._faults))
        self._obey(commands)
        if not self._has_host:
            self._outbox.clear()
            time.sleep(_TICK_SECONDS)
            return
        if not self._outbox and (due := min(self._due(), _MAX_STEP)) > 0:
            self._play(due)
        while self._outbox and self._terminal is not None:
            piece = self._outbox.popleft()
            if (written := terminal.write(piece)) < len(piece):
                self._outbox.appendleft(piece[written:])
                break

    def _obey(self, commands: bytes) -> None:
        firmware = self._firmware
        if time.monotonic() < self._away_until:
            if reply := firmware.receive_while_away(commands):
                self._outbox.append(reply)
            return
        starts = firmware.starts
        if reply := firmware.receive(commands):
            self._outbox.append(reply)
        if firmware.starts != starts:
            if "stale" in self._faults:
                earlier = np.full((len(firmware.sites), 2 * _STALE_PACKETS), -60_000.0)
                self._outbox.extend(firmware.packets(earlier)[-_STALE_PACKETS:])
            self._rewind(time.monotonic())

    def _rewind(self, start: float) -> None:
        self._start = max(start, self._away_until)
        self._position = 0
        self._stretches = self._endless()
        self._stretch = np.empty((0, 0)), True
        self._preamble = self._firmware.begin()
        self._mangler = Mangler(self._faults, self._firmware.n_values)

    def _due(self) -> int:
        """How many conversions the board should have made by now, and has not."""
        now = time.monotonic()
        if not self._firmware.streaming or now < max(
            self._start, self._away_until, self._stalled_until
        ):
            return 0
        rate = self._speed * self._firmware.sfreq
        return int(min((now - self._start) * rate - self._position, _MAX_STEP))

    def _play(self, n_times: int) -> None:
        sfreq = self._firmware.sfreq
        for fault, seconds in list(self._faults.items()):
            if seconds * sfreq <= self._position:
                del self._faults[fault]
                self._strike(fault)
                return
            n_times = math.ceil(min(n_times, seconds * sfreq - self._position))
        while n_times:
            samples, sent = self._stretch if self._stretch[0].size else next(self._stretches)
            samples, self._stretch = samples[:, :n_times], (samples[:, n_times:], sent)
            packets = self._firmware.packets(samples)
            if sent:
                self._outbox.extend(filter(None, [self._preamble, *self._mangler.pieces(packets)]))
                self._preamble = b""
            elif sign := self._firmware.in_place_of(packets):
                self._outbox.append(sign)
            self._position += samples.shape[1]
            n_times -= samples.shape[1]

    def _strike(self, fault: str) -> None:
        self._notify(f"Fault: {fault}.")
        if fault in _AWAY_SECONDS:
            self._away_until = time.monotonic() + _AWAY_SECONDS[fault]
            self._firmware.power_cycle()
            self._rewind(self._away_until)
            if fault in ("unplug", "vanish"):
                time.sleep(0.3)  # Closing discards whatever the host has not read yet.
                self.__exit__()
        elif fault == "stall":
            self._stalled_until = time.monotonic() + 0.5
        elif fault == "restart":
            self._firmware.begin()
        else:
            self._mangler.lose(fault)

    def _endless(self) -> Iterator[tuple[NDArray[np.float64], bool]]:
        """Stretches of signal, and whether each is sent. Those that are not make the gaps."""
        n_sites = len(self._firmware.sites)
        n_break = round(_BREAK_SECONDS * self._firmware.sfreq / 2) * 2
        offsets = np.random.default_rng(0).uniform(-1, 1, (n_sites, 1)) * _OFFSET_MICROVOLTS
        last = None
        while True:
            for samples, missing in self._signal():
                if not samples.size:
                    continue
                if last is None:
                    first = np.nan_to_num(samples[:, :1])
                    offsets = (
                        offsets * (np.abs(first) < 2000) if self._firmware.dc_coupled else -first
                    )
                    offsets *= self._offsets
                elif missing != 0:
                    yield np.repeat(last, min(missing or n_break, n_break), axis=1), False
                samples = samples + offsets
                last = samples[:, -1:]
                yield samples, True
            if last is None:
                raise SettingsError("The signal to play has no samples.")
            # A host keeps the last packet back until it has seen the next, which comes after this.
            yield np.repeat(last, n_break, axis=1), False
            self._notify("End of the signal; playing it again.")
