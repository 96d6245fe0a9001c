"""Putting a pool's verdict into words, with the reasons for withholding one."""

import math

import numpy as np
from numpy.typing import NDArray

from edge_ad._text import counted
from edge_ad.errors import InputError
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.quality import named_faults
from edge_ad.frontend.selection import Selection
from edge_ad.frontend.traits import TRAITS
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.manifest import AD, CONTROL
from edge_ad.runtime.measures import MeanSpectrum
from edge_ad.runtime.result import WARNING, Result, printed, zones_reached
from edge_ad.runtime.tally import Judgement, Reason, Scores, Tally, Wait

_SAME_CAP_SHARE = 2 / 3
_USUAL_LOWPASS_HZ = 30.0
_UNFAMILIAR = {
    "amplitude": ("far weaker (check the unit and gain)", "far stronger (check the unit and gain)"),
    "slope": ("flat in spectrum, as noise or muscle is", "almost all slow drift"),
    "flatness": ("a few pure tones, as a test signal is", "without any rhythm"),
    "coupling": (
        "unrelated between neighbouring electrodes (noise, or wiring that differs from the labels)",
        "nearly identical at neighbouring electrodes (a gel bridge, or a test signal)",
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
HUM = (
    f"{WARNING}mains hum is heavy at all the electrodes that vote, which points to poor contact. "
    "Check the reference and the ground, add gel, and record again."
)
# What to do about an inconclusive result: the first that applies.
NEXT_STEPS = {
    Reason.UNLIKE_EEG: "Check the electrodes, the wiring and the unit, and record again.",
    **dict.fromkeys(
        (Reason.MANY_REJECTED, Reason.ONLY_FRONTAL), "Mend the cause given above, and record again."
    ),
    **dict.fromkeys(
        (Reason.NO_EPOCH, Reason.TOO_LITTLE_SIGNAL),
        "Record at least a minute of rest with the eyes closed.",
    ),
}
WHILE_UNCERTAIN = (
    "Record for longer, up to five minutes. If it stays inconclusive, record again on another "
    "day, when the person is rested."
)
ONCE_CERTAIN = (
    "A longer recording is unlikely to help. Record again on another day, when the person is "
    "rested. Any worry about memory is a matter for a clinician."
)
_OBSTACLES = {
    Wait.NOTHING: None,
    Wait.SIGNAL: "more clean signal",
    Wait.CLEAN_EPOCH: "an epoch with every electrode clean",
    Wait.INTERVAL: "clearer evidence",
}


class Evidence:
    """What one person's epochs say. `model` is from `for_channels`."""

    def __init__(self, model: Judge, min_seconds: float | None = None) -> None:
        if min_seconds is not None and not 0 <= min_seconds < math.inf:
            raise InputError(f"The least clean signal must be 0 s or more, not {min_seconds}.")
        self._manifest = manifest = model.manifest
        self._montage = model.montage
        self.min_seconds = manifest.thresholds.min_seconds if min_seconds is None else min_seconds
        self._pool = model.engine.pool(manifest, model.montage, self.min_seconds)
        self._filters: list[str] = []
        self._trimmed = False
        self.spectrum = MeanSpectrum(manifest.frontend, manifest.volunteers)

    @property
    def used(self) -> int:
        """The usable epochs so far."""
        return self._pool.tally().used

    def heed(self, selection: Selection) -> None:
        """Take account of what a recording says of itself."""
        limits, (low, high) = self._manifest.thresholds, self._manifest.frontend.band
        most, least = limits.highpass or low, limits.lowpass or min(high, _USUAL_LOWPASS_HZ)
        self._trimmed |= bool(selection.notes)
        if (hz := selection.highpass) and round(hz, 1) > most:
            self._filters.append(f"a high-pass filter at {hz:.3g} Hz, above {most:g} Hz")
        if (hz := selection.lowpass) and round(hz, 1) < least:
            self._filters.append(f"a low-pass filter at {hz:.3g} Hz, below {least:g} Hz")

    def add(self, epoch: Epoch, scores: Scores | None) -> Judgement | None:
        """Vote on `epoch` and count it. A rejected one has no scores and no judgement."""
        if scores is not None:
            self.spectrum.add(epoch)
        return self._pool.add(epoch, scores)

    def pooled(self) -> NDArray[np.float64] | None:
        """Each class's probability so far, or None before any usable epoch."""
        probabilities = self._pool.tally().probabilities
        return None if probabilities is None else np.array(probabilities)

    def pooled_by_site(self) -> dict[str, NDArray[np.float64]]:
        """The same for each site that has voted."""
        rows = zip(self._montage.sites, self._pool.by_site().probabilities, strict=True)
        return {site: row for site, row in rows if not math.isnan(row[AD])}

    def interval(self) -> tuple[float, float] | None:
        """Where `p_ad` would end if the recording went on; None before any usable epoch."""
        return self._pool.tally().interval

    def obstacle(self) -> str | None:
        """What the verdict still waits for, or None once it is settled."""
        return _OBSTACLES[Wait.SIGNAL if self._filters else self._pool.tally().waits_for]

    def settling_note(self) -> str:
        """The same as a note for the result."""
        obstacle = self.obstacle()
        return f"Not settled: it needed {obstacle}." if obstacle else "Settled."

    def signal_problems(self) -> list[str]:
        """Why the signal itself cannot carry a verdict, whatever the probability."""
        tally, epoch_seconds = self._pool.tally(), self._manifest.frontend.epoch_seconds
        problems = []
        if Reason.NO_EPOCH in tally.reasons:
            remedy = "see what was left out" if self._trimmed else "record for longer"
            problems.append(f"no unbroken {epoch_seconds:g} s of signal: {remedy}")
        if Reason.TOO_LITTLE_SIGNAL in tally.reasons:
            problems.append(
                f"only {tally.used * epoch_seconds:g} s of clean signal, "
                f"where {self.min_seconds:g} s are needed"
            )
        if Reason.MANY_REJECTED in tally.reasons:
            problems.append(
                f"{tally.rejected} of {counted(tally.rejected + tally.used, 'epoch')} "
                f"{'was' if tally.rejected == 1 else 'were'} rejected, "
                f"mostly as {tally.usual_rejection}: {_REMEDIES[str(tally.usual_rejection)]}"
            )
        if unfamiliar := _unfamiliar(tally):
            problems.append(unfamiliar)
        if self._filters:
            problems.append(
                f"the file states {' and '.join(dict.fromkeys(self._filters))}, which cuts into "
                "the band that this model reads: export the recording unfiltered"
            )
        if Reason.ONLY_FRONTAL in tally.reasons:
            problems.append(
                "electrodes at the front of the head cannot carry a verdict alone: add or mend "
                "one at the back, best O1 or O2, or else T5 or T6"
            )
        return problems

    def unfamiliar(self) -> str | None:
        """How the usable epochs differ from EEG, if too many of them do."""
        return _unfamiliar(self._pool.tally())

    def result(self, source: str, notes: tuple[str, ...] = ()) -> Result:
        """The verdict on everything added so far."""
        tally, problems, limits = (
            self._pool.tally(),
            self.signal_problems(),
            self._manifest.thresholds,
        )
        pooled, faults = tally.probabilities, self._pool.by_site().faults.tolist()
        doubts = [self._doubt(pooled)] if pooled and Reason.NEAR_THRESHOLD in tally.reasons else []
        thresholds = limits.control_like, limits.ad_like
        uncertain = len(zones_reached(tally.interval, thresholds)) > 1 if tally.interval else None
        verdict = "inconclusive" if self._filters else tally.verdict
        return Result(
            source=source,
            model=self._manifest.name,
            verdict=verdict,
            p_ad=pooled[AD] if pooled else None,
            epochs_used=tally.used,
            epochs_rejected=tally.rejected,
            clean_seconds=tally.used * self._manifest.frontend.epoch_seconds,
            reasons=(*problems, *doubts),
            channels_left_out=named_faults(self._montage.sites, faults),
            channel_p_ad={site: float(p[AD]) for site, p in self.pooled_by_site().items()},
            notes=(*notes, *self._untested_montage(), *[HUM] * tally.humming),
            measures=self.spectrum.measures(),
            interval=tally.interval,
            thresholds=thresholds,
            signal_ok=not problems,
            sites=self._montage.sites,
            uncertain=uncertain,
            next_step=self._next_step(tally, uncertain) if verdict == "inconclusive" else None,
        )

    def _next_step(self, tally: Tally, uncertain: bool | None) -> str:
        if self._filters:
            return "Export the recording without those filters, and screen it again."
        steps = (step for reason, step in NEXT_STEPS.items() if reason in tally.reasons)
        return next(steps, WHILE_UNCERTAIN if uncertain else ONCE_CERTAIN)

    def _doubt(self, pooled: list[float]) -> str:
        limits = self._manifest.thresholds
        likeliest = pooled.index(max(pooled))
        if likeliest not in (AD, CONTROL):
            return f"the signal is closest to the group {self._manifest.classes[likeliest]}"
        figure = printed(pooled[AD], (limits.control_like, limits.ad_like))
        return (
            f"the evidence is near the threshold: p_ad is {figure}, where control-like is "
            f"{limits.control_like:g} or less and ad-like {limits.ad_like:g} or more"
        )

    def _untested_montage(self) -> list[str]:
        """A note, if the patients that the model knows all wore far more electrodes than these."""
        working = set(self.spectrum.sites)
        caps = [set(c.sites) for c in self._manifest.training.cohorts if c.people.get("ad")]
        if (
            self._montage.needs_all_sites
            or not (working and caps)
            or any(len(cap & working) >= _SAME_CAP_SHARE * len(cap) for cap in caps)
        ):
            return []
        how = "a subset" if any(working <= cap for cap in caps) else "the nearest electrodes"
        return [
            f"On patients, these {len(working)} electrodes have been tested only as {how} of "
            "clinical caps, not on a headset of their own."
        ]


def _unfamiliar(tally: Tally) -> str | None:
    ways = " and ".join(_UNFAMILIAR[TRAITS[trait]][side] for trait, side in tally.unfamiliar)
    return f"the signal is unlike the EEG that the model was trained on: {ways}" if ways else None
