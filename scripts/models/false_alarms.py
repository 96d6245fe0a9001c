"""What local calibration does to false alarms and sensitivity, over repeated draws of volunteers.

    python scripts/models/false_alarms.py DATA

Everyone is scored by the default recipe as fitted without them. Each draw calibrates on some of a
cohort's controls, and judges its other controls and its patients. The table is in
docs/calibration.md.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from build_models import CLASSES, LICENSED, NEVER_FITTED, cohort, first_recordings

from edge_ad.datasets.entries import Entry
from edge_ad.datasets.pool import pool, tagged
from edge_ad.recordings.recording import Recording
from edge_ad.reports.markdown import markdown_table
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.calibration.fitting import calibrate, of_group
from edge_ad.runtime.calibration.measuring import Labelled, Measured, measure_people
from edge_ad.runtime.catalog import load_model
from edge_ad.runtime.model import Model
from edge_ad.runtime.voting import leaning
from edge_ad.training.cross_validation.folds import Fit
from edge_ad.training.cross_validation.planning import N_FOLDS, plan_folds
from edge_ad.training.recipe_files import load_recipe
from firmware_bridge.block import Block

RATE, VOLUNTEERS, DRAWS = 0.1, (9, 19), 2000
THETA_GAIN = 1.5  # of the simulated amplifier at 6 Hz, in amplitude


def raising_theta(entry: Entry) -> Recording:
    """The recording through a simulated amplifier whose gain has a bump at 4-8 Hz."""
    recording = entry.read()

    def blocks(picks: Sequence[int]) -> Iterator[Block]:
        for block in recording.blocks(picks):
            n_times = block.samples.shape[1]
            freqs = np.fft.rfftfreq(n_times, 1 / recording.sfreq)
            gain = 1 + (THETA_GAIN - 1) * np.exp(-(((freqs - 6) / 2) ** 2))
            yield block._replace(samples=np.fft.irfft(np.fft.rfft(block.samples) * gain, n_times))

    return replace(recording, blocks=blocks)


def held_out(data: Path) -> Iterator[tuple[Model, Sequence[Entry], float | None]]:
    """Each model with the people whom it never saw, and the least clean signal to ask of them."""
    recipe = load_recipe("default")
    dataset = pool([found for name in LICENSED if (found := cohort(data, name))], recipe.frontend)
    fit = Fit(dataset=dataset, recipe=recipe, classes=CLASSES, seed=0)
    for fold in plan_folds(fit, "cohort", N_FOLDS)[0]:
        yield Model(fold.fit.bundle()), fold.test, None
    for name in NEVER_FITTED:
        if found := cohort(data, name):
            yield load_model(), first_recordings(tagged(found, name)), 0


def measure(data: Path) -> dict[tuple[bool, str], list[Measured]]:
    """Each cohort's patients and controls: as recorded, and with theta raised."""
    people: dict[tuple[bool, str], list[Measured]] = defaultdict(list)
    for model, entries, least in held_out(data):
        for raised in (False, True):
            for entry in (each for each in entries if each.group in CLASSES):
                read = partial(raising_theta, entry) if raised else entry.read
                labelled = [Labelled(entry.person, entry.group, read, entry.about)]
                found = measure_people(model, labelled, least, notify=lambda _: None)
                people[raised, entry.cohort] += found
    return dict(sorted(people.items()))


def ad_like(bundle: Bundle, people: Sequence[Measured]) -> float:
    """Their share that is called so."""
    limits, offset = bundle.manifest.thresholds, bundle.manifest.offset
    verdicts = [leaning(limits, each.probabilities(offset)) for each in people]
    return verdicts.count("ad-like") / len(verdicts) if verdicts else np.nan


def over_draws(people: Sequence[Measured], n_volunteers: int) -> list[str]:
    """False alarms and sensitivity: uncalibrated, calibrated, and calibrated for RATE."""
    controls, patients = of_group(people, "control"), of_group(people, "ad")
    random, bundle, shares = np.random.default_rng(0), load_model().bundle, []
    for _ in range(DRAWS):
        drawn = [controls[index] for index in random.permutation(len(controls))]
        volunteers, others = drawn[:n_volunteers], drawn[n_volunteers:]
        ways = calibrate(bundle, volunteers), calibrate(bundle, volunteers, RATE)
        shares.append([(ad_like(way, others), ad_like(way, patients)) for way in ways])
    means = [(ad_like(bundle, controls), ad_like(bundle, patients)), *np.mean(shares, axis=0)]
    return [f"{alarms:.0%}" + f" / {found:.0%}" * bool(patients) for alarms, found in means]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    rows = [
        [name + ", theta raised" * raised, n_controls, n, *over_draws(people, n)]
        for (raised, name), people in measure(Path(sys.argv[1])).items()
        for n_controls in [len(of_group(people, "control"))]
        for n in VOLUNTEERS
        if n < n_controls
    ]
    ways = ["Not calibrated", "`calibrate`", f"`--false-alarms {RATE}`"]
    print(markdown_table(["Cohort", "Controls", "Volunteers", *ways], rows))
