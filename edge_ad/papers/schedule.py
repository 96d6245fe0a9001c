"""Training a network as the papers do: whole passes over its examples, with no augmentation."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.papers.study import Split, Study
from edge_ad.runtime.members.interpreter import standardise
from edge_ad.training.arrays import Arrays, numbered
from edge_ad.training.backend import keras, tensorflow
from edge_ad.training.fitting import Engine, Weights, engine_for
from edge_ad.training.learners.catalog import Network


class Schedule(NamedTuple):
    """Adam, with its rate multiplied by `decay` every `decay_passes`.

    `keep` says which pass's weights are scored: the last, or that with the least validation loss,
    or with the most validation examples right. `patience` passes without a better one end it.
    """

    passes: int
    batch_size: int
    learning_rate: float
    decay: float = 1.0
    decay_passes: int = 1
    keep: Literal["last", "loss", "accuracy"] = "last"
    patience: int | None = None


def fitted(
    study: Study,
    learner: Network,
    schedule: Schedule,
    examples: NDArray[np.float32],
    label: NDArray[np.intp],
    split: Split,
    *,
    whole: bool = False,
) -> Arrays:
    """Train once on `examples`, shape (n, n_rows, n_columns).

    Returns "test", the probabilities of the test rows; "history", each pass's training loss,
    validation loss and validation accuracy; and, if `whole`, the probabilities of "all" rows,
    the "scaling" and the "weight" arrays.
    """

    def compute() -> Arrays:
        engine = engine_for(learner, examples.shape[1:], 2)
        engine.restore(_start(engine, study.seed))
        training, validation, test = (examples[rows] for rows in split)
        centre, spread = (f(training, (0, -1), keepdims=True) for f in (np.mean, np.std))
        scaling = np.concatenate([centre, np.where(spread > 1e-6, spread, 1)])
        history = _train(
            engine,
            schedule,
            (standardise(training, scaling), label[split.training]),
            lambda: _scores(engine.predict(validation, scaling), label[split.validation]),
            np.random.default_rng(study.seed),
        )
        found = {"test": engine.predict(test, scaling), "history": np.array(history)}
        if whole:
            found |= {"all": engine.predict(examples, scaling), "scaling": scaling}
            found |= numbered("weight", engine.network.get_weights())
        return found

    return study.once(compute, learner, schedule, examples, label, *split, whole)


@lru_cache(maxsize=1)
def _start(engine: Engine, seed: int) -> Weights:
    """The state that every fit begins from; drawing it takes as long as a pass."""
    engine.reset(seed)
    return engine.state()


def _train(
    engine: Engine,
    schedule: Schedule,
    training: tuple[NDArray[np.float32], NDArray[np.intp]],
    validate: Callable[[], tuple[float, float]],
    rng: np.random.Generator,
) -> list[tuple[float, float, float]]:
    inputs, targets = training[0], np.eye(2, dtype=np.float32)[training[1]]
    n_batches = -(-len(inputs) // schedule.batch_size)
    history, merits, best = [], [], None
    for index in range(schedule.passes):
        rate = schedule.learning_rate * schedule.decay ** (index // schedule.decay_passes)
        batches = np.array_split(rng.permutation(len(inputs)), n_batches)
        error = np.mean([engine.step(inputs[rows], targets[rows], rate) for rows in batches])
        _settler(engine)(inputs[batches[0]])
        loss, accuracy = validate()
        history.append((float(error), loss, accuracy))
        merits.append((accuracy if schedule.keep == "accuracy" else 0, -loss))
        since_best = index - merits.index(max(merits))
        if schedule.keep != "last" and not since_best:
            best = engine.network.get_weights()
        if since_best == schedule.patience:
            break
    if best:
        engine.network.set_weights(best)
    if schedule.keep != "accuracy":  # which keeps the very network that scored best
        _settler(engine)(inputs)
    return history


def _scores(probabilities: NDArray[np.float32], label: NDArray[np.intp]) -> tuple[float, float]:
    right = probabilities[np.arange(len(label)), label]
    return float(-np.log(right + 1e-7).mean()), float(np.mean(right > 0.5))


@cache
def _settler(engine: Engine) -> Callable[[NDArray[np.float32]], None]:
    """A function that sets batch normalisation's statistics to those of some inputs.

    MATLAB does this after training. Keras's running averages would still be near their starting
    values after the few dozen steps of these schedules, and the network would only guess.
    """
    tf, network = tensorflow(), engine.network
    layers = [
        each for each in network.layers if isinstance(each, keras().layers.BatchNormalization)
    ]
    statistics = [(v, each.momentum) for each in layers for v in each.non_trainable_weights]

    def settle(inputs: Any) -> None:
        for variable, _ in statistics:
            variable.assign(tf.zeros(variable.shape))
        network(inputs, training=True)
        for variable, momentum in statistics:
            variable.assign(variable / (1 - momentum))

    if not layers:
        return lambda inputs: None
    signature = [tf.TensorSpec(network.input_shape)]
    traced: Callable[[NDArray[np.float32]], None] = tf.function(
        settle, input_signature=signature, autograph=False
    )
    return traced
