"""A Lab Streaming Layer stream, through the liblsl that mne-lsl bundles."""

import time
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block, split_at_gaps
from firmware_bridge.catalog import HEADSETS, Headset
from firmware_bridge.drivers.driver import (
    POLL_SECONDS,
    Layout,
    NotAnswering,
    Patience,
    check_size,
    never,
)
from firmware_bridge.drivers.gaps import CounterGaps, StampGaps
from firmware_bridge.errors import DeviceError, SettingsError, WiringNeeded
from firmware_bridge.units import microvolts_per_live
from firmware_bridge.wiring import UNUSED, wire

_RESOLVE_SECONDS = 1.0
_OPEN_SECONDS = 3.0
# What does not fit is dropped, and a replay may send minutes of signal at once.
_BUFFERED_SAMPLES = 2**20
_PULL_SAMPLES = 4096
# muse-lsl fits a line to the arrivals of packets of 12 samples, and leaves a jump for a lost one.
_MUSE_LSL, _MUSE_LSL_JITTER = "Muse", 8.0
# For a channel whose own packet was lost it sends 12 zeros. A read may cut those in two.
_MUSE_LSL_ZEROS = 6


class LslDriver:
    """The one EEG stream called `name`, or else that of `headset`. `lsl` is `mne_lsl.lsl`."""

    def __init__(
        self,
        lsl: ModuleType,
        name: str | None,
        *,
        headset: Headset | None = None,
        channels: tuple[str, ...] | None,
        unit: str | None,
    ) -> None:
        known = (each for each in HEADSETS.values() if each.publishes(name or ""))
        self._lsl = lsl
        self._wanted = name
        self._headset = headset or next(known, None)
        self._channels = channels
        self._unit = unit
        self._inlet: Any = None

    def connect(self, patience: Patience) -> Layout:
        found = self._resolve(patience)
        self._name = found.name
        if not isinstance(found.dtype, type) or not issubclass(found.dtype, np.number):
            raise SettingsError(f"The LSL stream {self._name} carries text, not EEG.")
        check_size(found.n_channels, found.sfreq)
        try:
            # Recovery would hide a vanished sender and join the two stretches without a word.
            self._inlet = self._lsl.StreamInlet(
                found, max_buffered=int(_BUFFERED_SAMPLES / found.sfreq), recover=False
            )
            self._inlet.open_stream(timeout=_OPEN_SECONDS)
            info = self._inlet.get_sinfo(timeout=_OPEN_SECONDS)
        except (RuntimeError, TimeoutError) as error:
            raise NotAnswering(f"The LSL stream {self._name} cannot be opened: {error}") from error
        self._stamp_gaps = StampGaps(
            info.sfreq, _MUSE_LSL_JITTER if info.name == _MUSE_LSL else None
        )
        self._counter_gaps = CounterGaps()
        return self._describe(info)

    def _resolve(self, patience: Patience) -> Any:
        # Listing every stream keeps the name out of liblsl's query language, and finds twins.
        streams = self._lsl.resolve_streams(timeout=_RESOLVE_SECONDS)
        patience.remains()
        found = {stream.uid: stream for stream in streams if self._is_wanted(stream.name)}
        # A headset's program may give its pulse and motion streams the name of its EEG.
        eeg = {uid: stream for uid, stream in found.items() if stream.stype.lower() == "eeg"}
        named = list((eeg if eeg or self._wanted is None else found).values())
        if len(named) == 1:
            return named[0]
        if not named:
            listed = ", ".join(sorted({f"{each.name} ({each.stype})" for each in streams}))
            whose = f"called {self._wanted}" if self._wanted else "from this headset"
            advice = f"{self._headset.advice} " if self._headset else ""
            raise NotAnswering(
                f"There is no LSL stream of EEG {whose}. {advice}Streams found: {listed or 'none'}."
            )
        if len(names := sorted({stream.name for stream in named})) > 1:
            raise SettingsError(
                f"LSL has several such streams: {', '.join(names)}. Give --lsl NAME."
            )
        raise SettingsError(
            f"{len(named)} LSL streams are called {names[0]}. Rename or stop all but one."
        )

    def _is_wanted(self, name: str) -> bool:
        if self._wanted is None and self._headset:
            return self._headset.publishes(name)
        return name == self._wanted

    def _describe(self, info: Any) -> Layout:
        n_channels = info.n_channels
        with warnings.catch_warnings(action="ignore"):  # A miscounted list is ignored below.
            names, kinds, units = (
                values if values and len(values) == n_channels else [None] * n_channels
                for values in (
                    info.get_channel_names(),
                    info.get_channel_types(),
                    info.get_channel_units(),
                )
            )
        others: tuple[str, ...] = ()
        unnamed = not any(names)
        if headset := self._headset:
            others = headset.before + headset.after
            usual = [*headset.before, *headset.sites, *headset.after]
            if unnamed and len(usual) - len(headset.after) <= n_channels <= len(usual):
                names = usual[:n_channels]
        columns = {str(name): index for index, name in enumerate(names) if name in others}
        self._counter, self._filled_in = columns.get("Counter"), columns.get("Interpolate")
        if self._channels:
            labels = list(wire(self._channels, n_channels, f"LSL stream {self._name}"))
        else:
            labels = [
                name if name and name not in others and (kind or "eeg").lower() == "eeg" else UNUSED
                for name, kind in zip(names, kinds, strict=True)
            ]
            if set(labels) == {UNUSED}:
                raise WiringNeeded(
                    f"The LSL stream {self._name} labels none of its {n_channels} channels as EEG.",
                    n_channels,
                )

        # mne-lsl writes "none" where a sender gave no unit.
        units = [self._unit or (unit if unit != "none" else None) for unit in units]
        scales = [microvolts_per_live(unit or "uV") for unit in units]
        used = [i for i, label in enumerate(labels) if label != UNUSED]
        notes = []
        if any(units[i] is None for i in used):
            notes.append("The stream states no unit; µV is assumed. Change that with --unit.")
        if odd := [i for i in used if scales[i] is None]:
            listed = ", ".join(f"{labels[i]} ({units[i]})" for i in odd)
            if odd == used:
                raise SettingsError(f"No channel is in a unit of voltage: {listed}. Give --unit.")
            numbers = ", ".join(
                str(i + 1) for i in odd
            )  # Notes go on pages, so they quote nothing.
            notes.append(f"Channels left out, not being in a unit of voltage: {numbers}.")
            labels = [UNUSED if i in odd else label for i, label in enumerate(labels)]
        self._scales = np.array([[scale or 1.0] for scale in scales])
        return Layout(
            f"{headset.title} over LSL" if headset else "LSL stream",
            f"lsl:{self._name}",
            info.sfreq,
            tuple(labels),
            notes=tuple(notes),
            assumed=unnamed and not self._channels,
            fixed=not (unnamed or self._channels),
        )

    def read(self, can_wait: Callable[[], bool] = never) -> list[Block]:
        time.sleep(POLL_SECONDS)
        blocks: list[Block] = []
        for _ in range(16):
            try:
                samples, stamps = self._inlet.pull_chunk(timeout=0.0, max_samples=_PULL_SAMPLES)
            except (RuntimeError, TimeoutError) as error:
                if blocks:  # The next read meets the failure again.
                    break
                raise DeviceError(f"The LSL stream {self._name} was lost.") from error
            blocks += self._blocks(samples, stamps)
            if len(stamps) < _PULL_SAMPLES:
                break
        return blocks

    def _blocks(self, samples: NDArray[np.number], stamps: NDArray[np.float64]) -> list[Block]:
        """From a chunk of shape (n_times, n_channels)."""
        if len(stamps) and self._filled_in is not None:  # EmotivPRO makes up the samples it lost.
            measured = samples[:, self._filled_in] == 0
            samples, stamps = samples[measured], stamps[measured]
        if not len(stamps):
            return []
        gaps = self._stamp_gaps.find(stamps)
        if self._counter is not None:
            gaps = self._counter_gaps.find(samples[:, self._counter].astype(float)) | gaps
        # The product is also the copy that the inlet's reused buffer calls for.
        microvolts = samples.T * self._scales
        if self._name == _MUSE_LSL:
            _blank_lost_packets(microvolts)
        return split_at_gaps(Block(microvolts), gaps)

    def flush(self) -> list[Block]:
        return []

    def explain_silence(self) -> str:
        return f"The LSL stream {self._name} went silent. Check the program that sends it."

    def excuses_speed(self, speed: float) -> bool:
        return True

    def close(self) -> None:
        self._inlet = None  # mne-lsl destroys an inlet when its last reference goes.


def _blank_lost_packets(samples: NDArray[np.float64]) -> None:
    """Turn runs of zeros into NaN, which costs their channel its epoch."""
    if samples.shape[1] >= _MUSE_LSL_ZEROS:
        windows = np.lib.stride_tricks.sliding_window_view(samples == 0, _MUSE_LSL_ZEROS, axis=1)
        for row, start in np.argwhere(windows.all(axis=2)):
            samples[row, start : start + _MUSE_LSL_ZEROS] = np.nan
