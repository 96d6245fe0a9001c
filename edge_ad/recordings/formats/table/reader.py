"""Text files of samples: OpenBCI GUI, BrainFlow, and any CSV or TSV with a row per sample."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.breaks import Break, split_at_breaks
from edge_ad.recordings.formats.table.columns import Columns, find_columns
from edge_ad.recordings.formats.table.layout import CLOCK_TIME, Layout, find_layout
from edge_ad.recordings.formats.table.rate import check_rate, choose_rate, fit_clock
from edge_ad.recordings.formats.table.rows import Rows, check_number_style
from edge_ad.recordings.formats.table.scan import ALL_ZERO, COUNT, STAMP, Clock, Scan
from edge_ad.recordings.options import SKIP, Options
from edge_ad.recordings.rails import ADS1299_RAILS_UV, converter_rail
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import derivations_of
from edge_ad.recordings.timing import Counter, intervals_of
from firmware_bridge.block import Block
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.protocols.framing import COUNTER_PERIOD

_EARLY_ROWS = 2**15


def read_sample_table(path: Path, options: Options) -> Recording:
    """Open a text file. It is read through once here, so that any fault shows at the start."""
    layout = find_layout(path)
    columns, names = _name_columns(layout, find_columns(layout), options)
    check_number_style(layout, columns.eeg)
    survey = _Survey(layout, columns)
    timings = survey.timings()
    early = _take(timings, _EARLY_ROWS)
    if len(early) == 0:
        raise InputError(f"{path} has no complete row of samples. Copy or export it again.")
    counter, clock, timed = _fit_timing(early, layout, columns, options)
    sfreq = choose_rate(columns, timed, options)
    if sfreq is None or names is None or ("" in columns.units and options.unit is None):
        raise _lacking(columns, options, sfreq=sfreq, names=names)
    scales = options.scales(columns.units, spread=float)
    if clock and timed and abs(timed / sfreq - 1) > 0.1:
        clock = None  # the user has overruled it
    scan = Scan(options.source, sfreq, counter, clock, openbci=columns.cyton)
    scan.run(chain([early], timings))
    check_rate(scan, columns, options)
    breaks = scan.breaks + [Break(row, row) for row in survey.rows.joins]
    if scan.n_stale:
        options.notes.append(f"Left out {scan.n_stale} stale or invalid row(s) at the start.")
    if survey.rows.cut_line:
        options.notes.append(f"Left out line {survey.rows.cut_line}, the last, as incomplete.")

    def blocks(picks: Sequence[int]) -> Iterator[Block]:
        # Reading the same columns as the survey leaves out exactly the same lines.
        rows = Rows(layout, survey.rows.columns, columns.widest)
        return split_at_breaks((_scaled(chunk, picks, scales) for chunk in rows), breaks)

    rails = survey.rails(options.source) if columns.cyton else None
    return Recording(options.source, sfreq, names, blocks, rails, tuple(options.notes))


class _Survey:
    """The first pass over a file, which notes in passing how far each channel swings."""

    def __init__(self, layout: Layout, columns: Columns) -> None:
        self._columns = columns
        extra = [column for column in (columns.counter, columns.time) if column is not None]
        self.rows = Rows(layout, [*columns.eeg, *extra], columns.widest)
        self._peak = 0.0
        self._n_rows = 0
        self._n_at_widest_rail = np.zeros(len(columns.eeg), np.int64)

    def timings(self) -> Iterator[NDArray[np.float64]]:
        """Rows as `Scan` takes them."""
        n_channels = len(self._columns.eeg)
        for chunk in self.rows:
            size = np.abs(chunk[:, :n_channels])
            self._peak = max(self._peak, float(np.fmax.reduce(size, axis=None, initial=0)))
            self._n_rows += len(chunk)
            self._n_at_widest_rail += (size > 0.9999 * max(ADS1299_RAILS_UV)).sum(axis=0)
            timing = np.zeros((len(chunk), 3))
            timing[:, ALL_ZERO] = ~size.any(axis=1)
            if self._columns.counter is not None:
                timing[:, COUNT] = chunk[:, n_channels]
            if self._columns.time is not None:
                timing[:, STAMP] = chunk[:, -1]
            yield timing

    def rails(self, source: str) -> tuple[tuple[float, float], ...] | None:
        """A Cyton's rails. The file does not give the gain, so they show only once reached."""
        n_channels = len(self._columns.eeg)
        n_railed = np.count_nonzero(self._n_at_widest_rail > 0.9 * self._n_rows)
        if 2 * n_railed > n_channels:
            raise InputError(
                f"{source} has {n_railed} of {n_channels} channels railed at ±4.5 V, 24 times the "
                "Cyton's usual range. Check the electrodes and the gain, and record again."
            )
        rail = converter_rail(self._peak)
        return ((-rail, rail),) * n_channels if rail else None


def _take(chunks: Iterator[NDArray[np.float64]], n_rows: int) -> NDArray[np.float64]:
    """The next chunks, until they make up at least `n_rows`."""
    taken = np.empty((0, 3))
    while len(taken) < n_rows and (chunk := next(chunks, None)) is not None:
        taken = np.concatenate([taken, chunk])
    return taken


def _scaled(
    rows: NDArray[np.float64], picks: Sequence[int], scales: NDArray[np.float64]
) -> NDArray[np.float64]:
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(rows.T[list(picks)]) * scales[list(picks), np.newaxis]


def _name_columns(
    layout: Layout, columns: Columns, options: Options
) -> tuple[Columns, tuple[str, ...] | None]:
    """The columns that are kept, and their names if anyone has given them."""
    labels, given = columns.labels, options.channels
    if given and len(given) == layout.width != len(columns.eeg):
        # A name or a dash for every column of the table is as clear as one for each channel.
        if all(name == SKIP for column, name in enumerate(given) if column not in columns.eeg):
            options.channels = [given[column] for column in columns.eeg]
    elif given is None and columns.cyton:
        labels = USUAL_WIRING[: len(columns.eeg)]
        options.notes.append(
            f"The file names no sites, so the usual Cyton wiring is assumed: {', '.join(labels)}. "
            "If yours differs, give --channels."
        )
    names = options.names(labels or [f"column {column + 1}" for column in columns.eeg])
    sites = dict(zip(names, derivations_of(list(names.values())), strict=True))
    if given is None and any(sites.values()):
        # Other columns of a plain table may be anything, and must not get the file refused.
        names = {index: name for index, name in names.items() if sites[index]}
    kept = replace(
        columns,
        eeg=tuple(columns.eeg[index] for index in names),
        units=tuple(columns.units[index] for index in names),
    )
    return kept, tuple(names.values()) if labels or given else None


def _fit_timing(
    early: NDArray[np.float64], layout: Layout, columns: Columns, options: Options
) -> tuple[Counter | None, Clock | None, float | None]:
    """The counter, the clock and the rate that the clock shows, as far as the file has them."""
    early = early[:_EARLY_ROWS]
    with np.errstate(all="ignore"):
        modulus = COUNTER_PERIOD if columns.cyton else None
        counter = Counter.fit(early[:, COUNT], modulus)
        if columns.time is None:
            return counter, None, None
        advances = counter.advances(early[:, COUNT]) if counter else np.ones(len(early) - 1)
        time_of_day = layout.holds(columns.time, CLOCK_TIME)
        intervals = intervals_of(early[:, STAMP], time_of_day=time_of_day)
        advances = np.nan_to_num(advances, nan=1.0)
        return counter, *fit_clock(intervals, advances, columns, options, time_of_day=time_of_day)


def _lacking(
    columns: Columns, options: Options, *, sfreq: float | None, names: Sequence[str] | None
) -> InputError:
    """Ask for everything that the file lacks at once."""
    wanted = {}
    if sfreq is None:
        usual = f" (a Cyton's is usually {2000 // len(columns.eeg)})" if columns.cyton else ""
        wanted["sampling rate"] = f"--sfreq in Hz{usual if options.channels is None else ''}"
    if names is None:
        wanted["sites"] = (
            f"--channels with a site, or - to skip it, for each of its {len(columns.eeg)} channels"
        )
    if "" in columns.units and options.unit is None:
        wanted["unit"] = "--unit uV, mV or V"
    return InputError(
        f"{options.source} does not state its {' or '.join(wanted)}. "
        f"Give {'; '.join(wanted.values())}."
    )
