"""A Lab Streaming Layer stream, through the liblsl that mne-lsl bundles."""

import time
import warnings
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block, split_at_gaps
from firmware_bridge.drivers.driver import (
    POLL_SECONDS,
    Layout,
    NotAnswering,
    Patience,
    check_size,
)
from firmware_bridge.errors import DeviceError, SettingsError, WiringNeeded
from firmware_bridge.units import microvolts_per_live
from firmware_bridge.wiring import UNUSED, wire

_RESOLVE_SECONDS = 1.0
_OPEN_SECONDS = 3.0
# What does not fit is dropped, and a replay may send minutes of signal at once.
_BUFFERED_SAMPLES = 2**20
_PULL_SAMPLES = 4096
_JITTER_SECONDS = 0.6


class StampGaps:
    """Finds losses in time stamps.

    Stamps from a device's own clock show every lost sample. Stamps given on arrival wander, which
    shows as steps that are too short or no whole number of samples; from then on only a long jump
    counts.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._last: float | None = None
        self._wandering = False

    def find(self, stamps: NDArray[np.float64]) -> dict[int, int | None]:
        """The samples missing before each index that follows a loss."""
        before = stamps[0] - 1 / self._sfreq if self._last is None else self._last
        self._last = float(stamps[-1])
        excess = np.nan_to_num(np.diff(stamps, prepend=before) * self._sfreq - 1)
        small = excess[excess <= _JITTER_SECONDS * self._sfreq]
        self._wandering |= bool((np.abs(small - np.maximum(small.round(), 0)) > 0.25).any())
        if self._wandering:
            return dict.fromkeys(np.flatnonzero(excess > _JITTER_SECONDS * self._sfreq).tolist())
        return {
            int(i): round(excess[i]) if excess[i] < 3600 * self._sfreq else None
            for i in np.flatnonzero(excess > 0.75)
        }


class LslDriver:
    """The one stream called `name`. `lsl` is the module `mne_lsl.lsl`."""

    def __init__(
        self, lsl: ModuleType, name: str, *, channels: tuple[str, ...] | None, unit: str | None
    ) -> None:
        self._lsl = lsl
        self._name = name
        self._channels = channels
        self._unit = unit
        self._inlet: Any = None

    def connect(self, patience: Patience) -> Layout:
        found = self._resolve(patience)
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
        self._gaps = StampGaps(info.sfreq)
        return self._describe(info)

    def _resolve(self, patience: Patience) -> Any:
        # Listing every stream keeps the name out of liblsl's query language, and finds twins.
        streams = self._lsl.resolve_streams(timeout=_RESOLVE_SECONDS)
        patience.remains()
        named = {stream.uid: stream for stream in streams if stream.name == self._name}
        if not named:
            names = ", ".join(sorted({stream.name for stream in streams})) or "none"
            raise NotAnswering(
                f"There is no LSL stream called {self._name}. Streams found: {names}."
            )
        if len(named) > 1:
            raise SettingsError(
                f"{len(named)} LSL streams are called {self._name}. Rename or stop all but one."
            )
        return next(iter(named.values()))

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
        if self._channels:
            labels = list(wire(self._channels, n_channels, f"LSL stream {self._name}"))
        else:
            labels = [
                name if name and (kind or "eeg").lower() == "eeg" else UNUSED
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
            notes.append(f"Left out, not being in a unit of voltage: {listed}.")
            labels = [UNUSED if i in odd else label for i, label in enumerate(labels)]
        self._scales = np.array([[scale or 1.0] for scale in scales])
        return Layout(
            "LSL stream", f"lsl:{self._name}", info.sfreq, tuple(labels), notes=tuple(notes)
        )

    def read(self) -> list[Block]:
        time.sleep(POLL_SECONDS)
        blocks: list[Block] = []
        for _ in range(16):
            try:
                samples, stamps = self._inlet.pull_chunk(timeout=0.0, max_samples=_PULL_SAMPLES)
            except (RuntimeError, TimeoutError) as error:
                if blocks:  # The next read meets the failure again.
                    break
                raise DeviceError(f"The LSL stream {self._name} was lost.") from error
            if len(stamps):
                # The product is also the copy that the inlet's reused buffer calls for.
                blocks += split_at_gaps(Block(samples.T * self._scales), self._gaps.find(stamps))
            if len(stamps) < _PULL_SAMPLES:
                break
        return blocks

    def flush(self) -> list[Block]:
        return []

    def explain_silence(self) -> str:
        return f"The LSL stream {self._name} went silent. Check the program that sends it."

    def excuses_speed(self, speed: float) -> bool:
        return True

    def close(self) -> None:
        self._inlet = None  # mne-lsl destroys an inlet when its last reference goes.
