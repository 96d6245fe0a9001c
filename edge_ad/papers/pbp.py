"""The primate brain pattern paper's experiments: Table 4, and the channels' vote."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edge_ad.datasets.load import Dataset
from edge_ad.features.pbp import pbp_features
from edge_ad.papers.published import PBP_TABLE_4
from edge_ad.papers.scores import percentages
from edge_ad.papers.study import Study
from edge_ad.papers.trials import VALLADOLID_SITES, Trials, load_trials
from edge_ad.reports.figures import reproduction as figures
from edge_ad.reports.reproduction import Comparison, Findings, Row
from edge_ad.runtime.voting import vote
from edge_ad.training.arrays import Arrays
from edge_ad.training.decision import choose_voters
from edge_ad.training.learners.catalog import Knn
from edge_ad.training.learners.nca import best_count, nca_weights, unit_range
from edge_ad.training.learners.neighbours import fit_neighbours, float_neighbours

Floats = NDArray[np.float32]

_SECONDS, _SFREQ = 5.0, 256.0
_FOLDS = 10
_MOST_TRIALS = 60  # from a recording; the Valladolid files have fewer
_LEAST_VOTERS = 3
_METRICS = ("sensitivity", "specificity", "accuracy")
_METHOD = (
    "Trials are 5 s at 256 Hz as the files hold them, unfiltered, so mains and muscle are in the "
    "features. The 70 samples fill the 10 x 7 block by column, and each feature is scaled to 0-1; "
    "the paper states neither. Its numbered channels are taken to be in the files' order.",
    "NCA has the objective of MATLAB's fscnca, but our own stochastic solver, so the features "
    "chosen differ from the paper's.",
    "Under the paper's protocol, NCA sees every trial, and the voting channels are whichever score "
    "best on the very folds that are reported.",
    "A departure: that column also chooses the number of features on the reported folds, afresh "
    "for each table. The paper lists one number a channel for both, and does not say which folds "
    "chose it. Our leave-one-out figure is therefore tuned further than the paper's may have been.",
    "Subject-wise, the scaling, NCA, the number of features and the voting channels are fitted "
    "without the people who are scored. Ten-fold then means ten folds of people. All figures count "
    "trials.",
)


def reproduce(study: Study, datasets: Sequence[Dataset]) -> Findings:
    """Each channel and the vote, in ten folds and leaving one person out."""
    (dataset,) = datasets
    trials = load_trials(
        dataset.entries, VALLADOLID_SITES, _SECONDS, _SFREQ, 3 if study.quick else _MOST_TRIALS
    )
    sites = VALLADOLID_SITES[:_LEAST_VOTERS] if study.quick else VALLADOLID_SITES
    learner = Knn(features=(100, 120)) if study.quick else Knn()
    people = np.unique(trials.person, return_inverse=True)[1]
    leaky_folds = (study.folds_of_rows(trials.label, _FOLDS), people)
    honest_folds = (study.folds_of_people(trials.person, trials.label, _FOLDS), people)
    leaky, honest = [], []
    for index, _ in enumerate(study.each("Channels", sites)):
        x = pbp_features(trials.signal[:, index])
        inputs = (learner, x, trials.label)
        compute = partial(_as_the_paper, *inputs, leaky_folds, study.seed)
        leaky.append(study.once(compute, "as the paper", *inputs, *leaky_folds)["probabilities"])
        honest.append(
            [
                study.once(
                    partial(_by_person, learner, x, trials, fold, study.seed), *inputs, people, fold
                )["probabilities"]
                for fold in honest_folds
            ]
        )
    tables = []
    for kind, (name, title) in enumerate(
        (("ten-fold", "ten-fold"), ("loso", "leaving one person out"))
    ):
        protocol = np.stack([each[kind] for each in leaky], axis=1)
        nested = np.stack([each[kind] for each in honest], axis=2)
        rows = _rows(trials.label, protocol, nested, honest_folds[kind], kind)
        tables.append(Comparison(f"table-4-{name}", f"Table 4, {title}", "Channel", _METRICS, rows))
    drawing = figures.comparison_bars(tables, _METRICS.index("accuracy"))
    shown = {"accuracy": ("Accuracy of each channel and of the vote", drawing)}
    return Findings("The primate brain pattern paper", tables, shown, _METHOD)


def _as_the_paper(
    learner: Knn, x: Floats, label: NDArray[np.intp], folds: Sequence[NDArray[np.intp]], seed: int
) -> Arrays:
    """Probabilities of shape (len(folds), n_trials, 2), from features chosen on all trials."""
    scaling = unit_range(x)
    x = (x - scaling[0]) / scaling[1]
    weights = nca_weights(x, label, np.arange(len(x)), seed)
    chosen = [best_count(x, label, fold, weights, learner.features, learner.k) for fold in folds]
    return {"probabilities": np.array([each.probabilities for each in chosen])}


def _by_person(
    learner: Knn, x: Floats, trials: Trials, fold: NDArray[np.intp], seed: int
) -> Arrays:
    """Probabilities of shape (n_folds, n_trials, 2), each fold's from a fit that left it out.

    The other trials' are their votes among other training people, from which voters are chosen.
    """
    probabilities = np.empty((fold.max() + 1, len(x), 2), np.float32)
    for index, found in enumerate(probabilities):
        rows = fold != index
        stored = fit_neighbours(learner, x[rows], trials.label[rows], trials.person[rows], seed)
        found[rows], found[~rows] = stored["voted"], float_neighbours(learner, stored, 2)(x[~rows])
    return {"probabilities": probabilities}


def _rows(
    label: NDArray[np.intp], protocol: Floats, nested: Floats, fold: NDArray[np.intp], kind: int
) -> list[Row]:
    """`protocol` is (n_trials, n_sites, 2), and `nested` the same for each fold."""
    everyone, trial = np.ones(len(label), bool), np.arange(len(label))
    votes = np.array([_voted(each, label, fold != index) for index, each in enumerate(nested)])
    columns = (
        [*protocol.swapaxes(0, 1), _voted(protocol, label, everyone)],
        [*nested[fold, trial].swapaxes(0, 1), votes[fold, trial]],
    )
    labels = {
        index: f"{index + 1} ({VALLADOLID_SITES[index]})" for index in range(protocol.shape[1])
    }
    return [
        Row(name, PBP_TABLE_4[index][kind], *(percentages(label, p, _METRICS) for p in ours))
        for (index, name), *ours in zip((labels | {-1: "voted"}).items(), *columns, strict=True)
    ]


def _voted(probabilities: Floats, label: NDArray[np.intp], seen: NDArray[np.bool_]) -> Floats:
    """Every trial's majority among the channels that iterative voting picks on the `seen` ones."""
    decisions = np.eye(2)[probabilities.argmax(axis=2)]
    good = np.ones(decisions.shape[:2], bool)
    weights = np.ones(np.count_nonzero(seen))
    voters = choose_voters(decisions[seen], good[seen], label[seen], weights, _LEAST_VOTERS)
    return vote(decisions, voters, good).astype(np.float32)
