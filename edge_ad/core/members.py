"""A feature, and an ensemble of networks, run by the core."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad.core import _core
from edge_ad.core.frontend_plan import write_spectrum
from edge_ad.core.member_plan import write_ensemble, write_feature
from edge_ad.core.networks.compiler import CompiledGraph
from edge_ad.core.plan import PlanWriter
from edge_ad.features.catalog import Feature
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.settings import FrontEndSettings


class NativeFeature:
    """Maps an epoch to what `feature.compute` gives.

    Raises
    ------
    Unsupported
        If only NumPy computes this feature.
    """

    def __init__(self, feature: Feature, settings: FrontEndSettings) -> None:
        plan = PlanWriter()
        plan.ints(len(settings.sites), settings.n_times)
        write_spectrum(plan, settings)
        write_feature(plan, feature, settings)
        self._shape = feature.shape(settings)
        self._stage = plan.load(_core.open_feature)

    def __call__(self, epoch: Epoch) -> NDArray[np.float32]:
        values = np.empty(self._shape, np.float32)
        _core.compute_feature(self._stage, epoch.signal, epoch.faults, values)
        return values


class NativeEnsemble:
    """Maps features of shape (n, ...) to the networks' mean scores, shape (n, n_classes).

    Raises
    ------
    Unsupported
        If the core cannot run them.
    """

    def __init__(
        self, graphs: Sequence[CompiledGraph], scalings: Sequence[NDArray[np.float32]]
    ) -> None:
        self.shapes = {(graph.input_shape, graph.output_shape) for graph in graphs}
        self._n_classes = graphs[0].output_shape[-1]
        plan = PlanWriter()
        write_ensemble(plan, graphs, scalings)
        self._stage = plan.load(_core.open_ensemble)

    def __call__(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        scores = np.empty((len(features), self._n_classes), np.float32)
        _core.score(self._stage, np.ascontiguousarray(features, np.float32), scores)
        return scores
