"""A few seconds of the signal itself, made ready to draw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.epoching import RawEpoch
from edge_ad.recordings.sites import ALL_SITES, SITES_19, derivation_of, site_of
from edge_ad.runtime.screening import EpochResult

BAND_HZ = (1, 30)
MAX_SECONDS = 5
MAX_TRACES = 19
_SFREQ = 100
_EDGE = 10  # samples at either end, where the filter lets mains hum through
_DEAD = ("non-finite", "railed", "flat")


class Traces(NamedTuple):
    """The start of an epoch: µV, shape (n_traces, n_times), with each trace's label and fault."""

    start: float
    sfreq: float
    samples: NDArray[np.float32]
    labels: tuple[str, ...]
    faults: tuple[str | None, ...]
    rejected: str | None
    left_out: int
    rereferenced: bool


def traces(raw: RawEpoch, ch_names: Sequence[str], sfreq: float, outcome: EpochResult) -> Traces:
    """`raw`, whose rows are `ch_names`, filtered to BAND_HZ. Of its labels, only sites are kept."""
    found = [derivation_of(name) for name in ch_names]
    ends = [(each.site, site_of(each.reference)) if each else ("?", None) for each in found]
    faults = [outcome.channels_left_out.get(site) for site, _ in ends]
    samples = _filtered(raw.samples[:, : round(MAX_SECONDS * sfreq)].astype(np.float64), sfreq)
    edge = min(_EDGE, samples.shape[1] // 4)
    samples = samples[:, edge : samples.shape[1] - edge]
    live = np.array([fault not in _DEAD for fault in faults])
    rereferenced = np.count_nonzero(live) > 2 and len({d and d.reference for d in found}) == 1
    if rereferenced:  # to the median, which keeps one channel's artefact out of the others
        samples[live] -= np.median(samples[live], axis=0)
    rows = sorted(range(len(ends)), key=lambda i: (not faults[i], ends[i][0] not in SITES_19))
    places = {site: place for place, site in enumerate(ALL_SITES)}
    rows = sorted(rows[:MAX_TRACES], key=lambda i: places.get(ends[i][0], 0))
    return Traces(
        start=raw.start + edge / _SFREQ,
        sfreq=_SFREQ,
        samples=samples[rows].astype(np.float32),
        labels=tuple("-".join(filter(None, ends[i])) for i in rows),
        faults=tuple(faults[i] for i in rows),
        rejected=outcome.rejected,
        left_out=len(ends) - len(rows),
        rereferenced=bool(rereferenced),
    )


def _filtered(samples: NDArray[np.float64], sfreq: float) -> NDArray[np.float64]:
    """At _SFREQ, with no shift in time. A row with a sample that is no number becomes flat."""
    n_times, usable = samples.shape[1], (np.abs(samples) < 1e12).all(axis=1, keepdims=True)
    samples = np.where(usable, samples, 0)
    # Mirrored, so that drift leaves no step at the ends.
    spectrum = np.fft.rfft(np.hstack([samples, samples[:, ::-1]]))
    hz, (low, high) = np.fft.rfftfreq(2 * n_times, 1 / sfreq), BAND_HZ
    gain = (hz / low) ** 2 / np.sqrt((1 + (hz / low) ** 4) * (1 + (hz / high) ** 16))
    n_kept = max(1, round(n_times * _SFREQ / sfreq))
    return np.asarray(np.fft.irfft(spectrum * gain, 2 * n_kept)[:, :n_kept] * n_kept / n_times)
