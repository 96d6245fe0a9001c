"""The front end, run by the core."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from edge_ad.core import _core
from edge_ad.core.frontend_plan import count_bands, write_frontend
from edge_ad.core.plan import PlanWriter
from edge_ad.frontend.epoching import RawEpoch
from edge_ad.frontend.ica import Checked
from edge_ad.frontend.lines import Line
from edge_ad.frontend.pipeline import Epoch, FrontEnd
from edge_ad.frontend.quality import CAUSES
from edge_ad.frontend.selection import Selection
from edge_ad.frontend.spectrum import FREQS
from edge_ad.frontend.traits import TRAITS
from firmware_bridge.block import Block

_UNKNOWN_GAP = _ALL_CHANNELS = -1
_FAR = 2**60  # samples; stands for infinity
_POWER = np.s_[:, int(FREQS[0]) : int(FREQS[-1]) + 1]


class NativeEpocher:
    """Hands blocks to the core, which cuts them as `Epocher` does."""

    def __init__(
        self, stage: _core.FrontEnd, shape: tuple[int, int], sfreq: float, selection: Selection
    ) -> None:
        self._stage, self._shape, self._sfreq = stage, shape, sfreq
        self._filled = self._position = self.bridged = self.breaks = 0
        by_row = {_ALL_CHANNELS: selection.skipped, **selection.marked}
        spans = sorted((*span, row) for row, own in by_row.items() for span in own)
        fields = [int(min(max(field, -_FAR), _FAR)) for span in spans for field in span]
        _core.leave_out(stage, struct.pack(f"={len(fields)}q", *fields))
        self._end = min((a for a, b in selection.skipped if b == math.inf), default=math.inf)

    @property
    def seconds(self) -> float:
        """Signal seen so far, counting losses of known length."""
        return self._position / self._sfreq

    @property
    def lacking(self) -> int:
        """Samples that the next epoch still needs."""
        return self._shape[1] - self._filled % self._shape[1]

    def cut(self, blocks: Iterable[Block]) -> Iterator[RawEpoch]:
        """Yield each epoch as soon as its last sample arrives."""
        stage, n_times = self._stage, self._shape[1]
        for samples, missing in blocks:
            if samples.dtype != np.float64 or not samples.flags.aligned:
                samples = np.array(samples, np.float64)
            done, gap = 0, _UNKNOWN_GAP if missing is None else missing
            while True:
                state = _core.cut(stage, samples, done, gap)
                done, self._filled, self._position, self.bridged, self.breaks = state
                if self._filled < n_times:
                    break
                raw, gap = np.empty(self._shape, np.float32), 0
                start = (self._position - n_times) / self._sfreq
                yield RawEpoch(start, raw, _core.read_raw(stage, raw))
            if done and self._position >= self._end:
                return


class NativeFrontEnd(FrontEnd):
    """The native engine's front end.

    Raises
    ------
    Unsupported
        If an epoch is too large for the core.
    """

    engine = "native"

    def _open(self) -> NativeEpocher:
        plan, sfreq, n_traces = PlanWriter(), self.recording.sfreq, len(self.picks)
        write_frontend(plan, self.montage, sfreq, self.rails, range(n_traces), n_traces)
        self._stage = plan.load(_core.open_frontend)
        self._shape = len(self.montage.sites), self.settings.n_times
        self._bands_shape = len(self.montage.sites), count_bands(self.settings)
        raw_shape = n_traces, round(sfreq * self.settings.epoch_seconds)
        return NativeEpocher(self._stage, raw_shape, sfreq, self.selection)

    def _check(self, raw: RawEpoch) -> list[Line] | None:
        return _core.check_epoch(self._stage)

    def _checked(self) -> Checked:
        return Checked(*self._read()[:2])

    def _replace_signal(self, signal: NDArray[np.floating]) -> None:
        _core.replace_signal(self._stage, np.ascontiguousarray(signal, np.float32))

    def _finish(self, raw: RawEpoch) -> Epoch:
        traits, bands = np.empty(len(TRAITS), np.float32), np.empty(self._bands_shape, np.float32)
        cause, humming = _core.finish_epoch(self._stage, traits, bands)
        signal, faults, groups = self._read()
        return Epoch(
            raw.start, signal, faults, CAUSES[cause], groups, traits, bands[_POWER], humming
        )

    def _read(self) -> tuple[NDArray[np.float32], NDArray[np.int8], NDArray[np.int8]]:
        signal = np.empty(self._shape, np.float32)
        faults, groups = np.empty(len(signal), np.int8), np.empty(len(signal), np.int8)
        _core.read_epoch(self._stage, signal, faults, groups)
        return signal, faults, groups
