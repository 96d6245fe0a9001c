"""Filling a run's slots, each with a Keras network or a table of neighbours."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, rfft

from edge_ad._progress import Progress
from edge_ad.runtime.bundle import Bundle
from edge_ad.runtime.classifiers.interpreter import standardise
from edge_ad.training.arrays import numbered, save_arrays
from edge_ad.training.augmentation import amplifier_gain, rearrange
from edge_ad.training.distillation import teacher_probabilities
from edge_ad.training.examples import Examples
from edge_ad.training.fitting import (
    Batch,
    Fitter,
    cross_entropy,
    fit,
    fitter_for,
    steps_in_training_epoch,
)
from edge_ad.training.learners.catalog import Knn
from edge_ad.training.learners.neighbours import fit_neighbours, float_neighbours
from edge_ad.training.parent import start_from
from edge_ad.training.recipe import Recipe
from edge_ad.training.run import Run, Slot, network_path, slots
from edge_ad.training.sampling import Sampler

_RANGE_EXAMPLES = {"head": 128, "shared": 1024, "per-site": 256}
_VALIDATION_EXAMPLES = 512
_CHECKED_EXAMPLES = 16
_AMPLIFIERS_IN_BATCH = 8


def _samplers(
    run: Run, slot: Slot, examples: Examples, folds: NDArray[np.intp]
) -> tuple[Sampler, Sampler]:
    scope, held_out = run.recipe.members[slot.member].scope, folds == slot.fold
    site = None if slot.site is None else run.recipe.frontend.sites.index(slot.site)
    training, validation = (
        Sampler(examples, slot.member, rows, scope, site) for rows in (~held_out, held_out)
    )
    return training, validation


def train_networks(
    run: Run,
    folder: Path,
    examples: Examples,
    folds: NDArray[np.intp],
    progress: Progress,
    parent: Bundle | None = None,
) -> None:
    """Fit whichever of the run's networks `folder` lacks. Each is validated on its slot's fold.

    They start from those of `parent`, if there is one.
    """
    lengths = {}
    for slot in slots(run):
        settings = run.recipe.members[slot.member].fit
        n_examples = len(_samplers(run, slot, examples, folds)[0])
        lengths[slot] = settings.passes * steps_in_training_epoch(settings, n_examples)
    before, total = 0, sum(lengths.values())

    def on_step(step: int) -> None:
        progress("Training", before + step, total)

    for slot, length in lengths.items():
        if not network_path(folder, slot).exists():
            _train_network(run, folder, slot, examples, folds, parent, on_step)
        before += length
        progress("Training", before, total)


def _train_network(
    run: Run,
    folder: Path,
    slot: Slot,
    examples: Examples,
    folds: NDArray[np.intp],
    parent: Bundle | None,
    on_step: Callable[[int], None],
) -> None:
    member, frontend = run.recipe.members[slot.member], run.recipe.frontend
    site = 0 if slot.site is None else frontend.sites.index(slot.site)
    seed = (run.training.seed, slot.member, slot.fold, site)
    rng, n_classes = np.random.default_rng(seed), len(run.classes)
    training, validation = _samplers(run, slot, examples, folds)
    shape = member.example_shape(frontend)
    rows = (folds == slot.fold, 0) if slot.site is None else (folds == slot.fold, 0, site)
    held_out = examples.features[slot.member][rows]
    inputs = held_out.reshape(-1, *shape)
    checkpoint = folder / f"{slot.name}.checkpoint.npz"
    if isinstance(member.learner, Knn):
        drawn = training.distinct(member.learner.examples, rng)
        arrays = fit_neighbours(member.learner, *drawn, seed=run.training.seed)
        outputs = float_neighbours(member.learner, arrays, n_classes)(inputs)
    else:
        scaling = training.scaling(rng, pool_time=member.feature.ends_in_time)
        fitter = fitter_for(member.learner, shape, n_classes)
        fitter.reset(int(np.random.default_rng(seed).integers(2**31)))
        if parent:
            checked, _ = training.draw(_CHECKED_EXAMPLES, rng)
            scaling = start_from(parent, slot, member.learner, fitter, checked)
        samplers, targets = (training, validation), _targets(run, slot, examples, folds)
        history = _fit(
            fitter, run.recipe, slot, samplers, targets, scaling, seed, checkpoint, on_step
        )
        outputs = fitter.predict(inputs, scaling)
        arrays = numbered("weight", fitter.network.get_weights()) | {
            "scaling": scaling,
            "representative": training.representative(_RANGE_EXAMPLES[member.scope], rng),
            "history": history,
            "parameters": np.array(fitter.network.count_params()),
        }
    arrays["held_out"] = outputs.reshape(len(held_out), -1, n_classes)
    save_arrays(network_path(folder, slot), arrays)
    checkpoint.unlink(missing_ok=True)


def _targets(
    run: Run, slot: Slot, examples: Examples, folds: NDArray[np.intp]
) -> NDArray[np.float32]:
    """What the network should say of each epoch and site, shape (n_epochs, n_sites, n_classes)."""
    targets = np.eye(len(run.classes), dtype=np.float32)[examples.label, None]
    if teacher := run.recipe.teacher:
        whole_head = run.recipe.members[slot.member].scope == "head"
        taught = teacher_probabilities(examples, folds != slot.fold, whole_head=whole_head)
        targets = targets + np.float32(teacher.share) * (taught - targets)
    return np.broadcast_to(targets, (*examples.good.shape, len(run.classes)))


def _fit(
    fitter: Fitter,
    recipe: Recipe,
    slot: Slot,
    samplers: tuple[Sampler, Sampler],
    targets: NDArray[np.float32],
    scaling: NDArray[np.float32],
    seed: Sequence[int],
    checkpoint: Path,
    on_step: Callable[[int], None],
) -> NDArray[np.float64]:
    """Each training epoch has its own seed, so a resumed run ends exactly as an unbroken one."""
    settings, (training, validation) = recipe.members[slot.member].fit, samplers
    n_steps = steps_in_training_epoch(settings, len(training))
    held_out, truth = validation.draw(
        _VALIDATION_EXAMPLES, np.random.default_rng(seed), augmented=False
    )

    def batches(index: int) -> Iterator[Batch]:
        rng = np.random.default_rng([*seed, index])
        for step in range(n_steps):
            batch, wanted = training.lesson(settings.batch_size, rng, targets)
            if settings.refilter:
                batch = refiltered(batch, recipe.frontend.sfreq, rng)
            yield standardise(rearrange(batch, settings.augment, rng), scaling), wanted
            on_step(index * n_steps + step + 1)

    def validate() -> list[float]:
        return [cross_entropy(fitter.predict(held_out, scaling), truth)]

    return fit(fitter, settings, n_steps, batches, validate, checkpoint, frozen=bool(recipe.parent))


def refiltered(
    batch: NDArray[np.float32], sfreq: float, rng: np.random.Generator
) -> NDArray[np.float32]:
    """Raw examples, shape (n, ..., n_times), each through a random amplifier and at its old RMS."""
    freqs = np.fft.rfftfreq(batch.shape[-1], 1 / sfreq).astype(np.float64)
    gains = np.array([amplifier_gain(freqs, rng) for _ in range(_AMPLIFIERS_IN_BATCH)], np.float32)
    own = gains[rng.integers(len(gains), size=(len(batch), *[1] * (batch.ndim - 2)))]
    varied = irfft(rfft(batch) * own, batch.shape[-1])
    before, after = (np.linalg.norm(each, axis=-1, keepdims=True) for each in (batch, varied))
    return np.asarray(varied * before / (after + 1e-12), np.float32)
