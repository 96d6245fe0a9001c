"""The sampling rate of a text file: stated in it, shown by its time stamps, or given."""

import math

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.formats.table.columns import Columns
from edge_ad.recordings.formats.table.scan import Clock, Scan
from edge_ad.recordings.options import RATE_TOLERANCE, Options
from edge_ad.recordings.timing import bursty_period, rough_period, steady_period

_CYTON_RATES = (125, 250, 500, 1000, 2000, 4000, 8000, 16000)
_USUAL_RATES = (50, 5000)  # narrower than the factor between two units of time
_SLOWEST_SIGNAL_SFREQ = 20
_CLOCK_SLACK_SECONDS = 0.6  # one burst at the end of each unbroken stretch
_SHORTEST_BURSTY_SECONDS = 4


def fit_clock(
    intervals: NDArray[np.float64],
    advances: NDArray[np.float64],
    columns: Columns,
    options: Options,
    *,
    time_of_day: bool,
) -> tuple[Clock | None, float | None]:
    """The clock that the early rows follow and the rate that it shows, as far as they tell."""
    stamped = np.abs(intervals) < 1e30
    if np.count_nonzero(stamped) < max(2, 0.9 * len(intervals)):
        return None, None
    intervals, advances = intervals[stamped], advances[stamped]
    steady = None if columns.cyton else steady_period(intervals, advances)
    period = steady or rough_period(intervals, advances)
    if period <= 0:
        return None, None  # a spreadsheet has rounded every stamp to the same value
    seconds = columns.time_seconds or _unit_of(period, columns.sfreq or options.sfreq)
    if seconds is None:
        return None, None
    clock = Clock(seconds, steady is not None, time_of_day)
    period = steady * seconds if steady else bursty_period(intervals * seconds, advances)
    if period <= 1e-9 or (not steady and period * len(intervals) < _SHORTEST_BURSTY_SECONDS):
        return clock, None
    sfreq = 1 / period
    if columns.cyton:
        near = [rate for rate in _CYTON_RATES if math.isclose(rate, sfreq, rel_tol=0.06)]
        sfreq = near[0] if near else sfreq
    whole = math.isclose(sfreq, round(sfreq), rel_tol=5e-4 if steady else 2e-3)
    return clock, float(round(sfreq)) if whole else round(sfreq, 3)


def _unit_of(period: float, sfreq: float | None) -> float | None:
    """The seconds per unit of a time column that does not name its unit."""
    if sfreq is not None and math.isclose(period, 1) and not math.isclose(sfreq, 1000):
        return 1 / sfreq  # it counts samples
    if sfreq is not None:
        return min((1.0, 1e-3, 1e-6), key=lambda unit: abs(math.log(period * unit * sfreq)))
    if math.isclose(period, 1):
        return None  # seconds, milliseconds and samples are all plausible
    lowest, highest = _USUAL_RATES
    fitting = [unit for unit in (1.0, 1e-3, 1e-6) if lowest <= 1 / (period * unit) <= highest]
    return fitting[0] if fitting else None


def choose_rate(
    columns: Columns, timed: float | None, options: Options, *, daisy_by_radio: bool
) -> float | None:
    """The rate in Hz, or None if the user has to give it."""
    if columns.sfreq is None and timed is not None and timed < _SLOWEST_SIGNAL_SFREQ:
        raise InputError(
            f"{options.source} has {timed:.2g} rows a second, far too few for EEG. "
            "Record it again with every raw sample saved."
        )
    claimed = columns.sfreq or options.sfreq
    if claimed and timed and not math.isclose(claimed, timed, rel_tol=RATE_TOLERANCE):
        _dispute(claimed, timed, columns, options)
    # Over the radio a Daisy takes every other packet, whatever the GUI writes in its header.
    if columns.sfreq == 250 and timed is None and daisy_by_radio:
        options.contest(250, "its counter rises in twos, as a Daisy's does at 125 Hz", [125])
    if claimed or timed is None:
        return claimed and options.rate(claimed)
    options.notes.append(f"The rate, {timed:g} Hz, was worked out from the time stamps.")
    return options.rate(timed)


def check_rate(scan: Scan, columns: Columns, options: Options) -> None:
    """Refuse a rate that the stamps of the whole file contradict: it would shift every rhythm."""
    if scan.clock is None or not scan.timed_seconds > 0:
        return

    def fits(sfreq: float) -> bool:
        expected = scan.timed_samples / sfreq
        slack = 1 / sfreq if scan.clock and scan.clock.steady else _CLOCK_SLACK_SECONDS
        slack += min(slack * scan.n_clock_gaps, 0.25 * expected)
        return abs(scan.timed_seconds - expected) <= slack + RATE_TOLERANCE * expected

    claimed = columns.sfreq or scan.sfreq
    if not fits(claimed):
        timed = scan.sfreq if fits(scan.sfreq) else scan.timed_samples / scan.timed_seconds
        _dispute(claimed, timed, columns, options)


def _dispute(sfreq: float, timed: float, columns: Columns, options: Options) -> None:
    """Refuse `sfreq`, unless the file states a rate and the user decides."""
    evidence = f"its time stamps show {timed:.4g} samples a second"
    if columns.sfreq is not None:
        options.contest(sfreq, evidence, [timed])
    elif options.sfreq is not None:
        raise InputError(
            f"--sfreq says {sfreq:g} Hz for {options.source}, but {evidence}. "
            "Leave out --sfreq, or remove the time column if it is wrong.",
            option="sfreq",
        )
    else:
        raise InputError(
            f"{options.source} starts at {sfreq:g} Hz, but overall {evidence}. "
            "Split it where the rate changes."
        )
