"""Several cohorts as one dataset, in which nobody appears twice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from edge_ad._text import some
from edge_ad.datasets.entries import Dataset, Entry
from edge_ad.datasets.load import open_dataset
from edge_ad.errors import InputError
from edge_ad.features.signature import Signature, recognise, signature_of
from edge_ad.frontend.montage import resolve_montage
from edge_ad.frontend.settings import FrontEndSettings


@dataclass(frozen=True)
class PooledDataset(Dataset):
    """People are named `cohort/ID`, so that no two cohorts' IDs collide."""

    credits: dict[str, str] = field(default_factory=dict)


def cohort_of(entry: Entry, dataset: Dataset) -> str:
    """The name of the cohort that `entry` of `dataset` comes from."""
    return entry.cohort or dataset.name


def credits_of(dataset: Dataset) -> dict[str, str]:
    """Each cohort that has people in `dataset`, and who published it."""
    known = (
        dataset.credits if isinstance(dataset, PooledDataset) else {dataset.name: dataset.credit}
    )
    return {name: known[name] for name in (cohort_of(e, dataset) for e in dataset.entries)}


def pool(datasets: Sequence[Dataset], frontend: FrontEndSettings | None = None) -> Dataset:
    """One dataset of all of `datasets`; a single one is returned as it is.

    Someone whose signal is already in an earlier cohort is left out, and so is a cohort in which
    `frontend` can read nobody.
    """
    if len(datasets) == 1:
        return datasets[0]
    entries: list[Entry] = []
    notes, credits = [], {}
    known: dict[str, list[Signature]] = {}
    hashes: dict[str, str] = {}
    for name, dataset in zip(_distinct_names(datasets), datasets, strict=True):
        notes += [f"{name}: {note}" for note in dataset.notes]
        if frontend and (fault := unreadable(dataset, frontend)):
            notes.append(f"{name} is left out. {fault.public}")
            continue
        own = {entry: entry.fingerprint() for entry in tagged(dataset, name)}
        twins = {
            entry.person: twin
            for entry, fingerprint in own.items()
            if (twin := hashes.get(fingerprint) or recognise(entry.read(), known))
        }
        if twins:
            pairs = [f"{person} as {twin}" for person, twin in twins.items()]
            notes.append(f"Left out, having the same signal as someone else: {some(pairs)}.")
        for entry in (entry for entry in own if entry.person not in twins):
            entries.append(entry)
            credits[name], hashes[own[entry]] = dataset.credit, entry.person
            if signature := signature_of(entry.read()):
                known.setdefault(entry.person, []).append(signature)
    if not entries:
        raise InputError(" ".join(["The model can read none of the cohorts.", *notes]))
    credit = "; ".join(filter(None, credits.values()))
    return PooledDataset(" + ".join(credits), tuple(entries), tuple(notes), credit, credits)


def tagged(dataset: Dataset, cohort: str) -> tuple[Entry, ...]:
    """The entries of `dataset`, as a pool names them."""
    return tuple(
        replace(e, cohort=cohort, person=f"{cohort}/{e.person}", name=f"{cohort}/{e.name}")
        for e in dataset.entries
    )


def _distinct_names(datasets: Sequence[Dataset]) -> Iterator[str]:
    taken: set[str] = set()
    for dataset in datasets:
        name = stem = dataset.name.replace("/", "-")
        count = 1
        while name.casefold() in taken:
            name = f"{stem}-{(count := count + 1)}"
        taken.add(name.casefold())
        yield name


def unreadable(dataset: Dataset, frontend: FrontEndSettings) -> InputError | None:
    """Why `frontend` can read nobody of `dataset`, if that is so."""
    fault = None
    for entry in dataset.entries:
        labels = entry.read().ch_names
        try:
            resolve_montage(frontend, labels)
        except InputError as error:
            fault = error
        else:
            return None
    return fault


def open_datasets(paths: Sequence[str], frontend: FrontEndSettings, **labelling: Any) -> Dataset:
    """Load cohorts and pool them, leaving out any that `frontend` cannot read."""
    return pool([open_dataset(path, **labelling) for path in paths], frontend)
