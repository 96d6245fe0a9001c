"""Which model gave a result, from the general fields of its manifest."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import msgspec

from edge_ad.runtime.fingerprint import fingerprint
from edge_ad.runtime.manifest import Manifest

_Counts = dict[str, int]


_OTHER_TESTS = ("leaky", "calibrated", "any length", "eyes open")


class _Test(msgspec.Struct):
    verdicts: dict[str, _Counts]


class Identity(NamedTuple):
    """A model, the people of each group that it was fitted on, and its verdicts in past tests."""

    manifest: Manifest
    fingerprint: str
    people: _Counts
    tests: list[tuple[str, Counter[str]]]


def identify(manifest: Manifest) -> Identity:
    """Describe a model."""
    tests = []
    for name, scores in manifest.scores.items():
        # The other tests would flatter the model, repeat these, or are of other settings.
        if not name.endswith(_OTHER_TESTS) and not name.startswith("pooled"):
            with suppress(msgspec.ValidationError):  # scores may hold anything
                groups = msgspec.convert(scores, _Test).verdicts
                tests += [(f"{name}: {group}", Counter(row)) for group, row in groups.items()]
    return Identity(
        manifest,
        fingerprint(manifest),
        dict(Counter(manifest.training.people.values())),
        tests,
    )
