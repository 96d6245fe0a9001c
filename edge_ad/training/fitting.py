"""Training one Keras network, so that it can stop and resume after any training epoch."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.runtime.classifiers.interpreter import standardise
from edge_ad.training.arrays import load_arrays, numbered, save_arrays, unnumbered
from edge_ad.training.backend import keras, tensorflow
from edge_ad.training.learners.catalog import Network
from edge_ad.training.recipe import FitSettings

Weights = list[NDArray[Any]]
Batch = tuple[NDArray[np.float32], NDArray[np.float32]]  # inputs, and the probabilities wanted

_PREDICT_BATCH = 128
_WARM_UP_SHARE = 0.03


class Fitter:
    """One architecture, traced once and refilled with weights for each network that has it.

    Tracing MobileNetV2 takes longer than a small fold's training.
    """

    def __init__(self, learner: Network, input_shape: tuple[int, ...], n_classes: int) -> None:
        tf, k = tensorflow(), keras()
        self._build = partial(learner.build, input_shape, n_classes)
        self.network = network = self._build()
        quick = learner.for_training(network)
        self._optimizer = optimizer = k.optimizers.Adam()
        optimizer.build(network.trainable_variables)
        self._variables = [*network.variables, *optimizer.variables]
        self._fresh_optimizer = [variable.numpy() for variable in optimizer.variables]

        def step(inputs: Any, targets: Any, shrink: Any, *, frozen: bool) -> Any:
            with tf.GradientTape() as tape:
                outputs = quick(inputs, training=not frozen)
                error = tf.reduce_mean(k.losses.categorical_crossentropy(targets, outputs))
                loss = error + sum(network.losses)
            optimizer.apply(tape.gradient(loss, network.trainable_variables))
            for kernel in (each for each in network.trainable_variables if each.ndim > 1):
                kernel.assign(kernel * shrink)
            return error

        norms = [n for n in network.layers if isinstance(n, k.layers.BatchNormalization)]
        self._statistics = [
            (v, each.momentum) for each in norms for v in each.non_trainable_weights
        ]

        def settle(inputs: Any) -> None:
            for variable, _ in self._statistics:
                variable.assign(tf.zeros(variable.shape))
            network(inputs, training=True)
            for variable, momentum in self._statistics:
                variable.assign(variable / (1 - momentum))

        inputs, targets = tf.TensorSpec((None, *input_shape)), tf.TensorSpec((None, n_classes))
        traced, signature = (
            partial(tf.function, autograph=False),
            [inputs, targets, tf.TensorSpec(())],
        )
        self._steps = [traced(partial(step, frozen=f), signature) for f in (False, True)]
        self._settle = traced(settle, [inputs])
        self._infer = traced(lambda batch: quick(batch, training=False), [inputs])
        self.n_classes = n_classes

    def state(self) -> Weights:
        """Everything that the next step depends on."""
        return [variable.numpy() for variable in self._variables]

    def restore(self, state: Weights) -> None:
        """Undo all steps since `state` was taken."""
        for variable, value in zip(self._variables, state, strict=True):
            variable.assign(value)

    def reset(self, seed: int) -> None:
        """Start over from random weights."""
        keras().utils.set_random_seed(seed)
        self.restore([v.numpy() for v in self._build().variables] + self._fresh_optimizer)

    def step(
        self,
        inputs: NDArray[np.float32],
        targets: NDArray[np.float32],
        rate: float,
        weight_decay: float = 0.0,
        *,
        frozen: bool = False,
    ) -> float:
        """Learn from one batch and return its cross-entropy.

        If `frozen`, batch normalisation keeps its statistics.
        """
        self._optimizer.learning_rate.assign(rate)
        return float(self._steps[frozen](inputs, targets, np.float32(1 - rate * weight_decay)))

    def settle(self, inputs: NDArray[np.float32]) -> None:
        """Set batch normalisation's statistics to those of `inputs`."""
        if self._statistics:
            self._settle(inputs)

    def predict(self, examples: NDArray[np.float32], scaling: NDArray[np.float32]) -> NDArray[Any]:
        """Float probabilities, shape (n_examples, n_classes)."""
        batches = (
            examples[i : i + _PREDICT_BATCH] for i in range(0, len(examples), _PREDICT_BATCH)
        )
        return np.concatenate([self._infer(standardise(b, scaling)).numpy() for b in batches])


@lru_cache(maxsize=8)
def fitter_for(learner: Network, example_shape: tuple[int, ...], n_classes: int) -> Fitter:
    """The process's one fitter of this architecture."""
    return Fitter(learner, (*example_shape, 1), n_classes)


def steps_in_training_epoch(settings: FitSettings, n_examples: int) -> int:
    """Batches drawn between two checkpoints."""
    return math.ceil((settings.pass_examples or n_examples) / settings.batch_size)


def cross_entropy(probabilities: NDArray[np.float32], label: NDArray[np.intp]) -> float:
    """The mean loss of `probabilities`, shape (n, n_classes)."""
    return float(-np.log(probabilities[np.arange(len(label)), label] + 1e-7).mean())


def fit(
    fitter: Fitter,
    settings: FitSettings,
    n_steps: int,
    batches: Callable[[int], Iterable[Batch]],
    validate: Callable[[], Sequence[float]],
    checkpoint: Path | None = None,
    *,
    frozen: bool = False,
) -> NDArray[np.float64]:
    """Train `fitter` from its present state, or from `checkpoint` if that exists.

    Parameters
    ----------
    batches
        Gives the `n_steps` batches of the training epoch with this index.
    validate
        Scores the network after one. Lower is better, and later figures break ties.
    frozen
        As for `Fitter.step`.

    Returns
    -------
    ndarray, shape (n_training_epochs, 1 + n_figures)
        Each training epoch's loss, and what `validate` gave.
    """
    history: list[list[float]] = []
    kept: Weights = []
    if checkpoint and checkpoint.exists():
        stored = load_arrays(checkpoint)
        fitter.restore(unnumbered("state", stored))
        history, kept = stored["history"].tolist(), unnumbered("best", stored)
    smoothing, n_classes = settings.label_smoothing, fitter.n_classes
    smoothed = (np.eye(n_classes) * (1 - smoothing) + smoothing / n_classes).astype("f4")

    learn = partial(fitter.step, weight_decay=settings.weight_decay, frozen=frozen)
    while len(history) < settings.passes and not _out_of_patience(history, settings.patience):
        losses = [
            learn(inputs, wanted @ smoothed, _rate(settings, step, n_steps))
            for step, (inputs, wanted) in enumerate(batches(len(history)), len(history) * n_steps)
        ]
        history.append([float(np.mean(losses)), *validate()])
        if not np.isfinite(history[-1]).all():
            raise InputError("Training diverged. Lower learning_rate, and train into a new folder.")
        if settings.patience and _epochs_since_best(history) == 0:
            kept = fitter.network.get_weights()
        elif not settings.patience:
            kept = _averaged(
                kept, fitter, len(history) - settings.passes + settings.averaged_passes
            )
        if checkpoint:
            state = numbered("state", fitter.state()) | numbered("best", kept)
            save_arrays(checkpoint, state | {"history": np.array(history)})
    if kept:
        fitter.network.set_weights(kept)
    return np.array(history)


def _averaged(mean: Weights, fitter: Fitter, count: int) -> Weights:
    """The running `mean`, with the fitter's weights as its `count`-th term."""
    if count < 1:
        return []
    weights = fitter.network.get_weights()
    return [old + (new - old) / count for old, new in zip(mean or weights, weights, strict=True)]


def _rate(settings: FitSettings, step: int, n_steps: int) -> float:
    if settings.decay is not None:
        return settings.learning_rate * settings.decay ** (step // n_steps // settings.decay_passes)
    share = (step + 0.5) / (n_steps * settings.passes)
    cosine = (1 + math.cos(math.pi * share)) / 2
    return settings.learning_rate * min(share / _WARM_UP_SHARE, cosine)


def _epochs_since_best(history: list[list[float]]) -> int:
    figures = [row[1:] for row in history]
    return len(figures) - 1 - figures.index(min(figures))


def _out_of_patience(history: list[list[float]], patience: int | None) -> bool:
    return bool(history and patience and _epochs_since_best(history) >= patience)
