"""The LCADNet paper's experiments: Tables 4 and 6, learning curves, t-SNE and feature maps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge_ad.datasets.load import Dataset
from edge_ad.errors import require
from edge_ad.papers.networks import fitted
from edge_ad.papers.published import LCADNET_TABLE_4, LCADNET_TABLE_6
from edge_ad.papers.scores import percentages
from edge_ad.papers.study import Split, Study, rotations
from edge_ad.papers.trials import VALLADOLID_SITES, Trials, load_trials
from edge_ad.reports.figures import reproduction as figures
from edge_ad.reports.reproduction import Cell, Comparison, Findings, Row
from edge_ad.runtime.classifiers.interpreter import standardise
from edge_ad.training.arrays import Arrays, unnumbered
from edge_ad.training.backend import keras
from edge_ad.training.fitting import fitter_for
from edge_ad.training.learners.catalog import Lcadnet, Network
from edge_ad.training.recipe import FitSettings

_SECONDS, _SFREQ = 5.0, 256.0
_FOLDS = 5
_MOST_TRIALS = 10  # from each recording of the further cohorts
_SCHEDULE = FitSettings(passes=100, batch_size=80, learning_rate=0.0001, decay=1)
_BASELINE_BATCHES = {"VGG16": 120, "VGG19": 110, "ResNet50": 80, "EfficientNetB4": 80}
_METRICS = ("accuracy", "sensitivity", "specificity", "precision", "F1", "MCC")
_PARTS = ("training", "validation", "testing")
_METHOD = (
    "Trials are 5 s of 16 electrodes at 256 Hz, not re-referenced, each less its own mean, since "
    "the paper describes a high-pass at 0.5 Hz. Each electrode is scaled by its training trials' "
    "spread and clipped at 5; the paper states no scaling.",
    "Training is as the paper's text has it: Adam at 0.0001, batches of 80, 100 training epochs. "
    "The authors' notebook has a rate of 0.001.",
    "The paper's protocol is one random 60/20/20 split of trials. Subject-wise, five such splits "
    "of people put everyone in the test once. All figures count trials, and the networks are "
    "float.",
    "The cross-cohort table trains on 60% of a cohort. Another cohort's people are new under "
    "either protocol; subject-wise, the five networks' results on it are pooled. Further cohorts "
    f"give at most {_MOST_TRIALS} trials a recording. Florida stands in the place of the paper's "
    "dataset B, which is another cohort, so the paper's column is empty there.",
    "The four baselines are frozen ImageNet networks under LCADNet's dense layers, and run only "
    "with --imagenet. The paper does not say how a trial enters them: here it is cut into 128 x "
    "160 grey pixels.",
)


class _Trained(NamedTuple):
    """The one split of trials and the splits of people, each with what `fitted` gave."""

    by_trial: list[tuple[Split, Arrays]]
    by_person: list[tuple[Split, Arrays]]


def reproduce(study: Study, datasets: Sequence[Dataset], imagenet: str | None = None) -> Findings:
    """Table 4 on the first of `datasets`, and Table 6 across them all."""
    cohorts = [_load(study, dataset, whole=dataset is datasets[0]) for dataset in datasets]
    main, baselines = cohorts[0], _baseline_rows(study, cohorts[0], imagenet)
    trained = [
        _train(study, Lcadnet(), _SCHEDULE, cohort, f"LCADNet on {dataset.name}")
        for dataset, cohort in zip(datasets, cohorts, strict=True)
    ]
    rows = [*_rows("LCADNet", main, trained[0]), *baselines]
    tables = [Comparison("table-4", f"Table 4 on {datasets[0].name}", "Network", _METRICS, rows)]
    if len(datasets) > 1:
        tables.append(_cross_cohort([each.name for each in datasets], cohorts, trained))
    return Findings("The LCADNet paper", tables, _figures(study, main, trained[0]), _METHOD)


def _load(study: Study, dataset: Dataset, *, whole: bool) -> Trials:
    most = 2 if study.quick else None if whole else _MOST_TRIALS
    trials = load_trials(dataset.entries, VALLADOLID_SITES, _SECONDS, _SFREQ, most)
    return trials._replace(signal=trials.signal - trials.signal.mean(axis=2, keepdims=True))


def _train(
    study: Study, learner: Network, schedule: FitSettings, trials: Trials, task: str
) -> _Trained:
    splits = [
        next(rotations(study.folds_of_rows(trials.label, _FOLDS))),
        *rotations(study.folds_of_people(trials.person, trials.label, _FOLDS)),
    ]
    if study.quick:
        schedule = replace(schedule, passes=2)
    fits = [
        (split, fitted(study, learner, schedule, trials.signal, trials.label, split, whole=True))
        for split in study.each(task, splits)
    ]
    return _Trained(fits[:1], fits[1:])


def _pooled(
    label: NDArray[np.intp], fits: list[tuple[Split, Arrays]], part: int, metrics: Sequence[str]
) -> Cell:
    truth = np.concatenate([label[split[part]] for split, _ in fits])
    return percentages(truth, np.concatenate([fit["all"][s[part]] for s, fit in fits]), metrics)


def _rows(name: str, trials: Trials, trained: _Trained) -> list[Row]:
    return [
        Row(
            f"{name}, {part}",
            LCADNET_TABLE_4.get((name, part), "-"),
            *(_pooled(trials.label, fits, index, _METRICS) for fits in trained),
        )
        for index, part in enumerate(_PARTS)
    ]


def _baseline_rows(study: Study, trials: Trials, imagenet: str | None) -> list[Row]:
    if imagenet is None:
        return [
            Row(f"{name}, testing", LCADNET_TABLE_4[name, "testing"], "not run", "not run")
            for name in _BASELINE_BATCHES
        ]
    keras()
    from edge_ad.papers.baselines import Head, frozen_features, weights_in

    rows = []
    for name, weights in weights_in(imagenet, list(_BASELINE_BATCHES)).items():
        if weights is None:
            rows.append(
                Row(f"{name}, testing", LCADNET_TABLE_4[name, "testing"], *["no weights"] * 2)
            )
            continue
        features = trials._replace(
            signal=frozen_features(name.lower(), weights, trials.signal)[:, None]
        )
        schedule = replace(_SCHEDULE, batch_size=_BASELINE_BATCHES[name])
        rows.append(_rows(name, trials, _train(study, Head(), schedule, features, name))[-1])
    return rows


def _cross_cohort(names: list[str], cohorts: list[Trials], trained: list[_Trained]) -> Comparison:
    metrics, rows = ("accuracy", "F1"), []
    for source, (name, own) in enumerate(zip(names, trained, strict=True)):
        for target, trials in enumerate(cohorts):
            cells = [
                _pooled(trials.label, fits, _PARTS.index("testing"), metrics)
                if source == target
                else percentages(
                    np.tile(trials.label, len(fits)),
                    np.concatenate([_probabilities(fit, trials.signal) for _, fit in fits]),
                    metrics,
                )
                for fits in own
            ]
            paper = LCADNET_TABLE_6.get((name, names[target]), "-")
            rows.append(Row(f"{name}, {names[target]}", paper, *cells))
    return Comparison("table-6", "Table 6", "Trained on, tested on", metrics, rows)


def _probabilities(fit: Arrays, signal: NDArray[np.float32]) -> NDArray[np.float32]:
    fitter = fitter_for(Lcadnet(), signal.shape[1:], 2)
    fitter.network.set_weights(unnumbered("weight", fit))
    return fitter.predict(signal, fit["scaling"])


def _outputs(fit: Arrays, signal: NDArray[np.float32], layer: str) -> NDArray[np.float32]:
    network = Lcadnet().build((*signal.shape[1:], 1), 2)
    network.set_weights(unnumbered("weight", fit))
    partial = keras().Model(network.input, network.get_layer(layer).output)
    batches = np.array_split(standardise(signal, fit["scaling"]), -(-len(signal) // 16))
    return np.concatenate([partial(batch).numpy() for batch in batches])


def _figures(study: Study, trials: Trials, trained: _Trained) -> figures.Captioned:
    tsne = require("sklearn.manifold", extra="train").TSNE
    ((split, leaky),) = trained.by_trial
    honest = np.mean([fit["history"] for _, fit in trained.by_person], axis=0)
    embedding = tsne(perplexity=min(30, len(trials.label) / 4), random_state=study.seed)
    points = embedding.fit_transform(_outputs(leaky, trials.signal, "flatten"))
    test = np.flatnonzero(split.test)
    shown = trials.signal[[test[trials.label[test] == label][0] for label in (0, 1)]]
    maps = {name: _outputs(leaky, shown, name).mean(axis=3) for name in ("conv1", "pool", "conv2")}
    curves = {"trials split at random": leaky["history"], "people split (mean)": honest}
    return {
        "learning-curves": ("Learning curves (Figure 8)", figures.learning_curves(curves)),
        "t-sne": (
            "t-SNE of the flattened layer, under the paper's protocol (Figure 9)",
            figures.embedding(points, trials.label, trials.person),
        ),
        "feature-maps": (
            "Feature maps of two test trials, averaged over filters (Figure 10)",
            figures.feature_maps(maps),
        ),
    }
