"""Pooling epochs into a verdict, or into the reasons for withholding one."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad._text import counted
from edge_ad.errors import InputError
from edge_ad.features.traits import TRAITS
from edge_ad.frontend.pipeline import Epoch, Stack
from edge_ad.frontend.quality import Fault
from edge_ad.frontend.scalp import at_the_back
from edge_ad.frontend.selection import Selection
from edge_ad.runtime.manifest import AD, CONTROL, Manifest
from edge_ad.runtime.measures import MeanSpectrum, site_power
from edge_ad.runtime.result import Result, Verdict
from edge_ad.runtime.voting import calibrated

_UNFAMILIAR_SHARE = 1 / 3
_NAMED_SHARE = 1 / 4  # a site out of this many epochs is worth the user's attention
_SAME_CAP_SHARE = 2 / 3
_USUAL_LOWPASS_HZ = 30.0
_UNFAMILIAR = {
    "amplitude": ("far weaker (check the unit and gain)", "far stronger (check the unit and gain)"),
    "slope": ("flat in spectrum, as noise or muscle is", "almost all slow drift"),
    "flatness": ("a few pure tones, as a test signal is", "without any rhythm"),
    "coupling": (
        "unrelated between neighbouring sites (noise, or wiring that differs from the labels)",
        "nearly identical at neighbouring sites (bridged electrodes, or a test signal)",
    ),
    "spikiness": ("as smooth as a test tone", "all steps or spikes, as a test signal or an ECG is"),
    "waxing": ("led by a rhythm as steady as a test tone", "made of lone bursts"),
}
_REMEDIES = {
    "non-finite": "samples are missing or not numbers",
    "railed": "check electrode contact, the reference and the gain",
    "flat": "check the connections, and that the unit is right",
    "humming": "improve electrode contact and move away from mains cables",
    "artefact": "rest with eyes closed and jaw loose, and check that the unit is right",
    "marked bad": "the file marks them so",
    "missing": "the recording lacks them",
    "packet loss": "bring the board closer to its dongle",
}


class Judgement(NamedTuple):
    """What a model made of one usable epoch.

    Attributes
    ----------
    scores : ndarray, shape (n_classes,)
    good : ndarray, shape (n_sites,)
        1 for a clean site. The others have 0, here and in `site_scores` and `power`.
    site_scores : ndarray, shape (n_sites, n_classes), or None for a whole-head model
    outside : ndarray, shape (n_traits, 2)
        Whether each trait lies below, or above, its familiar range.
    power : ndarray, shape (n_sites, n_freqs)
    probabilities : list of float
        Of each class.
    choices : list of int, or None for a whole-head model
        The class that each site favours.
    """

    scores: NDArray[np.float64]
    good: NDArray[np.intp]
    site_scores: NDArray[np.float64] | None
    outside: NDArray[np.bool_]
    power: NDArray[np.float64]
    probabilities: list[float]
    choices: list[int] | None


def judgements(
    manifest: Manifest,
    epochs: Stack,
    scores: NDArray[np.float64],
    site_scores: NDArray[np.float64] | None,
    outside: NDArray[np.bool_],
) -> list[Judgement]:
    """One for each of `epochs`, from arrays with a first axis over them."""
    good = epochs.good.astype(np.intp)
    power = site_power(epochs, manifest.frontend) * good[..., None]
    by_site = choices = [None] * len(scores)
    if site_scores is not None:
        by_site = list(site_scores * good[..., None])
        choices = _probabilities(manifest, site_scores).argmax(axis=2).tolist()
    probabilities = _probabilities(manifest, scores).tolist()
    return list(map(Judgement, scores, good, by_site, outside, power, probabilities, choices))


def _probabilities(manifest: Manifest, scores: NDArray[np.float64]) -> NDArray[np.float64]:
    site = manifest.site_calibration
    return calibrated(scores, manifest.calibration, site.offset if site else 0.0)


class Evidence:
    """Running sums over one person's epochs; its size does not grow with their number."""

    def __init__(self, manifest: Manifest, min_seconds: float | None = None) -> None:
        if min_seconds is not None and not 0 <= min_seconds < math.inf:
            raise InputError(f"The least clean signal must be 0 s or more, not {min_seconds}.")
        self._manifest = manifest
        self.min_seconds = manifest.thresholds.min_seconds if min_seconds is None else min_seconds
        n_sites, n_classes = len(manifest.frontend.sites), len(manifest.classes)
        self.used = 0
        self._rejected: Counter[str] = Counter()
        self._scores = np.zeros(n_classes)
        self._site_scores = np.zeros((n_sites, n_classes))
        self._sites_vote = False
        self._faults = np.zeros((n_sites, len(Fault)), int)
        self._outside = np.zeros((len(TRAITS), 2), int)
        self._unfamiliar = 0
        self._back, self._without_back = at_the_back(manifest.frontend.sites).astype(np.intp), 0
        self._filters: list[str] = []
        self._trimmed = False
        self.spectrum = MeanSpectrum(manifest.frontend)

    def heed(self, selection: Selection) -> None:
        """Take account of what a recording says of itself."""
        limits, (low, high) = self._manifest.thresholds, self._manifest.frontend.band
        most, least = limits.highpass or low, limits.lowpass or min(high, _USUAL_LOWPASS_HZ)
        self._trimmed |= bool(selection.notes)
        if (hz := selection.highpass) and round(hz, 1) > most:
            self._filters.append(f"a high-pass filter at {hz:.3g} Hz, above {most:g} Hz")
        if (hz := selection.lowpass) and round(hz, 1) < least:
            self._filters.append(f"a low-pass filter at {hz:.3g} Hz, below {least:g} Hz")

    def add(self, epoch: Epoch, judgement: Judgement | None) -> None:
        """Count `epoch`; a rejected one has no judgement."""
        if np.count_nonzero(epoch.faults):
            self._faults[np.arange(len(epoch.faults)), epoch.faults] += 1
        if judgement is None:
            self._rejected[str(epoch.rejected)] += 1
            return
        self.used += 1
        self._scores += judgement.scores
        if np.count_nonzero(judgement.outside):
            self._outside += judgement.outside
            self._unfamiliar += 1
        self._without_back += not judgement.good.dot(self._back)
        self.spectrum.add(epoch, judgement.power, judgement.good)
        if judgement.site_scores is not None:
            self._site_scores += judgement.site_scores
            self._sites_vote = True

    def pooled(self) -> NDArray[np.float64] | None:
        """Each class's probability so far, or None before any usable epoch."""
        return _probabilities(self._manifest, self._scores / self.used) if self.used else None

    def pooled_by_site(self) -> dict[str, NDArray[np.float64]]:
        """The same for each site that has voted."""
        counts = self.spectrum.counts * self._sites_vote
        by_site = _probabilities(self._manifest, self._site_scores / np.maximum(counts, 1)[:, None])
        rows = zip(self._manifest.frontend.sites, by_site, counts, strict=True)
        return {site: row for site, row, count in rows if count}

    def signal_problems(self) -> list[str]:
        """Why the signal itself cannot carry a verdict, whatever the probability."""
        problems = []
        epoch_seconds = self._manifest.frontend.epoch_seconds
        seconds, rejected = self.used * epoch_seconds, self._rejected.total()
        if not self.used and not rejected:
            remedy = "see what was left out" if self._trimmed else "record for longer"
            problems.append(f"no unbroken {epoch_seconds:g} s of signal: {remedy}")
        elif seconds < self.min_seconds:
            problems.append(
                f"only {seconds:g} s of clean signal, where {self.min_seconds:g} s are needed"
            )
        if rejected and (problems or not self.used):
            cause = self._rejected.most_common(1)[0][0]
            problems.append(
                f"{rejected} of {counted(rejected + self.used, 'epoch')} "
                f"{'was' if rejected == 1 else 'were'} rejected, "
                f"mostly as {cause}: {_REMEDIES[cause]}"
            )
        if unfamiliar := self.unfamiliar():
            problems.append(unfamiliar)
        if self._filters:
            problems.append(
                f"the file states {' and '.join(dict.fromkeys(self._filters))}, which cuts into "
                "the band that this model reads: export the recording unfiltered"
            )
        if self._manifest.frontend.flexible and 2 * self._without_back > self.used:
            problems.append(
                "sites at the front of the head cannot carry a verdict alone: add or mend an "
                "electrode at the back, best O1 or O2, or else T5 or T6"
            )
        return problems

    def unfamiliar(self) -> str | None:
        """How the usable epochs differ from EEG, if too many of them do."""
        if self._unfamiliar <= _UNFAMILIAR_SHARE * self.used:
            return None
        usual = np.argwhere(2 * self._outside >= self._outside.max())
        ways = " and ".join(_UNFAMILIAR[TRAITS[trait]][side] for trait, side in usual)
        return f"the signal is unlike the EEG that the model was trained on: {ways}"

    def result(self, source: str, notes: tuple[str, ...] = ()) -> Result:
        """The verdict on everything added so far."""
        pooled, reasons = self.pooled(), self.signal_problems()
        if pooled is not None and self.leaning(pooled) == "inconclusive":
            reasons.append(self._doubt(pooled))
        return Result(
            source=source,
            model=self._manifest.name,
            verdict="inconclusive" if reasons or pooled is None else self.leaning(pooled),
            p_ad=None if pooled is None else float(pooled[AD]),
            epochs_used=self.used,
            epochs_rejected=self._rejected.total(),
            clean_seconds=self.used * self._manifest.frontend.epoch_seconds,
            reasons=tuple(reasons),
            channels_left_out=self._often_faulty(),
            channel_p_ad={site: float(p[AD]) for site, p in self.pooled_by_site().items()},
            notes=(*notes, *self._untested_montage()),
            measures=self.spectrum.measures(),
        )

    def leaning(self, probabilities: NDArray[np.float64] | list[float]) -> Verdict:
        """What the thresholds make of one probability a class, whatever the signal's quality."""
        limits = self._manifest.thresholds
        if probabilities[AD] >= limits.ad_like:
            return "ad-like"
        is_control = 1 - probabilities[CONTROL] <= limits.control_like
        return "control-like" if is_control else "inconclusive"

    def _doubt(self, pooled: NDArray[np.float64]) -> str:
        limits = self._manifest.thresholds
        likeliest = int(pooled.argmax())
        if likeliest not in (AD, CONTROL):
            return f"the signal is closest to the group {self._manifest.classes[likeliest]}"
        return (
            f"the evidence is near the threshold: p_ad is {pooled[AD]:.2f}, where control-like is "
            f"{limits.control_like:g} or less and ad-like {limits.ad_like:g} or more"
        )

    def _untested_montage(self) -> list[str]:
        """A note, if the patients that the model knows all wore far more electrodes than these."""
        working = set(self.spectrum.sites)
        caps = [set(c.sites) for c in self._manifest.training.cohorts if c.people.get("ad")]
        if not (self._manifest.frontend.flexible and working and caps) or any(
            len(cap & working) >= _SAME_CAP_SHARE * len(cap) for cap in caps
        ):
            return []
        how = "a subset" if any(working <= cap for cap in caps) else "the nearest sites"
        return [
            f"On patients, these {len(working)} sites have been tested only as {how} of clinical "
            "caps, not on a headset of their own."
        ]

    def _often_faulty(self) -> dict[str, str]:
        least = max(1, _NAMED_SHARE * (self.used + self._rejected.total()))
        return {
            site: Fault(1 + int(counts[1:].argmax())).label
            for site, counts in zip(self._manifest.frontend.sites, self._faults, strict=True)
            if counts[1:].sum() >= least
        }
