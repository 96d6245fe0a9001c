"""Signals for the simulator to play: a recording at the board's rate, or synthetic EEG."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError, require
from edge_ad.recordings.live.board import Live, open_live
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import MIDLINE, SITES_19, site_of
from firmware_bridge.block import Block
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.simulator.board import Simulator
from firmware_bridge.simulator.device import Firmware
from firmware_bridge.simulator.firmware import make_firmware
from firmware_bridge.simulator.headsets import HeadsetFirmware, Outlet
from firmware_bridge.simulator.link import Link
from firmware_bridge.simulator.synthetic import synthetic_eeg
from firmware_bridge.wiring import UNUSED, fit

Signal = Callable[[], Iterator[Block]]

# A sharper filter than SciPy's default, so that a slow file keeps the top of its band.
_HALF_TAPS = 32


def parse_wiring(text: str) -> tuple[str, ...]:
    """The sites of a list such as `p7,-,O1`, under their usual names."""
    wiring: list[str] = []
    for label in map(str.strip, text.split(",")):
        site = UNUSED if label == UNUSED else site_of(label)
        if site is None:
            raise InputError(
                f"{label!r} in --wiring is no 10-10 electrode. Give an electrode or {UNUSED} for "
                "each input."
            )
        if site != UNUSED and site in wiring:
            raise InputError(f"{site} is in --wiring twice. Name each electrode once.")
        wiring.append(site)
    if set(wiring) == {UNUSED}:
        raise InputError("--wiring leaves every input open. Name an electrode, as in T5,T6,O1,O2.")
    return tuple(wiring)


def wiring_for(board: str, present: Sequence[str] | None) -> tuple[str, ...] | None:
    """How to wire `board` to a signal that has the sites `present`, or with None every site."""
    usual = make_firmware(board).usual
    if present is None:
        present = [site for site in dict.fromkeys((*usual, *MIDLINE)) if site != UNUSED]
    # The 10-20 sites have the first claim on a spare input, since every model knows them.
    wiring = fit(usual, sorted(present, key=lambda site: site not in SITES_19))
    return None if set(wiring) == {UNUSED} else wiring


def link_for(firmware: Firmware, path: Path | None) -> Path | Callable[[], Link] | None:
    """The simulator's `link`: `path` for a board's port, and an LSL outlet for a headset."""
    if not isinstance(firmware, HeadsetFirmware):
        return path
    if path is not None:
        raise InputError(f"A simulated {firmware.board} is an LSL stream, not a port. Omit --link.")
    return partial(Outlet, require("mne_lsl.lsl", extra="lsl"), firmware)


def synthetic_label(*, slowed: bool) -> str:
    """What a synthetic signal is called wherever it shows."""
    return f"synthetic EEG ({'slowed' if slowed else 'healthy-looking'})"


def synthetic_signal(
    sites: Sequence[str], sfreq: float, *, slowed: bool, seconds: float = 300
) -> Signal:
    """Synthetic EEG at these sites."""
    samples = synthetic_eeg(seconds, sfreq, sites=sites, slowed=slowed)
    return lambda: iter([Block(samples)])


@contextmanager
def synthetic_board(
    seconds: float, *, slowed: bool, speed: float, cancelled: Callable[[], bool]
) -> Iterator[Live]:
    """Synthetic EEG as the serial driver reads it from a simulated Cyton+Daisy."""
    firmware = make_firmware("cyton-daisy")
    signal = synthetic_signal(firmware.sites, firmware.sfreq, slowed=slowed, seconds=seconds + 1)
    with (
        Simulator(firmware, signal, speed=speed).in_background() as port,
        open_live(BoardSettings(port=port), duration=seconds, cancelled=cancelled) as live,
    ):
        live.recording = replace(
            live.recording,
            source=synthetic_label(slowed=slowed),
            notes=("The signal is synthetic: nobody's brain, and no evidence of accuracy.",),
        )
        yield live


def recorded_signal(recording: Recording, picks: Sequence[int], sfreq: float) -> Signal:
    """These channels of `recording` at `sfreq`, with its gaps, read a block at a time."""
    ratio = Fraction(sfreq / recording.sfreq).limit_denominator(2000)
    if ratio == 1:
        return lambda: recording.blocks(picks)
    resampler = _Resampler(ratio)
    return lambda: resampler.blocks(recording.blocks(picks))


class _Resampler:
    """Polyphase resampling of each unbroken run, with the same result as on the whole run."""

    def __init__(self, ratio: Fraction) -> None:
        from scipy.signal import firwin

        self._up, self._down = ratio.numerator, ratio.denominator
        factor = max(self._up, self._down)
        self._taps = firwin(2 * _HALF_TAPS * factor + 1, 1 / factor, window=("kaiser", 9.0))
        # Whole multiples of `down`, so that every cut falls on an output sample.
        self._margin = (_HALF_TAPS * factor // (self._up * self._down) + 1) * self._down

    def blocks(self, source: Iterable[Block]) -> Iterator[Block]:
        held, done = np.empty((0, 0)), 0
        missing: int | None = 0
        for block in source:
            if not block.samples.size:
                continue
            if held.size and block.missing == 0:
                held = np.hstack((held, block.samples))
            else:
                if held.size:
                    yield Block(self._resample(held, done, None), missing)
                held, done = block.samples, 0
                missing = block.missing and max(round(block.missing * self._up / self._down), 1)
            ready = (held.shape[1] - self._margin) // self._down * self._down
            if ready > done + self._margin:
                yield Block(self._resample(held, done, ready), missing)
                held, done, missing = held[:, ready - self._margin :], self._margin, 0
        if held.size:
            yield Block(self._resample(held, done, None), missing)

    def _resample(
        self, samples: NDArray[np.float64], start: int, stop: int | None
    ) -> NDArray[np.float64]:
        from scipy.signal import resample_poly

        # The filter's ripple would turn a large DC offset into a tone.
        offset = np.nan_to_num(samples[:, :1])
        resampled: NDArray[np.float64] = offset + resample_poly(
            samples - offset, self._up, self._down, axis=1, window=self._taps, padtype="edge"
        )
        return resampled[:, start * self._up // self._down : stop and stop * self._up // self._down]
