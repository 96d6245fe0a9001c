"""Text files of samples: OpenBCI GUI, BrainFlow, and any CSV or TSV with a row per sample."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.assembly import Stored, assemble
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.channels import Channel, choose_channels, usual_wiring
from edge_ad.recordings.dates import from_unix, parse_date
from edge_ad.recordings.formats.table.columns import Columns, find_columns
from edge_ad.recordings.formats.table.layout import CLOCK_TIME, Layout, find_layout
from edge_ad.recordings.formats.table.markers import Markers
from edge_ad.recordings.formats.table.rate import check_rate, choose_rate, fit_clock
from edge_ad.recordings.formats.table.rows import Rows, check_number_style
from edge_ad.recordings.formats.table.scan import ALL_ZERO, COUNT, STAMP, Clock, Scan
from edge_ad.recordings.formats.table.spool import Spool
from edge_ad.recordings.options import SKIP, Options
from edge_ad.recordings.rails import ADS1299_RAILS_UV, converter_rail
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import derivations_of
from edge_ad.recordings.text import NUMBER
from edge_ad.recordings.timing import Counter, intervals_of
from firmware_bridge.protocols.framing import COUNTER_PERIOD

_EARLY_ROWS = 2**15


def read_sample_table(path: Path, options: Options) -> Recording:
    """Open a text file. It is read through once here, so that any fault shows at the start."""
    layout = find_layout(path)
    columns, chosen = _name_columns(layout, find_columns(layout), options)
    check_number_style(layout, columns.eeg)
    markers = Markers(layout, options.marks)
    survey = _Survey(layout, columns, markers)
    timings = survey.timings()
    early = _take(timings, _EARLY_ROWS)
    if len(early) == 0:
        raise InputError(f"{path} has no complete row of samples. Copy or export it again.")
    counter, clock, timed = _fit_timing(early, layout, columns, options)
    by_radio = columns.cyton and len(columns.eeg) > 8 and counter is not None and counter.step == 2
    sfreq = choose_rate(columns, timed, options, daisy_by_radio=by_radio)
    if sfreq is None or chosen is None or ("" in columns.units and options.unit is None):
        raise _lacking(columns, options, sfreq=sfreq, named=chosen is not None)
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

    def chunks(picks: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        # Reading the same columns as the survey leaves out exactly the same lines.
        rows = (
            survey.spool
            if survey.spool.is_whole
            else Rows(layout, survey.rows.columns, columns.widest)
        )
        return (np.ascontiguousarray(chunk.T[list(picks)]) for chunk in rows)

    rails = survey.rails(options.source) if columns.cyton else None
    stated, channels = columns.sfreq or sfreq, dict(enumerate(chosen))
    annotations, recorded = markers.annotations(), _recorded(layout, columns)
    stored = Stored(stated, channels, survey.n_rows, chunks, breaks, annotations, recorded)
    return replace(assemble(stored, options), rails=rails)


def _recorded(layout: Layout, columns: Columns) -> str | None:
    """The last of the early time stamps, if it has a date. The first may be a stale row's."""
    stamp = "".join(layout.cells(columns.time)[-1:]) if columns.time is not None else ""
    if NUMBER.fullmatch(stamp):
        return from_unix(float(stamp.replace(",", ".")) * (columns.time_seconds or 1))
    return parse_date(stamp)


class _Survey:
    """The first pass over a file, which keeps its samples and notes how far each channel swings."""

    def __init__(self, layout: Layout, columns: Columns, markers: Markers) -> None:
        self._columns = columns
        extra = [column for column in (columns.counter, columns.time) if column is not None]
        self.rows = Rows(layout, [*columns.eeg, *extra], columns.widest, markers)
        self.spool = Spool(len(columns.eeg))
        self._peak = 0.0
        self.n_rows = 0
        self._n_at_widest_rail = np.zeros(len(columns.eeg), np.int64)

    def timings(self) -> Iterator[NDArray[np.float64]]:
        """Rows as `Scan` takes them."""
        n_channels = len(self._columns.eeg)
        for chunk in self.rows:
            self.spool.add(chunk[:, :n_channels])
            size = np.abs(chunk[:, :n_channels])
            self._peak = max(self._peak, float(np.fmax.reduce(size, axis=None, initial=0)))
            self.n_rows += len(chunk)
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
        n_railed = np.count_nonzero(self._n_at_widest_rail > 0.9 * self.n_rows)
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


def _name_columns(
    layout: Layout, columns: Columns, options: Options
) -> tuple[Columns, list[Channel] | None]:
    """The columns that are kept, and their channels if anyone has named them."""
    given = options.channels
    # A list may name or skip the columns that seem to be something else, or leave them out.
    if not given or len(given) not in (len(columns.eeg), layout.width):
        columns = columns.keeping([c not in columns.doubtful for c in columns.eeg])
    labels: Sequence[str] | None = columns.labels
    if given and len(given) == layout.width != len(columns.eeg):
        # A name or a dash for every column of the table is as clear as one for each channel.
        if all(name == SKIP for column, name in enumerate(given) if column not in columns.eeg):
            options.channels = [given[column] for column in columns.eeg]
    elif columns.cyton:
        labels = usual_wiring(len(columns.eeg), options)
    stated = zip(labels or [f"column {c + 1}" for c in columns.eeg], columns.units, strict=True)
    chosen = choose_channels([Channel(label, unit) for label, unit in stated], options)
    sites = dict(zip(chosen, derivations_of([c.name for c in chosen.values()]), strict=True))
    if given is None and any(sites.values()):
        # Other columns of a plain table may be anything, and must not get the file refused.
        chosen = {index: channel for index, channel in chosen.items() if sites[index]}
    kept = columns.keeping([index in chosen for index in range(len(columns.eeg))])
    kept = replace(kept, units=tuple(channel.unit for channel in chosen.values()))
    return kept, list(chosen.values()) if labels or given else None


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


def _lacking(columns: Columns, options: Options, *, sfreq: float | None, named: bool) -> InputError:
    """Ask for everything that the file lacks at once."""
    wanted = {}
    if sfreq is None:
        usual = f" (a Cyton's is usually {2000 // len(columns.eeg)})" if columns.cyton else ""
        wanted["sampling rate"] = f"--sfreq in Hz{usual if options.channels is None else ''}"
    if not named:
        wanted["sites"] = (
            f"--channels with an electrode, or - to skip it, for each of its {len(columns.eeg)} "
            "channels"
        )
    if "" in columns.units and options.unit is None:
        wanted["unit"] = "--unit uV, mV or V"
    return InputError(
        f"{options.source} does not state its {' or '.join(wanted)}. "
        f"Give {'; '.join(wanted.values())}.",
        option="sfreq" if sfreq is None else "unit" if named else "channels",
    )
