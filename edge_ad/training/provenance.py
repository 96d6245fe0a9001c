"""What a bundle records of the people that it was fitted on, and knowing them again."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from edge_ad.datasets.entries import Dataset, Entry
from edge_ad.datasets.pool import cohort_of, credits_of
from edge_ad.features.signature import hash_of_samples, recognise
from edge_ad.runtime.manifest import Cohort, LocalCalibration, Provenance
from edge_ad.training.examples import Examples, entry_signature


def provenance_of(
    dataset: Dataset,
    entries: Sequence[Entry],
    groups: dict[str, str],
    examples: Examples,
    seed: int,
) -> Provenance:
    """`groups` are those of the people of `entries` who gave any of the `examples`."""
    signatures = defaultdict(list)
    for entry in entries:
        if entry.person in groups and (signature := entry_signature(entry)):
            signatures[entry.person].append(signature)
    cohorts = []
    for name, credit in credits_of(dataset).items():
        if people := {e.person for e in entries if cohort_of(e, dataset) == name} & groups.keys():
            worn = examples.good[np.isin(examples.person, list(people))].any(axis=0)
            sites = tuple(np.array(examples.sites)[worn].tolist())
            counts = Counter(sorted(groups[person] for person in people))
            cohorts.append(Cohort(name=name, credit=credit, sites=sites, people=dict(counts)))
    return Provenance(
        dataset=" + ".join(cohort.name for cohort in cohorts),
        credit="; ".join(cohort.credit for cohort in cohorts if cohort.credit),
        people=groups,
        recordings=tuple(entry.fingerprint() for entry in entries),
        seed=seed,
        cohorts=tuple(cohorts),
        signatures={person: tuple(own) for person, own in signatures.items()},
    )


def seen_people(training: Provenance, dataset: Dataset) -> tuple[set[str], set[str]]:
    """Who of `dataset` was fitted on; and who else has the ID and group of someone who was.

    They are known by a recording's bytes, by its signal, or by their ID in the same cohort.
    """
    credits = {c.name: c.credit for c in training.cohorts} or {training.dataset: training.credit}
    hashes, own_credits = set(training.recordings), credits_of(dataset)
    seen: set[str] = set()
    namesakes: set[str] = set()
    for entry in dataset.entries:
        cohort = cohort_of(entry, dataset)
        short = entry.person.removeprefix(f"{entry.cohort}/") if entry.cohort else entry.person
        for name, credit in credits.items():
            if entry.group in map(training.people.get, (short, f"{name}/{short}")):
                same = name == cohort or (credit and credit == own_credits[cohort])
                (seen if same else namesakes).add(entry.person)
        if entry.person not in seen and (
            entry.fingerprint() in hashes or recognise(entry.read(), training.signatures)
        ):
            seen.add(entry.person)
    return seen, namesakes - seen


def calibration_people(local: LocalCalibration, dataset: Dataset) -> set[str]:
    """Who of `dataset` has a recording that the local calibration rests on."""
    seen: set[str] = set()
    for entry in dataset.entries if local.hashes else ():
        if entry.person not in seen and (
            recognise(recording := entry.read(), {"known": local.signatures})
            or hash_of_samples(recording) in local.hashes
        ):
            seen.add(entry.person)
    return seen
