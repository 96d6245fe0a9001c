"""Fine-tuning: what a run takes over from the bundle that it starts from."""

from collections import Counter

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from edge_ad._cache import digest
from edge_ad.errors import InputError
from edge_ad.runtime.bundle import Bundle, checksums_of, unpack_array
from edge_ad.runtime.classifiers.interpreter import Int8Network, standardise
from edge_ad.runtime.manifest import Cohort, Provenance
from edge_ad.training.fitting import Fitter
from edge_ad.training.learners.catalog import Network
from edge_ad.training.learners.recovery import recover
from edge_ad.training.recipe import FitSettings, Parent, Recipe
from edge_ad.training.run import Slot

# Few, small steps: a user's handful of people should move the model, not replace it.
_RATE_SHARE = 0.1
_TRAINING_EPOCHS, _STEPS_IN_TRAINING_EPOCH = 4, 50
_MOST_DIFFERENCE = 0.1  # in mean probability; rounding to int8 gives about 0.01
_WAY_OUT = "Train a recipe afresh with --model instead."


def tuning_recipe(parent: Bundle) -> Recipe:
    """The recipe of `parent`, with a short and gentle schedule."""
    manifest = parent.manifest
    if manifest.recipe is None:
        raise InputError(
            f"{manifest.name} cannot be fine-tuned: it is a bundle of an earlier edge-ad, which "
            "did not record its recipe. Make it again from its run with `edge-ad quantize`."
        )
    try:
        recipe = msgspec.convert(manifest.recipe, Recipe)
        if [m.feature for m in recipe.members] != [m.feature for m in manifest.members]:
            raise ValueError("it has other features")
    except (msgspec.ValidationError, ValueError) as error:
        raise InputError(
            f"The recipe in {manifest.name} cannot be used ({error}). {_WAY_OUT}"
        ) from error
    if not all(isinstance(member.learner, Network) for member in recipe.members):
        raise InputError(f"{manifest.name} is not made of networks to fine-tune. {_WAY_OUT}")
    return replace(
        recipe,
        name=f"{manifest.name.removesuffix('-tuned')}-tuned",
        description=f"Fine-tuned from {manifest.name}",
        frontend=manifest.frontend,
        members=tuple(
            replace(member, fit=_gentle(member.fit, tuned_before=recipe.parent is not None))
            for member in recipe.members
        ),
        teacher=None,  # it would hold the model to what it knew
        parent=Parent(name=manifest.name, weights=digest(checksums_of(parent.files))),
    )


def _gentle(settings: FitSettings, *, tuned_before: bool) -> FitSettings:
    return FitSettings(
        passes=_TRAINING_EPOCHS,
        pass_examples=_STEPS_IN_TRAINING_EPOCH * settings.batch_size,
        batch_size=settings.batch_size,
        learning_rate=settings.learning_rate * (1 if tuned_before else _RATE_SHARE),
        label_smoothing=settings.label_smoothing,
        augment=settings.augment,
        refilter=settings.refilter,
        distorted_copies=settings.distorted_copies,
    )


def start_from(
    parent: Bundle, slot: Slot, learner: Network, fitter: Fitter, examples: NDArray[np.float32]
) -> NDArray[np.float32]:
    """Give `fitter` the weights of the parent's network for `slot`, and return its scaling.

    The two must then say the same of `examples`.
    """
    own = [n for n in parent.manifest.members[slot.member].networks if n.site == slot.site]
    files = own[slot.fold % len(own)]
    graph, scaling = parent.files[files.names()[0]], unpack_array(parent.files[files.scaling])
    try:
        recover(learner, fitter.network, graph)
        int8 = Int8Network(graph)
        batches = np.resize(examples, (len(examples), int8.input_shape[0], *examples.shape[1:]))
        expected = np.concatenate([int8(standardise(batch, scaling)) for batch in batches])
        found = fitter.predict(np.concatenate(batches), scaling)
        if np.abs(found - expected).mean() > _MOST_DIFFERENCE:
            raise ValueError("the recovered network disagrees")
    except ValueError as error:
        raise InputError(
            f"The networks in {parent.manifest.name} do not fit its recipe. {_WAY_OUT}"
        ) from error
    return scaling


def inherit(own: Provenance, parent: Provenance) -> Provenance:
    """Everyone whom a fine-tuned model has seen, itself or through its parent."""
    # A run of format 2 gives a bundle with its recipe, but no list of cohorts.
    earlier = parent.cohorts or (
        Cohort(
            name=parent.dataset,
            credit=parent.credit,
            sites=(),
            people=dict(Counter(parent.people.values())),
        ),
    )
    cohorts = (*(each for each in earlier if each not in own.cohorts), *own.cohorts)

    def named(person: str) -> str:
        """As in a pool, so that the two models' IDs cannot collide."""
        pooled = any(person.startswith(f"{cohort.name}/") for cohort in earlier)
        return person if pooled else f"{earlier[-1].name}/{person}"

    signatures = {named(person): each for person, each in parent.signatures.items()}
    return Provenance(
        dataset=" + ".join(dict.fromkeys(cohort.name for cohort in cohorts)),
        credit="; ".join(dict.fromkeys(filter(None, (parent.credit, own.credit)))),
        people={named(person): group for person, group in parent.people.items()} | own.people,
        recordings=tuple(dict.fromkeys(parent.recordings + own.recordings)),
        seed=own.seed,
        cohorts=cohorts,
        signatures=signatures | own.signatures,
    )
