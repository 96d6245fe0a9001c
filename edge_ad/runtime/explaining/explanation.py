"""Which bands at which sites a model's result on one recording rests on."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.features.catalog import Ratio
from edge_ad.features.qeeg import BANDS
from edge_ad.frontend.pipeline import Epoch
from edge_ad.recordings.recording import Recording
from edge_ad.runtime.explaining.lime import draw_masks, fit_surrogate
from edge_ad.runtime.explaining.neutral import levelled, undecided
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.manifest import AD, CONTROL
from edge_ad.runtime.member import Member
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import EpochResult, Screening

_MOST_EPOCHS = 32
_TRIALS_BY_SITE, _TRIALS_WHOLE_HEAD = 480, 1600
_MOST_REGIONS = 8
_BANDS_NAMED = 3
_SURE_ERRORS = 3.5  # chance then names a false one among 152 regions about once in 15 recordings


class Region(NamedTuple):
    """One band at one site, and what it adds to the log-odds of AD over a neutral level."""

    site: str
    band: str
    weight: float


class Account(NamedTuple):
    """What was found for one member of a model.

    Attributes
    ----------
    weights : ndarray, shape (n_sites, n_bands)
        Where sites vote, they are in the log-odds of that site's own vote.
    regions : list
        The weightiest of those that stand clear of the trials' noise, at sites whose vote counts.
    fit : float
        The share of the trials' variation that the weights account for.
    baseline : float
        The log-odds of AD with every region at its neutral level.
    by_band : dict
        What each band adds to that. Both are means over the voters, where sites vote.
    shown : ndarray, shape (n_sites, n_freqs, ...)
        What to draw the regions over: mean z-scores, or else the first epoch's features.
    """

    member: Member
    bands: list[str]
    weights: NDArray[np.float64]
    regions: list[Region]
    fit: float
    baseline: float
    by_band: dict[str, float]
    shown: NDArray[np.float32]

    @property
    def log_odds(self) -> float:
        """What the baseline and all the weights come to."""
        return self.baseline + sum(self.by_band.values())

    @property
    def sum_in_words(self) -> str:
        """How the baseline and the weightiest bands add up."""
        bands = sorted(self.by_band, key=lambda band: -abs(self.by_band[band]))
        parts = [f"{band} {self.by_band[band]:+.2f}" for band in bands[:_BANDS_NAMED]]
        if others := bands[_BANDS_NAMED:]:
            parts.append(f"other bands {sum(map(self.by_band.__getitem__, others)):+.2f}")
        whose = "" if self.member.spec.scope == "head" else " for the average voter"
        return (
            f"Baseline {self.baseline:+.2f}, {', '.join(parts)}: log-odds of {self.log_odds:+.2f}"
            f"{whose}, or p_ad {1 / (1 + np.exp(-self.log_odds)):.2f}."
        )

    @property
    def remark(self) -> str:
        """What the weights mean, where the feature is no spectrum; else empty."""
        if not isinstance(feature := self.member.spec.feature, Ratio):
            return ""
        return (
            "It reads one number an electrode: the share of {}-{} Hz in the power from {} to {} "
            "Hz. A weight compares that with a share that leaves the model undecided."
        ).format(*feature.band, *feature.of)


class Explanation(NamedTuple):
    """A model's result, each site's vote, and an account of each member that reads by band.

    `voters` are those of the sites whose vote counted.
    """

    model: Judge
    result: Result
    votes: dict[str, str]
    accounts: list[Account]
    voters: list[str]


def explain(model: Judge, recording: Recording, min_seconds: float | None = None) -> Explanation:
    """Screen `recording`, then make regions of its epochs neutral at random and watch the score."""
    rng = np.random.default_rng(0)
    epochs: list[Epoch] = []
    screening = Screening(model, recording, min_seconds)
    model = screening.model  # which has the recording's own sites

    def sample(epoch: Epoch, outcome: EpochResult) -> None:
        """Keep a fair sample of the usable epochs, however many there are."""
        if outcome.rejected:
            return
        if len(epochs) < _MOST_EPOCHS:
            epochs.append(epoch)
        elif (place := rng.integers(screening.evidence.used)) < _MOST_EPOCHS:
            epochs[place] = epoch

    screening.observers.append(sample)
    result, classes = screening.run(), model.manifest.classes
    votes = {site: classes[p.argmax()] for site, p in screening.evidence.pooled_by_site().items()}
    accounts = (_account(model, member, epochs, rng) for member in model.members if epochs)
    counted = _voters(model, None, epochs)
    voters = [site for site in votes if site in counted]
    return Explanation(model, result, votes, [each for each in accounts if each], voters)


def _voters(model: Judge, member: Member | None, epochs: list[Epoch]) -> set[str]:
    """The sites whose vote counts in any of `epochs`, for `member` or else for any."""
    clean = {tuple(compress(model.sites, epoch.good)) for epoch in epochs}
    return {site for sites in clean for site in model.voters_among(sites, member)}


def _account(
    model: Judge, member: Member, epochs: list[Epoch], rng: np.random.Generator
) -> Account | None:
    feature, neutral = member.spec.feature, member.neutral(model.person)
    freqs = feature.frequencies()
    within = {name: (low <= freqs) & (freqs < high) for name, (low, high) in BANDS.items()}
    bands = [name for name, rows in within.items() if rows.any()]
    if neutral is None or not bands:
        return None
    rows_of = np.array([within[name] for name in bands])
    values = np.array([member.compute(epoch) for epoch in epochs])
    good, whole_head = np.array([epoch.good for epoch in epochs]), member.spec.scope == "head"
    bare_values = levelled(values, neutral, good, along_time=feature.ends_in_time)
    scaling, local = model.manifest.probability_scaling, model.manifest.local_calibration
    shift = scaling.bias[AD] - scaling.bias[CONTROL] + (local.offset if local else 0)

    def log_odds(features: NDArray[np.float32]) -> NDArray[np.float64]:
        scores = member.infer(member.present(features, model.person)).astype(np.float64)
        return np.asarray(scaling.slope * (scores[:, AD] - scores[:, CONTROL]) + shift)

    voting = np.isin(model.sites, list(_voters(model, member, epochs))) | whole_head

    def of_voters(rows: NDArray[np.float32]) -> float:
        found = np.array([log_odds(each) for each in rows])
        return float(found.mean() if whole_head else found[good & voting].mean())

    if not member.norms:  # the norm is a baseline that means something by itself
        bare_values = undecided(bare_values, rows_of, of_voters)
    whole, bare = (np.array([log_odds(each) for each in rows]) for rows in (values, bare_values))
    # Sites that vote are scored apart, so each has trials and a regression of its own.
    n_trials, n_outputs = _TRIALS_WHOLE_HEAD if whole_head else _TRIALS_BY_SITE, whole.shape[1]
    shape = (len(model.sites), len(bands))
    kept = draw_masks((n_trials, n_outputs, shape[0] * shape[1] // n_outputs), rng)
    used, changes = np.arange(n_trials) % len(epochs), np.empty((n_trials, n_outputs))
    for trial, index in enumerate(used):
        off = np.expand_dims(
            ~kept[trial].reshape(shape) @ rows_of, tuple(range(2, values.ndim - 1))
        )
        changes[trial] = log_odds(np.where(off, bare_values[index], values[index])) - whole[index]

    counts = np.ones_like(whole, bool) if whole_head else good
    weights, errors, fits = np.zeros(kept.shape[1:]), np.zeros(kept.shape[1:]), []
    baselines = np.zeros(n_outputs)
    for output in np.flatnonzero(counts.any(axis=0)):
        own = counts[:, output]
        baselines[output] = bare[own, output].mean()
        total = whole[own, output].mean() - baselines[output]
        weights[output], errors[output], fit = fit_surrogate(
            kept[own[used], output], changes[own[used], output], total
        )
        fits.append(fit)
    weights, errors = weights.reshape(shape), errors.reshape(shape)
    by_band = weights.sum(axis=0) if whole_head else weights[voting].mean(axis=0)
    # A site that is never clean has only a copy of others' rows.
    listed = (np.abs(weights) > _SURE_ERRORS * errors + 1e-6) & (voting & good.any(axis=0))[:, None]
    regions = [
        Region(model.sites[site], bands[band], float(weights[site, band]))
        for site, band in np.argwhere(listed)
    ]
    regions.sort(key=lambda region: -abs(region.weight))
    return Account(
        member,
        bands,
        weights,
        regions[:_MOST_REGIONS],
        float(np.mean(fits)),
        float(baselines[0] if whole_head else baselines[voting].mean()),
        dict(zip(bands, by_band.tolist(), strict=True)),
        member.norms.z_scores(values.mean(axis=0), model.person) if member.norms else values[0],
    )
