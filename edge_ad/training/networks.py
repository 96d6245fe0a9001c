"""A run's Keras networks: checking a user's own, and getting the trained ones back."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.core import Unsupported
from edge_ad.core.networks.compiler import compile_graph
from edge_ad.errors import InputError
from edge_ad.runtime.classifiers.interpreter import CLIP, standardise
from edge_ad.training.arrays import load_arrays, unnumbered
from edge_ad.training.backend import keras
from edge_ad.training.conversion import check_int8
from edge_ad.training.fitting import fitter_for
from edge_ad.training.learners.catalog import Network, Own
from edge_ad.training.recipe import Recipe
from edge_ad.training.run import Run, Slot, network_path


class Trained(NamedTuple):
    """A network, its input's `scaling`, and the scaled examples that set its int8 ranges.

    The Keras model is shared with the next slot of the same architecture, so use it at once.
    """

    network: Any
    scaling: NDArray[np.float32]
    representative: NDArray[np.float32]

    def with_scaling(self) -> Any:
        """A model of built-in layers that takes the features as `model_inputs` gives them."""
        k, shape = keras(), self.network.input_shape[1:]
        centre, spread = self.scaling[..., None]
        axes = [axis for axis, size in enumerate(centre.shape, 1) if size > 1]
        mean, variance = (np.squeeze(each).tolist() for each in (centre, spread.astype(float) ** 2))
        features = k.Input(shape, name="features")
        scaled = k.layers.Normalization(axes or None, mean, variance, name="scaling")(features)
        return k.Model(features, self.network(k.ops.clip(scaled, -CLIP, CLIP)))


def trained(run: Run, folder: Path, slot: Slot) -> Trained:
    """The network of `slot`, whose learner must be one of Keras's."""
    member, path = run.recipe.members[slot.member], network_path(folder, slot)
    assert isinstance(member.learner, Network)
    stored, shape = load_arrays(path), member.example_shape(run.recipe.frontend)
    network = fitter_for(member.learner, shape, len(run.classes)).network
    try:
        network.set_weights(unnumbered("weight", stored))
        scaling = stored["scaling"]
        return Trained(network, scaling, standardise(stored["representative"], scaling))
    except (KeyError, ValueError) as error:
        raise InputError(f"{path} does not fit the run's recipe. Train again.") from error


def check_own_networks(recipe: Recipe, n_classes: int, notify: Callable[[str], None]) -> None:
    """Refuse a network of the wrong shape, or that cannot be made int8, before any data is read."""
    for member in recipe.members:
        if isinstance(own := member.learner, Own):
            network = own.build((*member.example_shape(recipe.frontend), 1), n_classes)
            graph = check_int8(network, own.file, member.graph_batch(recipe.frontend))
            try:
                compile_graph(graph)
            except Unsupported as reason:
                notify(
                    f"{own.file} will run in LiteRT, since {reason}. It can be exported to "
                    "tflite, but not to c, firmware or web."
                )
