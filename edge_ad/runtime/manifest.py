"""What `manifest.json` in a bundle holds. docs/formats.md describes it for users."""

from typing import Annotated, Any, Literal

from msgspec import Meta, field
from msgspec.structs import replace

from edge_ad.features.catalog import Feature
from edge_ad.features.signature import Signature
from edge_ad.frontend.settings import FrontEndSettings, Positive, StrictStruct
from edge_ad.frontend.spectrum import FREQS
from edge_ad.frontend.traits import TRAITS

FORMAT_VERSION = 4
CONTROL, AD = 0, 1  # their places in every list of classes

Probability = Annotated[float, Meta(ge=0, le=1)]
Bounded = Annotated[float, Meta(ge=-1e6, le=1e6)]
Scope = Literal["head", "shared", "per-site"]


class NeighbourFiles(StrictStruct, frozen=True, kw_only=True):
    """A `k`-nearest-neighbour classifier: int8 `rows` and `labels`, and the features' `columns`."""

    rows: str
    labels: str
    columns: str
    k: Annotated[int, Meta(ge=1)]


class NetworkFiles(StrictStruct, frozen=True, kw_only=True):
    """One int8 classifier and the array, (2, ...) of centre and spread, that scales its input.

    `graph` is a TFLite file, or neighbours. `site` is set where it serves that site alone.
    """

    graph: str | NeighbourFiles
    scaling: str
    site: str | None = None

    def names(self) -> tuple[str, ...]:
        """Its files."""
        if isinstance(self.graph, str):
            return (self.graph, self.scaling)
        return (self.graph.rows, self.graph.labels, self.graph.columns, self.scaling)


class MemberSpec(StrictStruct, frozen=True, kw_only=True):
    """One feature and the networks that read it; an ensemble has several members.

    Attributes
    ----------
    scope
        "head": a network sees all sites at once. "shared": it sees each site in turn, and they
        vote. "per-site": each site has its own, and they vote.
    networks
        Those that serve the same input are averaged.
    voters
        Empty where the montage is not fixed: then the sites furthest back vote.
    parameters
        Of one network as it was trained; their mean, if they differ.
    norms
        The file of norms, if the feature uses them.
    """

    feature: Feature
    learner: str
    scope: Scope
    weight: Positive
    networks: Annotated[tuple[NetworkFiles, ...], Meta(min_length=1, max_length=400)]
    voters: tuple[str, ...]
    parameters: int
    norms: str | None = None

    def __post_init__(self) -> None:
        if self.feature.uses_norms != (self.norms is not None):
            raise ValueError(f"the norms do not fit the feature {self.feature.name}")

    def names(self) -> list[str]:
        """Its files."""
        names = [name for network in self.networks for name in network.names()]
        return [*names, self.norms] if self.norms else names


class Thresholds(StrictStruct, frozen=True, kw_only=True):
    """`p_ad` between `control_like` and `ad_like`, or too little signal, is inconclusive.

    So is a recording that states a filter above `highpass` or below `lowpass`, in Hz. Unset, they
    are the ends of the front end's band.
    """

    control_like: Probability = 0.4
    ad_like: Probability = 0.65
    min_seconds: Annotated[float, Meta(ge=0, le=1e6)] = 20.0
    highpass: Positive | None = None
    lowpass: Positive | None = None

    def __post_init__(self) -> None:
        if self.control_like > min(0.5, self.ad_like):
            raise ValueError("control_like must be at most 0.5, and at most ad_like")


class ProbabilityScaling(StrictStruct, frozen=True, kw_only=True):
    """Probabilities are softmax(slope * pooled scores + bias), fitted on out-of-fold people.

    `control_log_odds` is the mean log-odds of AD that this gave those people's controls, and
    `familiar` the range of each of `frontend.traits.TRAITS` that still passes for EEG.
    """

    slope: Positive
    bias: tuple[Bounded, ...]
    control_log_odds: Bounded
    familiar: dict[str, tuple[Bounded, Bounded]]


class Volunteers(StrictStruct, frozen=True, kw_only=True):
    """A clinic's healthy people. Each list is sorted on its own, so no entry leads to another.

    Attributes
    ----------
    log_odds
        Of AD, before the local offset.
    measures
        As in a result, of those in whom each could be measured.
    spectra
        For each of `FREQS` that the model passes, their percents of the power.
    sites, sfreqs, boards
        The different sets of electrodes, rates and known amplifiers of their recordings.
    """

    log_odds: Annotated[tuple[Bounded, ...], Meta(min_length=1)]
    measures: dict[str, tuple[Bounded, ...]]
    spectra: Annotated[tuple[tuple[Bounded, ...], ...], Meta(max_length=len(FREQS))]
    ages: tuple[Bounded, ...]
    sites: tuple[tuple[str, ...], ...]
    sfreqs: tuple[Positive, ...]
    boards: tuple[str, ...]

    def __post_init__(self) -> None:
        if len({len(each) for each in self.spectra}) > 1 or not all(self.spectra):
            raise ValueError("the volunteers' spectra must be complete")


class FalseAlarms(StrictStruct, frozen=True, kw_only=True):
    """The ad-like threshold was set for this `rate`, in place of the `model_threshold`.

    The clinic's true rate lies in `interval` with a probability of 95%.
    """

    rate: Probability
    interval: tuple[Probability, Probability]
    model_threshold: Probability


class LocalCalibration(StrictStruct, frozen=True, kw_only=True):
    """What `edge-ad calibrate` adds to the log-odds of AD, and from how many people's recordings.

    Those recordings are known again by their `signatures`, or by the `hashes` of their samples.
    """

    offset: Bounded
    recordings: int
    volunteers: Volunteers | None = None
    false_alarms: FalseAlarms | None = None
    signatures: tuple[Signature, ...] = ()
    hashes: tuple[str, ...] = ()


class Cohort(StrictStruct, frozen=True, kw_only=True):
    """A dataset that was trained on, the sites that it has, and its number of people by group."""

    name: str
    credit: str
    sites: tuple[str, ...]
    people: dict[str, int]


class Provenance(StrictStruct, frozen=True, kw_only=True):
    """Who the model has seen: `people` maps each to a group, `recordings` are content hashes.

    `signatures` are those of each person's recordings, which outlast a change of format.
    """

    dataset: str
    credit: str
    people: dict[str, str]
    recordings: tuple[str, ...]
    seed: int
    cohorts: tuple[Cohort, ...] = ()
    signatures: dict[str, tuple[Signature, ...]] = {}  # noqa: RUF012  msgspec copies it


class Manifest(StrictStruct, frozen=True, kw_only=True):
    """Everything needed to go from samples to a verdict, but for the weights."""

    format_version: int = FORMAT_VERSION
    name: str
    description: str
    frontend: FrontEndSettings
    classes: tuple[str, ...]
    members: Annotated[tuple[MemberSpec, ...], Meta(min_length=1, max_length=16)]
    thresholds: Thresholds
    probability_scaling: ProbabilityScaling = field(name="calibration")
    local_calibration: LocalCalibration | None = field(default=None, name="site_calibration")
    training: Provenance
    recipe: dict[str, Any] | None = None
    scores: dict[str, Any] = {}  # noqa: RUF012  msgspec copies empty defaults
    checksums: dict[str, str] = {}  # noqa: RUF012

    def __post_init__(self) -> None:
        sites = self.frontend.sites
        if self.classes[:2] != ("control", "ad") or len(self.probability_scaling.bias) != len(
            self.classes
        ):
            raise ValueError('classes must begin "control", "ad", and each must have a bias')
        if set(self.probability_scaling.familiar) != set(TRAITS):
            raise ValueError(f"familiar must give the range of {', '.join(TRAITS)}")
        for member in self.members:
            served = {network.site for network in member.networks}
            if served != (set(sites) if member.scope == "per-site" else {None}):
                raise ValueError(f"the networks do not fit the scope {member.scope}")
            if self.frontend.flexible and (member.scope != "shared" or member.voters):
                raise ValueError('a montage that is not fixed needs scope "shared", and no voters')
            chosen = member.scope != "head" and not self.frontend.flexible
            if not set(member.voters) <= set(sites) or (chosen and not member.voters):
                raise ValueError("voters must be among the electrodes")

    @property
    def offset(self) -> float:
        """What local calibration adds to the log-odds of AD."""
        return self.local_calibration.offset if self.local_calibration else 0.0

    @property
    def volunteers(self) -> Volunteers | None:
        """The healthy people whom it was calibrated on, if it keeps them."""
        return self.local_calibration.volunteers if self.local_calibration else None

    @property
    def own_thresholds(self) -> Thresholds:
        """The thresholds as they were before any local calibration."""
        if self.local_calibration and (stated := self.local_calibration.false_alarms):
            return replace(self.thresholds, ad_like=stated.model_threshold)
        return self.thresholds
