"""What the user says about a file, weighed against what the file says about itself."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.recordings.limits import check_channel_count, check_sfreq
from edge_ad.recordings.sites import SITES_19, derivation_of, derivations_of, listing, printable
from edge_ad.recordings.units import infer_unit
from firmware_bridge.units import microvolts_per

SKIP = "-"


@dataclass
class Options:
    """The options for one file. They fill in what it lacks, and may never contradict it.

    Attributes
    ----------
    notes : list of str
        Grows with each assumption made while the file is opened.
    """

    source: str
    sfreq: float | None = None
    channels: Sequence[str] | None = None
    unit: str | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.sfreq is not None:
            check_sfreq(self.sfreq, "--sfreq")
        if self.unit is not None and microvolts_per(self.unit) is None:
            raise InputError(f"--unit {self.unit!r} is not a voltage. Use uV, mV, V or nV.")
        if self.channels is not None:
            given = self.channels.split(",") if isinstance(self.channels, str) else self.channels
            self.channels = [printable(name) for name in given]
            if "" in self.channels or set(self.channels) <= {SKIP}:
                raise InputError(
                    "--channels needs a name, or - to skip it, for each channel, "
                    "and at least one name: for example Fp1,Fp2,-,O2."
                )
            counts = Counter(derivation_of(name) or name for name in self.channels)
            twice = [n for n in self.channels if n != SKIP and counts[derivation_of(n) or n] > 1]
            if twice:
                raise InputError(f"--channels names a site twice ({listing(twice)}). Correct it.")

    def rate(self, stated: float) -> float:
        """The file's own rate in Hz, once it is known to be possible and undisputed."""
        check_sfreq(stated, self.source)
        if self.sfreq is not None and not math.isclose(self.sfreq, stated, rel_tol=1e-3):
            raise InputError(
                f"{self.source} states {stated:g} Hz, but --sfreq says {self.sfreq:g}. "
                "Leave out --sfreq."
            )
        return stated

    def names(self, labels: Sequence[str]) -> dict[int, str]:
        """The name of each channel to keep, by its index among the file's EEG `labels`."""
        if not labels:
            raise InputError(f"{self.source} has no EEG channels. Choose a recording of EEG.")
        check_channel_count(len(labels), self.source)
        labels = [printable(label) for label in labels]
        if self.channels is None:
            return dict(enumerate(labels))
        if len(self.channels) != len(labels):
            raise InputError(
                f"--channels has {len(self.channels)} names, but {self.source} has {len(labels)} "
                f"EEG channels ({listing(labels)}). Name each in order, or write - to skip it."
            )
        names = {index: name for index, name in enumerate(self.channels) if name != SKIP}
        stated = derivations_of(labels)
        for index, name in names.items():
            old, new = stated[index], derivation_of(name)
            # Outside the 10-20 system a label may be a house name, such as F1 for Fp1.
            if old is None or new is None or old.site not in SITES_19:
                continue
            if old != new and (old.site != new.site or old.against_scalp):
                raise InputError(
                    f"{self.source} labels channel {index + 1} {labels[index]}, but --channels "
                    f"calls it {name}. Leave out --channels, or follow the file's order: "
                    f"{listing(labels)}."
                )
        self.notes.append(f"Channels named by --channels, in order: {', '.join(self.channels)}.")
        return names

    def scales(self, units: Sequence[str], spread: Callable[[], float]) -> NDArray[np.float64]:
        """Microvolts per stored value of channels in `units`, which are voltages or blank.

        `spread` measures the channels with a blank unit, if their unit has to be inferred.
        """
        stated = [microvolts_per(unit) for unit in units]
        fallback = microvolts_per(self.unit) if self.unit else None
        if fallback is not None and None not in stated and fallback not in stated:
            raise InputError(
                f"{self.source} states its unit as {printable(units[0])}, but --unit says "
                f"{self.unit}. Leave out --unit."
            )
        if fallback is None and None in stated:
            inferred = infer_unit(spread())
            if inferred is None:
                raise InputError(
                    f"{self.source} states no unit, and its amplitude does not settle it. "
                    "Give it with --unit uV, mV or V."
                )
            self.notes.append(
                f"The file states no unit; {inferred} was inferred from the amplitude. "
                "If that is wrong, give --unit."
            )
            fallback = microvolts_per(inferred)
        return np.array([scale or fallback for scale in stated], np.float64)
