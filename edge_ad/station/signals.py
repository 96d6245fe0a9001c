"""The signal as the page draws it: recent samples, the spectrum and a complexogram."""

import math
import threading
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.reports.entropy_maps import entropy_maps
from edge_ad.reports.spectrum import BANDS, compare
from edge_ad.runtime.measures import MeanSpectrum

_KEPT_SECONDS = 6
_LEAST_SFREQ = 120
_CONTROL_PERCENTILES = (10, 90)


class Traces:
    """The last few seconds, in constant memory. One thread adds, and any other reads.

    Nothing is kept for a viewer, so one that falls behind only misses samples.
    """

    def __init__(self, labels: Sequence[str], sfreq: float) -> None:
        self._labels = labels
        self._step = max(1, int(sfreq // _LEAST_SFREQ))
        self._sfreq = sfreq / self._step
        self._n_kept = math.ceil(_KEPT_SECONDS * self._sfreq) * self._step
        self._samples = np.empty((len(labels), 0))
        self._first = 0
        self._lock = threading.Lock()

    def add(self, samples: NDArray[np.float64]) -> None:
        """Append µV of shape (n_channels, n_times)."""
        joined = np.hstack((self._samples, samples))
        dropped = max(0, joined.shape[1] - self._n_kept) // self._step
        with self._lock:
            self._samples, self._first = joined[:, dropped * self._step :], self._first + dropped

    def since(self, cursor: int) -> dict[str, object]:
        """The samples from number `cursor` on, or all that are kept if that is not among them."""
        with self._lock:
            samples, first = self._samples, self._first
        end = first + samples.shape[1] // self._step
        start = cursor if first <= cursor <= end else first
        wanted = samples[:, (start - first) * self._step : (end - first) * self._step]
        # JSON has no NaN, and one would stay in the page's filters for good.
        finite = np.nan_to_num(wanted).clip(-1e9, 1e9)
        means = finite.reshape(len(samples), end - start, self._step).mean(axis=2)
        return {
            "start": start,
            "sfreq": self._sfreq,
            "labels": self._labels,
            "samples": means.round(1).tolist(),
        }


def spectrum(mean: MeanSpectrum) -> dict[str, object] | None:
    """Percent of the power at each frequency, beside the controls' range where there is one."""
    if (found := compare(mean)) is None:
        return None
    low = high = None
    if found.controls is not None:
        low, high = np.percentile(found.controls, _CONTROL_PERCENTILES, axis=0).round(2).tolist()
    own = found.own.round(2).tolist()
    return {"freqs": found.freqs.tolist(), "own": own, "low": low, "high": high, "bands": BANDS}


def complexogram(epoch: Epoch, settings: FrontEndSettings) -> dict[str, object] | None:
    """That of one clean site, as the report draws it."""
    if (found := entropy_maps(epoch, settings, most=1)) is None:
        return None
    return {
        "site": found.sites[0],
        "centres": found.centres.tolist(),
        "start": epoch.start,
        "end": epoch.start + settings.epoch_seconds,
        "percent": (100 * found.maps[0]).round().astype(int).tolist(),
    }
