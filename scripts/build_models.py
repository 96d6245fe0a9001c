"""Rebuilds every shipped bundle, its model card and the parity table.

    python scripts/build_models.py DATA [NAME...]

DATA holds ds004504, valladolid, florida and eegmat. Only ds004504 is fitted on. Finished folds are
cached, so an interrupted build carries on.
"""

import sys
from pathlib import Path
from typing import Any

from model_card import model_card, parity_page
from msgspec.structs import replace

from edge_ad._progress import Progress
from edge_ad.cli.training import progress_bars
from edge_ad.datasets.load import Dataset, load_dataset
from edge_ad.evaluation.folds import Fit
from edge_ad.evaluation.protocols import Evaluation, cross_validate, score_cohort
from edge_ad.evaluation.scoring import score_people
from edge_ad.evaluation.summary import summarise
from edge_ad.frontend.montage import sites_in
from edge_ad.runtime.bundle import SUFFIX, read_bundle, write_bundle
from edge_ad.runtime.manifest import AD, Manifest
from edge_ad.runtime.model import Model
from edge_ad.runtime.site import calibrate
from edge_ad.runtime.voting import log_odds
from edge_ad.training.quantizing import parity_faults
from edge_ad.training.recipe import load_recipe

ROOT = Path(__file__).parents[1]
SHIPPED = ("default", "default-8", "spectral", "lcadnet", "mobilenetv2", "pbp", "qeeg")
OUTSIDE = ("valladolid", "florida", "eegmat")
# Florida's recordings last 8 s, and three Valladolid people have 15 s or less.
MIN_SECONDS = 0


def figures(evaluation: Evaluation) -> dict[str, Any]:
    """What a bundle keeps of an evaluation."""
    summary = summarise(evaluation)
    epochs = {"epoch_accuracy": summary["epochs"]["accuracy"]}
    return {**summary["people"], **epochs, "verdicts": summary["verdicts"]}


def with_site_calibration(model: Model, cohort: Dataset, plain: Evaluation) -> Evaluation:
    """Score each person after calibrating on the cohort's other controls."""
    controls = {
        each.person: log_odds(each.probabilities[AD])
        for each in plain.scores
        if each.group == "control" and each.probabilities
    }
    scores = []
    for person in (each.person for each in plain.scores):
        others = [value for name, value in controls.items() if name != person]
        own = [entry for entry in cohort.entries if entry.person == person]
        scores += score_people(Model(calibrate(model.bundle, others)), own, min_seconds=MIN_SECONDS)
    return Evaluation(**{**vars(plain), "scores": scores})


def build(name: str, data: Path, progress: Progress) -> None:
    """Train, score and write one bundle."""
    training = load_dataset(data / "ds004504")
    fit = Fit(dataset=training, recipe=load_recipe(name), classes=("control", "ad"), seed=0)
    bundle = fit.bundle(progress)
    if faults := parity_faults(bundle.manifest.scores["parity"]):
        sys.exit(f"{name}: int8 strays from float: {' and '.join(faults)}")
    model, scores = Model(bundle), dict(bundle.manifest.scores)
    scores["ds004504"] = figures(cross_validate(fit, progress=progress))
    scores["ds004504 leaky"] = figures(
        cross_validate(fit, split="epoch", min_seconds=MIN_SECONDS, progress=progress)
    )
    for folder in OUTSIDE:
        cohort = load_dataset(data / folder)
        if not set(model.sites) <= set(sites_in(cohort.entries[0].read().ch_names)):
            continue
        plain = score_cohort(model, cohort, min_seconds=MIN_SECONDS, progress=progress)
        scores[folder] = figures(plain)
        if name.startswith("default") and folder != "florida":
            scores[f"{folder} calibrated"] = figures(with_site_calibration(model, cohort, plain))
    manifest = replace(bundle.manifest, scores=scores)
    write_bundle(bundle._replace(manifest=manifest), ROOT / "models" / f"{name}{SUFFIX}")


def write_pages() -> None:
    """Write the cards and the parity table from what the bundles hold."""
    built: list[tuple[Manifest, int]] = []
    for path in (ROOT / "models" / f"{name}{SUFFIX}" for name in SHIPPED):
        if path.exists() and "ds004504" in (manifest := read_bundle(path).manifest).scores:
            path.with_suffix(".md").write_text(model_card(manifest), encoding="utf-8")
            built.append((manifest, path.stat().st_size))
    (ROOT / "calibration" / "parity.md").write_text(parity_page(built), encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with progress_bars() as report:
        for chosen in sys.argv[2:] or SHIPPED:
            build(chosen, Path(sys.argv[1]), report)
    write_pages()
