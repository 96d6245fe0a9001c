"""An evaluation as it is asked for, on the command line or in Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from zipfile import is_zipfile

from edge_ad._progress import Progress
from edge_ad.datasets.load import Dataset, open_dataset
from edge_ad.datasets.pool import open_datasets
from edge_ad.datasets.splits import order_classes
from edge_ad.errors import InputError
from edge_ad.evaluation.protocols import Evaluation, cross_validate, score_cohort
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.runtime.catalog import load_model
from edge_ad.runtime.model import Model
from edge_ad.training import recipe_files
from edge_ad.training.cross_validation.folds import Fit
from edge_ad.training.cross_validation.planning import N_FOLDS, Split
from edge_ad.training.networks import check_own_networks

Notify = Callable[[str], None]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `edge-ad evaluate`."""

    datasets: Sequence[str]
    model: str
    as_shipped: bool = False
    split: Split = "person"
    folds: int | None = None
    test: str | None = None
    network: str | os.PathLike[str] | None = None
    settings: Mapping[str, object] | None = None
    sites: tuple[str, ...] | None = None
    groups: Sequence[str] | None = None
    count_as: Mapping[str, str] | None = None
    marks: Mapping[str, str] | None = None
    seed: int = 0
    min_seconds: float | None = None
    engine: str | None = None
    jobs: int = 1
    scheduler: str | None = None

    def run(self, progress: Progress, notify: Notify) -> Evaluation:
        """Score a bundle, or train a recipe and score that."""
        is_bundle = self.model.lower().endswith(".edgead") or is_zipfile(self.model)
        is_bundle = is_bundle or self.as_shipped
        model = load_model(self.model, engine=self.engine) if is_bundle else None
        if (model or self.test) and (self.split != "person" or self.folds or self.scheduler):
            raise InputError(
                "--split, --folds and --scheduler cross-validate a recipe. Leave them "
                "out with a bundle or --test."
            )
        if self.folds and self.split not in ("person", "cohort"):
            raise InputError(
                f"--folds does not apply to --split {self.split}. Leave one of them out."
            )
        return self._score(model, progress, notify) if model else self._train(progress, notify)

    def _score(self, model: Model, progress: Progress, notify: Notify) -> Evaluation:
        if self.groups or (self.sites and not model.manifest.frontend.flexible):
            raise InputError(
                "This bundle's electrodes and groups are fixed. Give --model a recipe instead."
            )
        if self.network or self.settings:
            raise InputError("--network and --set change a recipe. Leave them out with a bundle.")
        if self.sites:
            model = model.within(self.sites)
        cohort = self._open([self.test] if self.test else self.datasets, model.manifest.frontend)
        if self.test:
            notify(f"A bundle is already trained, so {self.datasets[0]} is not read.")
        return score_cohort(model, cohort, min_seconds=self.min_seconds, progress=progress)

    def _train(self, progress: Progress, notify: Notify) -> Evaluation:
        recipe = recipe_files.load_recipe(self.model, self.sites, self.network, self.settings)
        classes = order_classes(self.groups)
        check_own_networks(recipe, len(classes), notify)
        dataset = self._open(self.datasets, recipe.frontend)
        fit = Fit(
            dataset=dataset, recipe=recipe, classes=classes, seed=self.seed, engine=self.engine
        )
        if self.test:
            cohort = open_dataset(self.test, marks=self.marks, count_as=self.count_as)
            for remark in dataset.notes:
                notify(remark)
            model = Model(fit.bundle(progress), engine=self.engine)
            return score_cohort(model, cohort, min_seconds=self.min_seconds, progress=progress)
        return cross_validate(
            fit,
            split=self.split,
            n_folds=self.folds or N_FOLDS,
            min_seconds=self.min_seconds,
            jobs=self.jobs,
            scheduler=self.scheduler,
            progress=progress,
        )

    def _open(self, paths: Sequence[str], frontend: FrontEndSettings) -> Dataset:
        return open_datasets(paths, frontend, marks=self.marks, count_as=self.count_as)
