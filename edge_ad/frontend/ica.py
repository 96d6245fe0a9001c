"""Removing a recording's eye movements by independent component analysis, through MNE."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.quality import Fault
from edge_ad.frontend.settings import FrontEndSettings

_LEAST_SECONDS, _MOST_SECONDS = 40, 300
_LEAST_SITES = 8
_NEAR_EYES = ("Fp1", "Fp2", "F7", "F8")
_NEAR_EYES_SHARE = 0.6
# Brain rhythms are about Gaussian, at 3. Frontal slowing, a sign of disease, must not be removed.
_LEAST_KURTOSIS = 5.0
_RANK_TOLERANCE = 1e-6


class Checked(NamedTuple):
    """An epoch before the gate and the reference: µV, shape (n_sites, n_times), and its faults."""

    signal: NDArray[np.floating]
    faults: NDArray[np.int8]


class EyeRemover:
    """Fitted on the first minutes of `epochs`; `note` tells the user what came of it.

    Unmixing would spread a broken electrode over the others and hide its fault. So a site that is
    often broken takes no part, and an epoch in which another is broken is left as it is.
    """

    def __init__(self, epochs: Iterable[Checked], settings: FrontEndSettings) -> None:
        n_sites = len(settings.sites)
        first = list(islice(epochs, int(_MOST_SECONDS / settings.epoch_seconds)))
        broken = _broken(np.reshape([faults for _, faults in first], (-1, n_sites)))
        self._used = used = 4 * broken.sum(axis=0) <= len(broken)
        whole = [first[index].signal[used] for index in np.flatnonzero(~broken[:, used].any(1))]
        sites = np.array(settings.sites)[used].tolist()
        self._projection = np.eye(n_sites, dtype=np.float32)
        self.note = (
            f"ICA was not applied: it needs {_LEAST_SECONDS} s from {_LEAST_SITES} working "
            "electrodes, one of them near the eyes."
        )
        long_enough = len(whole) * settings.epoch_seconds >= _LEAST_SECONDS
        if long_enough and len(sites) >= _LEAST_SITES and set(sites) & set(_NEAR_EYES):
            signal = np.hstack(whole, dtype=np.float64)
            projection, count = _eye_projection(signal, settings.sfreq, sites)
            self._projection[np.ix_(used, used)] = projection
            self.note = f"Components of eye movement that ICA removed: {count}."

    def __call__(self, epoch: Checked) -> NDArray[np.floating] | None:
        """The signal of `epoch` without the eyes, or None if it must be left as it is."""
        return None if _broken(epoch.faults)[self._used].any() else self._projection @ epoch.signal


def _broken(faults: NDArray[np.int8]) -> NDArray[np.bool_]:
    """Where the fault is the electrode's, not the person's."""
    return np.asarray((faults != Fault.NONE) & (faults != Fault.ARTEFACT))


def _eye_projection(
    signal: NDArray[np.float64], sfreq: float, sites: Sequence[str]
) -> tuple[NDArray[np.float64], int]:
    """The (n_sites, n_sites) map that removes the eyes' components, and how many they are.

    `signal`, shape (n_sites, n_times), is already high-passed. A component is the eyes' if it lies
    mostly at the sites near them and comes in bursts.
    """
    import mne

    variances = np.linalg.eigvalsh(signal @ signal.T)
    rank = int(np.count_nonzero(variances > _RANK_TOLERANCE * variances.max()))
    if rank < 2:
        return np.eye(len(sites)), 0
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(signal * 1e-6, mne.create_info(list(sites), sfreq, "eeg"))
        ica = mne.preprocessing.ICA(rank, method="infomax", random_state=0, max_iter=200)
        sources = ica.fit(raw).get_sources(raw).get_data()
    mixing = np.linalg.lstsq(sources.T, signal.T, rcond=None)[0].T
    fields = (mixing - np.median(mixing, axis=0)) ** 2  # whatever the reference
    frontal = fields[np.isin(sites, _NEAR_EYES)].sum(axis=0) > _NEAR_EYES_SHARE * fields.sum(axis=0)
    bursts = (sources**4).mean(axis=1) > _LEAST_KURTOSIS * (sources**2).mean(axis=1) ** 2
    eyes = frontal & bursts
    return np.eye(len(sites)) - mixing[:, eyes] @ np.linalg.pinv(mixing)[eyes], int(eyes.sum())
