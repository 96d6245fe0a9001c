"""Headsets that another program publishes over LSL, and that program."""

import time
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.catalog import HEADSETS
from firmware_bridge.simulator.device import Firmware
from firmware_bridge.wiring import UNUSED

_STREAMS = {"muse": "Muse", "emotiv": "EmotivDataStream-EEG", "crown": "Crown-000"}
_MUSE_PACKET = 12
# Zero, step and full scale in µV.
_CONVERTERS = {
    "muse": (0.0, 2000 / 4096, 1000.0),
    "emotiv": (4200.0, 0.125, 4200.0),
    "crown": (0.0, 0.01, 187_500.0),
}
_SOURCE = "edge-ad simulator"


class HeadsetFirmware(Firmware):
    """Makes packets for an `Outlet`: rows of doubles, each a sample's number and its µV."""

    dc_coupled = False

    def __init__(self, board: str) -> None:
        self.board = board
        self.sfreq, self.usual = HEADSETS[board].sfreq, HEADSETS[board].sites
        self.n_values = len(self.usual)
        self._per_packet = _MUSE_PACKET if board == "muse" else 1
        self._count = 0
        self.begin()

    @property
    def options(self) -> str:
        return f" --board {self.board}"  # The stream names its sites.

    def begin(self) -> bytes:
        self._rows = np.empty((0, 1 + self.n_values))
        return b""

    def packets(self, samples: NDArray[np.float64]) -> list[bytes]:
        zero, step, rail = _CONVERTERS[self.board]
        values = zero + np.rint(self._inputs(samples).clip(-rail, rail - step) / step) * step
        first, self._count = self._count, self._count + samples.shape[1]
        rows = np.vstack((self._rows, np.column_stack((np.arange(first, self._count), values.T))))
        size = self._per_packet
        whole, self._rows = np.split(rows, [len(rows) // size * size])
        return [whole[start : start + size].tobytes() for start in range(0, len(whole), size)]


class Outlet:
    """A `Link` that publishes a headset as its usual program does. `lsl` is `mne_lsl.lsl`."""

    def __init__(self, lsl: ModuleType, firmware: HeadsetFirmware) -> None:
        self._board, self._sfreq, self._width = (
            firmware.board,
            firmware.sfreq,
            1 + firmware.n_values,
        )
        headset, name = HEADSETS[self._board], _STREAMS[self._board]
        pairs = zip(firmware.wiring, firmware.usual, strict=True)
        sites = [usual if site == UNUSED else site for site, usual in pairs]
        labels = [*headset.before, *sites, *headset.after]
        info = lsl.StreamInfo(name, "EEG", len(labels), self._sfreq, "float32", _SOURCE)
        info.set_channel_names(labels)
        info.set_channel_units("microvolts")
        self.path = f"lsl:{name}"
        pulse = lsl.StreamInfo(name, "PPG", 3, 64, "float32", _SOURCE)
        self._outlets: list[Any] = [lsl.StreamOutlet(pulse)] if self._board == "muse" else []
        self._outlets.append(lsl.StreamOutlet(info))
        self._n_after = len(headset.after)
        self._start: float = lsl.local_clock()
        self._last: NDArray[np.float64] | None = None

    def wait(self, seconds: float, *, to_write: bool) -> None:
        time.sleep(0 if to_write else seconds)

    def has_host(self) -> bool:
        return bool(self._outlets[-1].has_consumers)

    def read(self) -> bytes:
        return b""

    def write(self, data: bytes) -> int:
        rows = np.frombuffer(data).reshape(-1, self._width)
        known = np.vstack((rows[:1] - 1 if self._last is None else self._last, rows))
        self._last = rows[-1:]
        numbers, columns = rows[:, 0], rows[:, 1:]
        if self._board == "emotiv":  # EmotivPRO fills in what it lost, and flags it.
            numbers = np.arange(known[0, 0] + 1, known[-1, 0] + 1)
            values = [np.interp(numbers, known[:, 0], column) for column in known.T[1:]]
            flags = ~np.isin(numbers, rows[:, 0])
            columns = np.column_stack(
                (numbers / self._sfreq, numbers % self._sfreq, flags, *values)
            )
        stamps = self._start + numbers / self._sfreq
        if self._board == "muse":  # muse-lsl allows two packets too many for each loss.
            ahead = np.cumsum(np.diff(known[:, 0]) > 1) * 2 * _MUSE_PACKET / self._sfreq
            stamps, self._start = stamps + ahead, self._start + ahead[-1]
        chunk = np.pad(columns, ((0, 0), (0, self._n_after))).astype(np.float32, order="C")
        if len(chunk) > 1:
            self._outlets[-1].push_chunk(chunk, stamps)
        else:  # mne-lsl warns of a chunk of one.
            self._outlets[-1].push_sample(chunk[0], float(stamps[0]))
        return len(data)

    def close(self) -> None:
        self._outlets.clear()  # mne-lsl destroys an outlet when its last reference goes.
