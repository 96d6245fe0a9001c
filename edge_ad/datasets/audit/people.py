"""Checks across people: IDs that look like one head, and confounds of the label."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.linalg import helmert
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from scipy.stats import fisher_exact, mannwhitneyu

from edge_ad._metrics import auc
from edge_ad._text import some
from edge_ad.datasets.audit.finding import Finding, finding
from edge_ad.datasets.audit.signal import Floats, Profile, correlations

MIN_IDS = 6
MIN_SITES = 8
MIN_GROUP = 4  # with fewer a side, not even full separation reaches p < 0.05
_SHRINKAGE = 0.02
# Distance between two IDs as a share of their usual distance to others.
_ALIKE = 0.5
_FAIRLY_ALIKE = 0.7
# Distance between two IDs as a multiple of that between the halves of their own recordings.
_AS_CLOSE_AS_HALVES = 1.15
_CONFOUND_AUC = 0.6
_CONFOUND_P = 0.05


def shared_sites(profiles: Sequence[Profile]) -> list[str]:
    """The sites that carry signal in at least four recordings of five."""
    counts = Counter(site for profile in profiles for site in profile.rows)
    return [site for site, count in counts.items() if count >= 0.8 * len(profiles)]


def look_alikes(profiles: Sequence[Profile], sites: list[str]) -> list[list[str]]:
    """Sets of IDs whose band covariances are too close for different heads.

    How each rhythm spreads over the scalp is stable in a person and differs between people.
    """
    signatures = defaultdict(list)
    for profile in profiles:
        halves = profile.covariances(sites)
        signatures[profile.entry.person].append([*map(_signature, (halves.mean(axis=0), *halves))])
    ids = list(signatures)
    whole, early, late = np.stack([np.mean(signatures[i], axis=0) for i in ids], axis=1)

    apart = cdist(whole, whole)
    usual = np.median(np.sort(apart, axis=1)[:, 1:], axis=1)
    usual = np.sqrt(np.outer(usual, usual))
    across = cdist(early, late)
    within = np.diagonal(across)
    like_halves = across + across.T <= _AS_CLOSE_AS_HALVES * (within[:, None] + within)
    linked = (apart <= _ALIKE * usual) | ((apart <= _FAIRLY_ALIKE * usual) & like_halves)
    count, member_of = connected_components(linked, directed=False)
    sets = [[ids[i] for i in np.flatnonzero(member_of == index)] for index in range(count)]
    return [members for members in sets if len(members) > 1]


def _signature(covariances: Floats) -> Floats:
    """The matrix logarithm of each band, flattened, with the amplifier's gain taken out."""
    basis = helmert(covariances.shape[-1])  # the average reference costs one dimension
    values, vectors = np.linalg.eigh(basis @ covariances @ basis.T)
    floor = _SHRINKAGE * values.mean(axis=1, keepdims=True)
    logs = np.log(np.maximum(values + floor, 1e-30))
    logs -= logs.mean()
    return np.asarray((vectors * logs[:, None]) @ vectors.transpose(0, 2, 1)).ravel()


def same_person(profiles: Sequence[Profile], ids: list[str]) -> Finding:
    """The finding for one set of look-alikes."""
    entries = [profile.entry for profile in profiles if profile.entry.person in ids]
    groups = sorted({entry.group for entry in entries})
    clash = f" They are labelled {' and '.join(groups)}." if len(groups) > 1 else ""
    message = f"{some(ids, 8)} look like one person.{clash} Keep them on one side of any split."
    return finding("same_person", message, entries)


def _channel_correlation(profile: Profile) -> float | None:
    rows = list(profile.rows.values())
    if len(rows) < 2:
        return None
    alike = correlations(profile.halves.sum(axis=(0, 1)))[np.ix_(rows, rows)]
    # Rounded, so that an average reference does not leave rounding error to be ranked.
    return round(float(alike[np.triu_indices(len(rows), 1)].mean()), 2)


# Each measure's wording, and its value for one recording.
_MEASURES: dict[str, tuple[str, Callable[[Profile], float | None]]] = {
    "mains": ("The mains peak (dB)", lambda p: p.mains),
    "amplitude": ("Amplitude (µV)", lambda p: p.amplitude),
    "channel_correlation": ("Correlation between channels as referenced", _channel_correlation),
    "duration": ("Length of recording (s)", lambda p: p.seconds),
    "sfreq": ("Sampling rate (Hz)", lambda p: p.sfreq),
    "sex": ("Sex (share female)", lambda p: float(p.entry.sex == "F") if p.entry.sex else None),
    "age": ("Age (years)", lambda p: p.entry.age),
}


def people_by_group(
    profiles: Sequence[Profile], alike: list[list[str]]
) -> dict[str, list[list[Profile]]]:
    """Each group's people, as their recordings. Look-alike IDs count as one person."""
    first_id = {member: ids[0] for ids in alike for member in ids}
    groups: dict[str, dict[str, list[Profile]]] = defaultdict(lambda: defaultdict(list))
    for profile in profiles:
        person = profile.entry.person
        groups[profile.entry.group][first_id.get(person, person)].append(profile)
    return {group: list(people.values()) for group, people in sorted(groups.items())}


def confounds(groups: dict[str, list[list[Profile]]]) -> Iterator[Finding]:
    """Measures that tell a group from the controls, or with no controls from another group."""
    pairs = list(combinations(groups, 2))
    if "control" in groups:
        pairs = [(group, "control") for group in groups if group != "control"]
    for measure, (wording, value_of) in _MEASURES.items():
        values = {group: _by_person(people, value_of) for group, people in groups.items()}
        for group, other in pairs:
            ours, theirs = values[group], values[other]
            if min(len(ours), len(theirs)) < MIN_GROUP:
                continue
            area = auc([True] * len(ours) + [False] * len(theirs), ours + theirs) or 0.0
            area = max(area, 1 - area)
            if area < _CONFOUND_AUC or (p := _p_value(ours, theirs)) >= _CONFOUND_P:
                continue
            by_mean = measure == "sex" or np.median(ours) == np.median(theirs)
            centre = np.mean if by_mean else np.median
            message = (
                f"{wording} alone tells {group} from {other}: {centre(ours):.3g} against "
                f"{centre(theirs):.3g}, AUC {area:.2f}, p = {p:.2g}, {len(ours)} and "
                f"{len(theirs)} people. A model could score by this alone."
            )
            yield finding(
                "confound", message, measure=measure, groups=[group, other], auc=area, p=p
            )


def _by_person(
    people: list[list[Profile]], value_of: Callable[[Profile], float | None]
) -> list[float]:
    known = ([v for v in map(value_of, profiles) if v is not None] for profiles in people)
    return [float(np.median(values)) for values in known if values]


def _p_value(ours: list[float], theirs: list[float]) -> float:
    levels = set(ours + theirs)
    if len(levels) == 2:
        counts = [[side.count(level) for level in levels] for side in (ours, theirs)]
        return float(fisher_exact(counts).pvalue)
    return float(mannwhitneyu(ours, theirs).pvalue)
