"""Looking through a dataset's signals for whatever would make a score on it misleading."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from edge_ad._text import some
from edge_ad.datasets.audit import people as audit_people
from edge_ad.datasets.audit import recordings as audit_recordings
from edge_ad.datasets.audit.finding import Finding, finding
from edge_ad.datasets.audit.signal import Profile, profile
from edge_ad.datasets.entries import Dataset, Entry
from edge_ad.errors import InputError


@dataclass(frozen=True)
class Audit:
    """The findings for a dataset.

    Attributes
    ----------
    groups : dict
        The number of IDs in each group.
    notes : tuple of str
        The dataset's own notes, what the readers assumed, and every check that could not be made.
    """

    dataset: str
    recordings: int
    groups: dict[str, int]
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]


def audit(dataset: Dataset, *, track: Callable[[Sequence[Entry]], Iterable[Entry]] = iter) -> Audit:
    """Check a dataset, best loaded with `eyes="all", curated=False`.

    No check knows any cohort. `track` wraps the loop over recordings, to show progress.
    """
    findings, profiles, notes = [], [], list(dataset.notes)
    for entry in track(dataset.entries):
        try:
            profiles.append(profile(entry))
        except InputError as error:
            findings.append(finding("unusable", f"{entry.name}: {error}", [entry]))
    if profiles:
        notes += _reader_notes(profiles)
        findings += audit_recordings.copied_recordings(profiles)
        findings += audit_recordings.copied_channels(profiles)
        findings += audit_recordings.dead_channels(profiles)
        findings += audit_recordings.channel_order(profiles)
        findings += audit_recordings.lengths_and_offsets(profiles)
        least = audit_recordings.MIN_ORDER_SITES
        if few := [p.entry.name for p in profiles if len(p.rows) < least]:
            notes.append(
                f"Channel order not checked, with under {least} electrodes of the 10-20 system: "
                f"{some(few, 3)}."
            )

        alike = _look_alikes(profiles, findings, notes)
        findings += [audit_people.same_person(profiles, ids) for ids in alike]
        groups = audit_people.people_by_group(profiles, alike)
        findings += audit_people.confounds(groups)
        least = audit_people.MIN_GROUP
        if len(groups) < 2:
            notes.append("Confounds not checked: there is one group.")
        elif small := [group for group, people in groups.items() if len(people) < least]:
            notes.append(f"Confounds not checked, with under {least} people: {some(small)}.")
    sizes = Counter({entry.person: entry.group for entry in dataset.entries}.values())
    return Audit(dataset.name, len(dataset.entries), dict(sizes), tuple(findings), tuple(notes))


def _reader_notes(profiles: list[Profile]) -> list[str]:
    names = defaultdict(list)
    for read in profiles:
        for note in read.notes:
            names[note].append(read.entry.name)
    return [f"{some(recordings, 2)}: {note}" for note, recordings in names.items()]


def _look_alikes(
    profiles: list[Profile], findings: list[Finding], notes: list[str]
) -> list[list[str]]:
    sites = audit_people.shared_sites(profiles)
    # A fault of wiring makes a person unlike themselves, and like others with the same fault.
    suspect = {name for f in findings if f.kind == "channel_order" for name in f.recordings}
    comparable = [p for p in profiles if p.entry.name not in suspect and p.rows.keys() >= {*sites}]
    ids = {p.entry.person for p in comparable}
    if len(sites) < audit_people.MIN_SITES or len(ids) < audit_people.MIN_IDS:
        notes.append(
            f"IDs not compared: that takes {audit_people.MIN_IDS} IDs with "
            f"{audit_people.MIN_SITES} sound 10-20 electrodes in common."
        )
        return []
    if others := sorted({p.entry.person for p in profiles} - ids):
        notes.append(f"IDs not compared, for their missing or suspect electrodes: {some(others)}.")
    return audit_people.look_alikes(comparable, sites)
