"""Checking a sampling rate against the hum of the mains, which is at 50 or 60 Hz everywhere."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SEGMENT_SECONDS = 4

_MAINS_HZ = (50, 60)
_USUAL_RATES = (125, 128, 160, 200, 250, 256, 400, 500, 512, 1000, 1024, 2000, 2048)
_WORST_RATIO = 4.1  # of a true rate to a stated one, or the reverse
_LOWEST_LINE_HZ = 14.0  # below this, a steady rhythm of the brain's own could pass for a line
_LINE_RATIO = 30.0  # of a line's power to that around it
_FAINT_LINE_RATIO = 8.0
_LOUD_LINE_RATIO = 1000.0
_NOTCH_RATIO = 0.3
_SURROUND_HZ = 3.0
_TOLERANCE = 0.004  # the mains wander by up to 0.2 Hz
_ALPHA_HZ = (7.0, 13.0)


class Misplaced(NamedTuple):
    """A line that lies at `hertz` by the stated rate, and would be the mains at each of `rates`."""

    hertz: float
    rates: tuple[float, ...]


def misplaced_mains(
    segments: NDArray[np.float64], sfreq: float, suspected: float | None = None
) -> Misplaced | None:
    """The strongest steady line, if it is the mains only at another rate than `sfreq`.

    Parameters
    ----------
    segments : ndarray, shape (n_segments, n_channels, n_times)
        `SEGMENT_SECONDS` each, in any unit.
    suspected : float, optional
        A rate that the user gives, which needs less evidence than the usual ones.
    """
    spectrum = _Spectrum(segments, sfreq)
    line = spectrum.strongest_line()
    if line is None:
        return None

    def falls_on_line(hertz: float, rate: float) -> bool:
        return abs(_alias(hertz, rate) * sfreq / rate - line) < _TOLERANCE * hertz * sfreq / rate

    for mains in _MAINS_HZ:
        seen = _alias(mains, sfreq)
        overtone = any(math.isclose(seen, k * line, rel_tol=_TOLERANCE) for k in (2, 3))
        in_place = spectrum.prominence(seen) > _FAINT_LINE_RATIO and not overtone
        if in_place or falls_on_line(mains, sfreq):
            return None
    # With the mains filtered out, one of its overtones is the strongest line of a sound file.
    overtone_of = [m for m in _MAINS_HZ if any(falls_on_line(k * m, sfreq) for k in (2, 3))]
    if any(spectrum.prominence(_alias(mains, sfreq)) < _NOTCH_RATIO for mains in overtone_of):
        return None

    def is_alpha(rate: float) -> bool:
        return _ALPHA_HZ[0] <= spectrum.rhythm(line) * rate / sfreq <= _ALPHA_HZ[1]

    def is_likely(rate: float) -> bool:
        if rate == suspected:
            return True
        if overtone_of:
            return is_alpha(rate) and not is_alpha(sfreq)
        # An amplifier may have a faint line of its own, which does not outweigh a sound alpha.
        loud = spectrum.prominence(line) > _LOUD_LINE_RATIO
        return loud or is_alpha(rate) or not is_alpha(sfreq)

    rates = [
        rate
        for rate in dict.fromkeys((suspected, *_USUAL_RATES))
        if rate and 0.02 < abs(math.log(rate / sfreq)) < math.log(_WORST_RATIO)
        if any(falls_on_line(mains, rate) for mains in _MAINS_HZ) and is_likely(rate)
    ]
    rates.sort(key=lambda rate: not is_alpha(rate))
    return Misplaced(line, tuple(rates)) if rates else None


def _alias(hertz: float, sfreq: float) -> float:
    return abs(hertz - sfreq * round(hertz / sfreq))


def _median(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Along the first axis. `np.median` would import `numpy.ma`, for every file that is opened."""
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2)


class _Spectrum:
    """The power that most channels have most of the time."""

    def __init__(self, segments: NDArray[np.float64], sfreq: float) -> None:
        n_times = segments.shape[2]
        with np.errstate(all="ignore"):
            centred = segments - segments.mean(axis=2, keepdims=True)
            power = np.abs(np.fft.rfft(centred * np.hanning(n_times))) ** 2
            power = _median(np.nan_to_num(power, posinf=0))
            live = power.any(axis=1)
            self._power = _median(power[live]) if live.any() else power[0]
        self._power = np.maximum(self._power, 1e-12 * self._power.max() + 1e-300)
        self._step = sfreq / n_times
        reach = round(_SURROUND_HZ / self._step)
        padded = np.pad(self._power, reach, "reflect")
        around = _median(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1).T)
        self._prominence = self._power / around
        self._hertz = np.arange(len(self._power)) * self._step

    def prominence(self, hertz: float) -> float:
        return float(self._prominence[min(round(hertz / self._step), len(self._power) - 1)])

    def strongest_line(self) -> float | None:
        lines = np.flatnonzero((self._prominence > _LINE_RATIO) & (self._hertz > _LOWEST_LINE_HZ))
        if len(lines) == 0:
            return None
        peak = lines[self._power[lines].argmax()]
        near = slice(peak - 1, peak + 2)
        return float(np.average(self._hertz[near], weights=self._power[near]))

    def rhythm(self, line: float) -> float:
        """The frequency that stands highest above a 1/f slope, apart from `line`."""
        usable = (self._hertz > 3.5) & (self._hertz < 28) & (np.abs(self._hertz - line) > 1)
        smooth = np.convolve(self._power * self._hertz * usable, np.ones(5), "same")
        return float(self._hertz[smooth.argmax()])
