"""The complexogram paper's experiments: a MobileNetV2 for each site, and entropy by band."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from edge_ad.core.complexogram import complexogram
from edge_ad.datasets.load import Dataset
from edge_ad.errors import require
from edge_ad.features.complexogram import PAPER_BANDS, Bands
from edge_ad.papers.networks import fitted
from edge_ad.papers.published import COMPLEXOGRAM_ALPHA, COMPLEXOGRAM_TABLE_1
from edge_ad.papers.scores import Percentages, mean_of_folds, percentages
from edge_ad.papers.study import Split, Study, rotations
from edge_ad.papers.trials import CLASSES, Trials, load_trials
from edge_ad.recordings.sites import SITES_19
from edge_ad.reports.figures import reproduction as figures
from edge_ad.reports.reproduction import Comparison, Findings, Row
from edge_ad.runtime.manifest import AD, CONTROL
from edge_ad.training.decision import by_person
from edge_ad.training.learners.catalog import Network
from edge_ad.training.recipe_files import load_recipe

Protocols = tuple[list[Split], list[Split]]

_RECIPE = load_recipe("mobilenetv2-paper")
(_MEMBER,) = _RECIPE.members
_SFREQ, _SECONDS = _RECIPE.frontend.sfreq, _RECIPE.frontend.epoch_seconds
_FOLDS = 5
_AD_FOLDERS = 12
_MOST_EPOCHS = 4  # from a recording, as the Florida files have
_METRICS = ("accuracy", "specificity", "sensitivity", "precision", "F1", "AUC")
_BEST_SITES = tuple(COMPLEXOGRAM_ALPHA)
_WIDE_BANDS: Bands = tuple((float(low), low + 6.0) for low in range(1, 25))
_RHYTHMS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
_METHOD = (
    "The paper's 24 + 24 recordings appear to be the controls and the first twelve AD folders of "
    "the Florida cohort, with eyes open and closed. Those folders are evidently three people. "
    "Faulty recordings are left out. Epochs are 2 s, as recorded.",
    "The paper gives no band width, hop or image size. Ours are 29 bands of 1 Hz by 57 windows of "
    "32 samples, 4 apart, as numbers rather than colours, each band scaled on the training "
    "epochs. The full-width MobileNetV2 starts from random weights; the paper does not say whether "
    "its own was pretrained.",
    "Training is the paper's: Adam at 0.001, times 0.4 every 4 training epochs, batches of 32, 10 "
    "training epochs. Early stopping waits 5 training epochs and keeps the best. As in MATLAB, "
    "batch normalisation takes its statistics from the training data at the end.",
    "The paper's protocol is five 60/20/20 splits of epochs. Subject-wise, there are as many folds "
    "as the smaller group has people, up to five, and a quarter of the training people's epochs "
    "stop training. Figures count epochs and are means over folds.",
    "Logistic regression on each band's mean entropy is not in the paper. It shows what the maps "
    "hold apart from what a large network can learn from so few of them.",
    "Entropy by group is of whole epochs, after a band-pass. The paper's protocol averages over "
    "epochs; subject-wise, each person counts once.",
)


def reproduce(study: Study, datasets: Sequence[Dataset]) -> Findings:
    """Table 1 with its violin plots, and the entropy of each rhythm at the paper's best sites."""
    (dataset,) = datasets
    trials = load_trials(_paper_subset(dataset).entries, SITES_19, _SECONDS, _SFREQ, _MOST_EPOCHS)
    sites, protocols = _BEST_SITES[:1] if study.quick else SITES_19, _splits(study, trials)
    scores = {
        site: [[_network(study, trials, site, split) for split in splits] for splits in protocols]
        for site in study.each("Electrodes", sites)
    }
    rows = [Row(s, COMPLEXOGRAM_TABLE_1[s], *map(mean_of_folds, scores[s])) for s in sites]
    means = (mean_of_folds(column) for column in zip(*(row[1:] for row in rows), strict=True))
    entropy = {site: _entropy(trials, site) for site in _BEST_SITES}
    tables = [
        Comparison(
            "table-1",
            f"Table 1 on {dataset.name}",
            "Site",
            _METRICS,
            [*rows, Row("mean", *means)],
        ),
        _linear_table(trials, protocols),
        _entropy_table(trials, entropy),
    ]
    rhythms = list(_RHYTHMS)
    shown = {
        "folds": ("Each electrode's folds (Figure 6)", figures.fold_violins(scores, _METRICS)),
        "entropy-by-recording": (
            "Entropy of each epoch of each recording (Figure 7)",
            figures.entropy_maps(entropy, rhythms, trials.label, trials.recording),
        ),
        "entropy-by-group": (
            "Entropy by group (Figure 8)",
            figures.entropy_violins(entropy, rhythms, trials.label),
        ),
    }
    return Findings("The complexogram paper", tables, shown, _METHOD)


def _paper_subset(dataset: Dataset) -> Dataset:
    """Of the Florida cohort, the controls and the first twelve AD folders; any other, whole."""

    def beyond(name: str) -> bool:
        folder = re.fullmatch(r"AD/.*/Paciente(\d+)", name, re.IGNORECASE)
        return folder is not None and int(folder[1]) > _AD_FOLDERS

    return replace(dataset, entries=tuple(e for e in dataset.entries if not beyond(e.name)))


def _splits(study: Study, trials: Trials) -> Protocols:
    """The paper's folds of epochs, and folds of people.

    The subset has three AD people, too few to validate on one. So the epochs that stop training
    early are a quarter of the training people's.
    """
    people = study.folds_of_people(trials.person, trials.label, _FOLDS)
    watched = study.folds_of_rows(trials.label, 4) == 0
    tests = [people == index for index in np.unique(people)]
    return (
        list(rotations(study.folds_of_rows(trials.label, _FOLDS))),
        [Split(~test & ~watched, ~test & watched, test) for test in tests],
    )


def _maps(trials: Trials, site: str, bands: Bands = ()) -> NDArray[np.float32]:
    signal = trials.signal[:, SITES_19.index(site)]
    feature = structs.replace(_MEMBER.feature, bands=bands) if bands else _MEMBER.feature
    return feature.compute(signal, np.ones(len(signal), bool), _RECIPE.frontend)


def _network(study: Study, trials: Trials, site: str, split: Split) -> Percentages:
    assert isinstance(_MEMBER.learner, Network)
    schedule = structs.replace(_MEMBER.fit, passes=1) if study.quick else _MEMBER.fit
    found = fitted(study, _MEMBER.learner, schedule, _maps(trials, site), trials.label, split)
    return percentages(trials.label[split.test], found["test"], _METRICS)


def _linear_table(trials: Trials, protocols: Protocols) -> Comparison:
    regression = require("sklearn.linear_model", extra="train").LogisticRegression
    metrics, rows = ("accuracy", "AUC"), []

    def score(x: NDArray[np.float32], test: NDArray[np.bool_]) -> Percentages:
        x = (x - x[~test].mean(axis=0)) / (x[~test].std(axis=0) + 1e-9)
        model = regression(C=0.1).fit(x[~test], trials.label[~test])
        return percentages(trials.label[test], model.predict_proba(x[test]), metrics)

    for width, bands in ((1, PAPER_BANDS), (6, _WIDE_BANDS)):
        means = {site: _maps(trials, site, bands).mean(axis=2) for site in SITES_19}
        for name, sites in {**{s: (s,) for s in _BEST_SITES}, "mean of 19": SITES_19}.items():
            ours = (
                mean_of_folds(
                    [score(means[site], split.test) for site in sites for split in splits]
                )
                for splits in protocols
            )
            rows.append(Row(f"{name}, {width} Hz bands", "-", *ours))
    return Comparison("linear", "Logistic regression on the same maps", "Site", metrics, rows)


def _entropy(trials: Trials, site: str) -> NDArray[np.float32]:
    """Shape (n_trials, n_rhythms)."""
    signal, bands = trials.signal[:, SITES_19.index(site)], list(_RHYTHMS.values())
    return complexogram(signal, _SFREQ, bands=bands, window=signal.shape[1])[..., 0]


def _entropy_table(trials: Trials, entropy: dict[str, NDArray[np.float32]]) -> Comparison:
    rows = []
    for site, values in entropy.items():
        people, _, label = by_person(values.astype(np.float64), trials.person, trials.label)
        for index, rhythm in enumerate(_RHYTHMS):
            ours = (
                [float(each[groups == group, index].mean()) for group in (CONTROL, AD)]
                for each, groups in ((values, trials.label), (people, label))
            )
            paper = COMPLEXOGRAM_ALPHA[site] if rhythm == "alpha" else "-"
            rows.append(Row(f"{site}, {rhythm}", paper, *ours))
    return Comparison("entropy", "Mean entropy", "Site, rhythm", CLASSES, rows, decimals=3)
