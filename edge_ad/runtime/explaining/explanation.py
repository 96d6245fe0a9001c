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
from edge_ad.runtime.judge import Judge
from edge_ad.runtime.manifest import AD, CONTROL
from edge_ad.runtime.member import Member
from edge_ad.runtime.result import Result
from edge_ad.runtime.screening import EpochResult, Screening

_MOST_EPOCHS = 32
_TRIALS_BY_SITE, _TRIALS_WHOLE_HEAD = 480, 1600
_MOST_REGIONS = 8
_SURE_ERRORS = 3.5  # chance then names a false one among 152 regions about once in 15 recordings


class Region(NamedTuple):
    """One band at one site, and what it adds to the log-odds of AD over a neutral value."""

    site: str
    band: str
    weight: float


class Account(NamedTuple):
    """What LIME found for one member of a model.

    Attributes
    ----------
    weights : ndarray, shape (n_sites, n_bands)
        Where sites vote, they are in the log-odds of that site's own vote.
    regions : list
        The weightiest of those that stand clear of LIME's own noise, at sites whose vote counts.
    fit : float
        The share of the trials' variation that the weights account for.
    shown : ndarray, shape (n_sites, n_freqs, ...)
        What to draw the regions over: mean z-scores, or else the first epoch's features.
    """

    member: Member
    bands: list[str]
    weights: NDArray[np.float64]
    regions: list[Region]
    fit: float
    shown: NDArray[np.float32]

    @property
    def remark(self) -> str:
        """What the weights mean, where the feature is no spectrum; else empty."""
        if not isinstance(feature := self.member.spec.feature, Ratio):
            return ""
        return (
            "It reads one number an electrode: the share of {}-{} Hz in the power from {} to {} "
            "Hz. A weight compares that with the training people's mean."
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
    """Screen `recording`, then switch regions of its epochs off at random and watch the scores."""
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
    values = [member.compute(epoch) for epoch in epochs]

    def log_odds(features: NDArray[np.float32]) -> NDArray[np.float64]:
        scores = member.infer(member.present(features, model.person)).astype(np.float64)
        return np.asarray(
            model.manifest.probability_scaling.slope * (scores[:, AD] - scores[:, CONTROL])
        )

    whole_head, whole = member.spec.scope == "head", [log_odds(each) for each in values]
    n_trials = _TRIALS_WHOLE_HEAD if whole_head else _TRIALS_BY_SITE
    kept = draw_masks((n_trials, len(model.sites), len(bands)), rng)
    used, changes = np.arange(n_trials) % len(epochs), []
    for index, mask in zip(used, kept, strict=True):
        off = np.expand_dims(~mask @ rows_of, tuple(range(2, values[index].ndim)))
        changes.append(log_odds(np.where(off, neutral, values[index])) - whole[index])
    good, change = np.array([epoch.good for epoch in epochs])[used], np.array(changes)

    weights, errors, fits = np.zeros(kept.shape[1:]), np.zeros(kept.shape[1:]), []
    # Sites that vote are scored apart, so each has a regression of its own.
    alone = [slice(site, site + 1) for site in range(len(model.sites))]
    for output, sites in enumerate([slice(None)] if whole_head else alone):
        trials = np.ones(n_trials, bool) if whole_head else good[:, output]
        if trials.any():
            found = fit_surrogate(
                kept[trials, sites].reshape(trials.sum(), -1), change[trials, output]
            )
            weights[sites] = found.weights.reshape(-1, len(bands))
            errors[sites] = found.errors.reshape(-1, len(bands))
            fits.append(found.fit)
    weights[~good.any(axis=0)] = 0  # such a site's row is only a copy of another's
    regions = [
        Region(model.sites[site], bands[band], float(weights[site, band]))
        for site, band in np.argwhere(np.abs(weights) > _SURE_ERRORS * errors + 1e-6)
    ]
    if not whole_head:
        voters = _voters(model, member, epochs)
        regions = [region for region in regions if region.site in voters]
    regions.sort(key=lambda region: -abs(region.weight))
    shown = member.norms.z_scores(np.mean(values, 0), model.person) if member.norms else values[0]
    return Account(member, bands, weights, regions[:_MOST_REGIONS], float(np.mean(fits)), shown)
