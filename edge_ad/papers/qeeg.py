"""The QEEG paper's experiments: four images with ResNet-18, two more networks, and MMSE."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge_ad.datasets.load import Dataset
from edge_ad.datasets.splits import require_people
from edge_ad.errors import InputError
from edge_ad.features.catalog import Qeeg
from edge_ad.features.norms import Person
from edge_ad.features.qeeg import ImageKind
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.papers.networks import fitted
from edge_ad.papers.published import QEEG_BEST_ACCURACY, QEEG_MMSE, QEEG_MMSE_CUT_OFF
from edge_ad.papers.scores import Percentages, percentages
from edge_ad.papers.study import Rows, Split, Study
from edge_ad.papers.trials import CLASSES
from edge_ad.reports.figures import reproduction as figures
from edge_ad.reports.reproduction import Cell, Comparison, Findings, Row
from edge_ad.runtime.manifest import AD, CONTROL
from edge_ad.training.examples import load_examples
from edge_ad.training.learners.catalog import AlexNet, Network, ResNet18, Vgg16
from edge_ad.training.norms import fit_norms
from edge_ad.training.recipe_files import load_recipe

_RECIPE = load_recipe("qeeg-paper")
(_MEMBER,) = _RECIPE.members
_SCHEDULE = _MEMBER.fit
_FOLDS = 5
_TENTHS = 3
_METRICS = ("accuracy", "sensitivity", "specificity", "AUC")
_METHOD = (
    "The paper's recordings and its 1,289-person norms are private, so its figure cannot be "
    "checked, only set beside ours. Its tables are not in its text, which gives one accuracy.",
    "Each person gives one image, from the mean log spectrum of their clean 8 s epochs. It holds "
    "z-scores rather than colours and is averaged down to 64 x 64. No ICA is added.",
    f"The paper gives no schedule. Ours is Adam at {_SCHEDULE.learning_rate}, batches of "
    f"{_SCHEDULE.batch_size} and {_SCHEDULE.passes} training epochs, from random weights, at "
    "full width.",
    "The paper tests on a random tenth of its people, and counts its norms' people among them, so "
    "under its protocol our norms come from all the controls. A tenth is very few people here, so "
    f"{_TENTHS} different tenths are pooled.",
    "A departure: that column keeps the training epoch that scores best on the test people. The "
    "paper reports the best of several models and names no validation set, but does not say that "
    "it chose so. The column may flatter more than the paper's own procedure did.",
    "Subject-wise, five folds fit the norms and the network without the test people and keep the "
    "last training epoch. The image for AlexNet and VGG-16 is the one with the best AUC in that "
    "column, which flatters them a little.",
    "The paper's other group includes mild and subjective impairment; ours is controls alone.",
)


class _People(NamedTuple):
    """One row a person. `spectra` is (n, 19, 176)."""

    dataset: Dataset
    frontend: FrontEndSettings
    spectra: NDArray[np.float32]
    label: NDArray[np.intp]
    ids: NDArray[np.str_]
    about: list[Person]

    def images(self, feature: Qeeg, seen: Rows) -> NDArray[np.float32]:
        """Everyone's image, against norms of the controls among `seen`."""
        rows = np.flatnonzero(seen & (self.label == CONTROL))
        about = [self.about[row] for row in rows]
        norms = fit_norms(self.spectra[rows], self.ids[rows], about, self.dataset, self.frontend)
        return np.array(
            [feature.against(norms, *one) for one in zip(self.spectra, self.about, strict=True)]
        )


def reproduce(study: Study, datasets: Sequence[Dataset]) -> Findings:
    """Each image with ResNet-18, and the best of them with AlexNet and VGG-16."""
    (dataset,) = datasets
    people, kinds = _load(study, dataset), get_args(ImageKind)
    width = 0.1 if study.quick else 1.0
    found = {kind: _score(study, people, ResNet18(width=width), kind) for kind in kinds}
    best = max(kinds, key=lambda kind: found[kind][1][_METRICS.index("AUC")] or 0)
    paper: dict[str, Cell] = {"weight-map": (QEEG_BEST_ACCURACY, None, None, None)}
    rows = [Row(f"ResNet-18, {kind}", paper.get(kind, "-"), *found[kind]) for kind in kinds]
    for name, network in (("AlexNet", AlexNet(width=width)), ("VGG-16", Vgg16(width=width))):
        rows.append(Row(f"{name}, {best}", "-", *_score(study, people, network, best)))
    mmse, remark = _mmse(dataset)
    rows.append(Row(f"MMSE of {QEEG_MMSE_CUT_OFF} or less", (*QEEG_MMSE, None), mmse, mmse))
    table = Comparison("table-4", f"Table 4 on {dataset.name}", "Classifier", _METRICS, rows)
    everyone = np.ones(len(people.ids), bool)
    means = {
        kind: people.images(Qeeg(image=kind, size=352), everyone)[people.label == AD].mean(axis=0)
        for kind in kinds
    }
    shown = {"images": ("The four images, averaged over the AD group", figures.qeeg_images(means))}
    return Findings("The QEEG feature image paper", [table], shown, (*_METHOD, remark))


def _load(study: Study, dataset: Dataset) -> _People:
    entries = [entry for entry in dataset.entries if entry.group in CLASSES]
    if not entries:
        raise InputError(
            f"Nobody in {dataset.name} is in the group ad or control. Correct the labels."
        )
    examples = load_examples(entries, _RECIPE, CLASSES, study.progress)
    ids, first = np.unique(examples.person, return_index=True)
    label = examples.label[first]
    groups = {str(each): CLASSES[index] for each, index in zip(ids, label, strict=True)}
    require_people(groups, CLASSES, 7, "with clean signal, to fit norms in every fold")
    spectra = np.array([examples.features[0][examples.person == each, 0].mean(0) for each in ids])
    return _People(
        dataset, _RECIPE.frontend, spectra, label, ids, [examples.about[i] for i in first]
    )


def _score(
    study: Study, people: _People, network: Network, kind: ImageKind
) -> tuple[Percentages, Percentages]:
    """Under the paper's protocol, and subject-wise."""
    assert isinstance(_MEMBER.feature, Qeeg)
    feature, label = replace(_MEMBER.feature, image=kind), people.label
    schedule = replace(_SCHEDULE, passes=1) if study.quick else _SCHEDULE
    tenths, fifths = (study.folds_of_rows(label, n) for n in (10, _FOLDS))
    mixed = [tenths == index for index in range(10) if len(set(label[tenths == index])) == 2]
    tests = [(True, test) for test in mixed[:_TENTHS]] + [
        (False, fifths == i) for i in range(_FOLDS)
    ]
    scored: dict[bool, list[tuple[NDArray[np.intp], NDArray[np.float32]]]] = {True: [], False: []}
    for leaky, test in study.each(f"{network.name} on {kind}", tests):
        images = people.images(feature, ~test | leaky)
        split = Split(~test, test, test)
        fit = fitted(study, network, schedule, images, label, split, most_accurate=leaky)
        scored[leaky].append((label[test], fit["test"]))
    protocol, by_person = (
        percentages(
            np.concatenate([t for t, _ in each]), np.concatenate([p for _, p in each]), _METRICS
        )
        for each in scored.values()
    )
    return protocol, by_person


def _mmse(dataset: Dataset) -> tuple[Cell, str]:
    known = {
        entry.person: (CLASSES.index(entry.group), entry.mmse)
        for entry in dataset.entries
        if entry.group in CLASSES and entry.mmse is not None
    }
    if len({label for label, _ in known.values()}) < len(CLASSES):
        return "no MMSE", f"{dataset.name} does not give the MMSE of both groups."
    label, mmse = map(np.array, zip(*known.values(), strict=True))
    p_ad = 0.5 + (QEEG_MMSE_CUT_OFF + 0.5 - mmse) / 60
    low, high = mmse[label == CONTROL].min(), mmse[label == CONTROL].max()
    remark = f"The MMSE cut-off is the paper's, and is scored on all {len(label)} people. "
    if low == high:
        remark += f"Every control here scores {low:g}, so it is no fair rival to the EEG."
    else:
        remark += f"The controls here score from {low:g} to {high:g}."
    return percentages(label, np.stack([1 - p_ad, p_ad], axis=1), _METRICS), remark
