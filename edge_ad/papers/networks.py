"""A network as the papers train it: on all its examples in turn, with no augmentation."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge_ad.papers.study import Split, Study
from edge_ad.runtime.classifiers.interpreter import standardise
from edge_ad.training.arrays import Arrays, numbered
from edge_ad.training.fitting import (
    Batch,
    Fitter,
    Weights,
    cross_entropy,
    fit,
    fitter_for,
    steps_in_training_epoch,
)
from edge_ad.training.learners.catalog import Network
from edge_ad.training.recipe import FitSettings


def fitted(
    study: Study,
    learner: Network,
    settings: FitSettings,
    examples: NDArray[np.float32],
    label: NDArray[np.intp],
    split: Split,
    *,
    most_accurate: bool = False,
    whole: bool = False,
) -> Arrays:
    """Train once on `examples`, shape (n, n_rows, n_columns).

    Returns "test", the probabilities of the test rows; "history", each training epoch's loss,
    validation loss and validation accuracy; and, if `whole`, the probabilities of "all" rows,
    the "scaling" and the "weight" arrays. `most_accurate` keeps the training epoch with the most
    validation rows right; its history ranks by that, so has the negated accuracy before the loss.
    """
    if most_accurate:
        settings = replace(settings, patience=settings.passes)

    def compute() -> Arrays:
        fitter = fitter_for(learner, examples.shape[1:], 2)
        training, validation, test = (examples[rows] for rows in split)
        centre, spread = (f(training, (0, -1), keepdims=True) for f in (np.mean, np.std))
        scaling = np.concatenate([centre, np.where(spread > 1e-6, spread, 1)])
        inputs, n_steps = (
            standardise(training, scaling),
            steps_in_training_epoch(settings, len(training)),
        )
        rng, truth = np.random.default_rng(study.seed), label[split.validation]
        wanted = np.eye(2, dtype=np.float32)[label[split.training]]

        def batches(_: int) -> Iterator[Batch]:
            dealt = np.array_split(rng.permutation(len(inputs)), n_steps)
            yield from ((inputs[rows], wanted[rows]) for rows in dealt)
            # After these few steps the running averages are still near their starting values.
            fitter.settle(inputs[dealt[0]])

        def validate() -> tuple[float, float]:
            found = fitter.predict(validation, scaling)
            loss, accuracy = cross_entropy(found, truth), float(np.mean(found.argmax(1) == truth))
            return (-accuracy, loss) if most_accurate else (loss, accuracy)

        fitter.restore(_start(fitter, study.seed))
        history = fit(fitter, settings, n_steps, batches, validate)
        if not most_accurate:  # which keeps the very network that scored best
            fitter.settle(inputs)  # as MATLAB does
        found = {"test": fitter.predict(test, scaling), "history": history}
        if whole:
            found |= {"all": fitter.predict(examples, scaling), "scaling": scaling}
            found |= numbered("weight", fitter.network.get_weights())
        return found

    return study.once(compute, learner, settings, examples, label, *split, most_accurate, whole)


@lru_cache(maxsize=1)
def _start(fitter: Fitter, seed: int) -> Weights:
    """The state that every fit begins from; drawing it takes as long as a training epoch."""
    fitter.reset(seed)
    return fitter.state()
