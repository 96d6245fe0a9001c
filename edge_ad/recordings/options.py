"""What the user says about a file, weighed against what the file says about itself."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from edge_ad.errors import InputError
from edge_ad.recordings.legend import Legend
from edge_ad.recordings.limits import check_channel_count, check_sfreq
from edge_ad.recordings.recording import Scope
from edge_ad.recordings.sidecars import Sidecars
from edge_ad.recordings.sites import (
    SITES_19,
    UNNAMED_REFERENCE,
    derivation_of,
    derivations_of,
    listing,
    printable,
    quoted,
    reference_of,
    with_reference,
)
from firmware_bridge.units import microvolts_per

SKIP = "-"
RATE_TOLERANCE = 0.02


def scope_of(
    start: float | None = None, stop: float | None = None, score_all: bool = False
) -> Scope:
    """The scope for --start and --stop in seconds, either of which may be left out."""
    scope = Scope(0.0 if start is None else start, math.inf if stop is None else stop, score_all)
    if not 0 <= scope.start < scope.stop:
        raise InputError(
            f"--start ({scope.start:g}) must be 0 or more, and --stop ({scope.stop:g}) after it."
        )
    return scope


@dataclass
class Options:
    """The options for one file. They fill in what it lacks, and overrule it only where it is wrong.

    Attributes
    ----------
    name : str
        The file's name; empty for data in memory, where no option can be given.
    stream : str or None
        The name or number of the stream to read, in a file that has several.
    notes : list of str
        Grows with each assumption made while the file is opened.
    rate_settled : bool
        Whether `sfreq` has decided between the file's rate and the evidence against it.
    """

    source: str
    sfreq: float | None = None
    channels: Sequence[str] | None = None
    unit: str | None = None
    scope: Scope = field(default_factory=Scope)
    name: str = ""
    marks: Legend = field(default_factory=Legend)
    stream: str | None = None
    sidecars: Sidecars = field(default_factory=Sidecars)
    notes: list[str] = field(default_factory=list)
    rate_settled: bool = False

    def __post_init__(self) -> None:
        if self.sfreq is not None:
            check_sfreq(self.sfreq, "--sfreq", option="sfreq")
        if self.unit is not None and microvolts_per(self.unit) is None:
            raise InputError(
                f"--unit {self.unit!r} is not a voltage. Use uV, mV, V or nV.", option="unit"
            )
        if self.channels is not None:
            given = self.channels.split(",") if isinstance(self.channels, str) else self.channels
            self.channels = [printable(name) for name in given]
            if "" in self.channels or set(self.channels) <= {SKIP}:
                raise _misnamed(
                    "--channels needs a name, or - to skip it, for each channel, "
                    "and at least one name: for example Fp1,Fp2,-,O2."
                )
            counts = Counter(derivation_of(name) or name for name in self.channels)
            twice = [n for n in self.channels if n != SKIP and counts[derivation_of(n) or n] > 1]
            if twice:
                raise _misnamed(
                    f"--channels names an electrode twice ({listing(twice)}). Correct it."
                )

    def rate(self, stated: float) -> float:
        """The rate in Hz. One that differs from the `stated` has yet to be `rate_settled`."""
        check_sfreq(stated, self.source)
        if self.sfreq is None or math.isclose(self.sfreq, stated, rel_tol=1e-3):
            return stated
        return self.sfreq

    def contest(self, stated: float, evidence: str, likely: Sequence[float]) -> None:
        """Have --sfreq decide between the `stated` rate and those that `evidence` makes likely."""
        conflict = f"states {stated:g} Hz, but {evidence}"
        if not self.name:
            self.notes.append(f"Check the rate: the recording {conflict}.")
        elif self.sfreq is None or not any(
            math.isclose(self.sfreq, rate, rel_tol=RATE_TOLERANCE) for rate in (stated, *likely)
        ):
            raise InputError(
                f"{self.source} {conflict}. A wrong rate shifts every rhythm. Settle it with "
                f"--sfreq {likely[0]:.4g}, or with --sfreq {stated:g} if that is right after all.",
                option="sfreq",
            )
        elif not self.rate_settled:
            self.rate_settled = True
            self.notes.append(f"The rate {self.sfreq:g} Hz is used, as asked. The file {conflict}.")

    def names(self, labels: Sequence[str]) -> dict[int, str]:
        """The name of each channel to keep, by its index among the file's EEG `labels`."""
        if not labels:
            raise InputError(f"{self.source} has no EEG channels. Choose a recording of EEG.")
        check_channel_count(len(labels), self.source)
        labels = [printable(label) for label in labels]
        if self.channels is None:
            return dict(enumerate(labels))
        if len(self.channels) != len(labels):
            raise _misnamed(
                f"--channels has {len(self.channels)} names, but {self.source} has {len(labels)} "
                "EEG channels (",
                quoted(labels),
                "). Name each in order, or write - to skip it.",
            )
        names = {index: name for index, name in enumerate(self.channels) if name != SKIP}
        stated = derivations_of(labels)
        for index, name in names.items():
            old, new = stated[index], derivation_of(name)
            # Outside the 10-20 system a label may be a house name, such as F1 for Fp1.
            if old is None or new is None or old.site not in SITES_19:
                continue
            other_pair = old.against_scalp and new.reference not in (
                old.reference,
                UNNAMED_REFERENCE,
            )
            if old.site != new.site or other_pair:
                raise _misnamed(
                    f"{self.source} labels channel {index + 1} ",
                    quoted([labels[index]]),
                    f", but --channels calls it {name}. Leave out --channels, or follow the "
                    "file's order: ",
                    quoted(labels),
                    ".",
                )
        self.notes.append(f"Channels named by --channels, in order: {', '.join(self.channels)}.")
        return self._keeping_references(names, labels)

    def _keeping_references(self, names: dict[int, str], labels: Sequence[str]) -> dict[int, str]:
        """`names`, each with the reference of its label unless one reference serves them all."""
        references = {index: reference_of(labels[index]) for index in names}
        first = derivation_of(labels[next(iter(names))])
        if len(set(references.values())) == 1 and not (first and first.against_scalp):
            return names
        kept = {index: with_reference(name, references[index]) for index, name in names.items()}
        if any(references[i] not in (reference_of(kept[i]), UNNAMED_REFERENCE) for i in kept):
            self.notes.append("--channels gives other references than the file's labels do.")
        return kept


def _misnamed(*parts: object) -> InputError:
    return InputError(*parts, option="channels")
