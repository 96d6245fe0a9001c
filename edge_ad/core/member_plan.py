"""A member's parts of a plan: its feature, and its networks with their scaling."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad.core import Unsupported
from edge_ad.core.complexogram import design_filters
from edge_ad.core.networks.compiler import CompiledGraph
from edge_ad.core.plan import PlanWriter
from edge_ad.features.catalog import Complexogram, Feature, Ratio, Raw, Spectral
from edge_ad.frontend.settings import FrontEndSettings

_KINDS = (Raw, Complexogram, Spectral, Ratio)  # in the order of EadFeatureKind


def write_feature(plan: PlanWriter, feature: Feature, settings: FrontEndSettings) -> None:
    """What `ead_load_feature` reads.

    Raises
    ------
    Unsupported
        If only NumPy computes this feature.
    """
    if type(feature) not in _KINDS:
        raise Unsupported(f"the core does not compute the feature {feature.name}")
    plan.ints(_KINDS.index(type(feature)))
    if isinstance(feature, Complexogram):
        if (filters := design_filters(feature.bands, settings.sfreq)) is None:
            raise Unsupported("a band of the complexogram needs double precision")
        hop = min(feature.hop, settings.n_times)
        plan.ints(feature.window, hop, feature.order, feature.delay, len(filters))
        plan.array(filters, np.float32)
    elif isinstance(feature, Spectral):
        plan.ints(feature.low, feature.high)
        _write_places(plan, feature.places(settings))
    elif isinstance(feature, Ratio):
        plan.ints(*feature.band, *feature.of)
        plan.floats(feature.lowpass_bias)
        _write_places(plan, feature.places(settings))


def write_ensemble(
    plan: PlanWriter, graphs: Sequence[CompiledGraph], scalings: Sequence[NDArray[np.float32]]
) -> None:
    """What `ead_load_ensemble` reads. Each scaling is a centre and a spread that broadcast.

    Raises
    ------
    Unsupported
        If a scaling does not treat all of a batch's examples alike.
    """
    shape = graphs[0].input_shape[1:-1]
    plan.ints(len(graphs), math.prod(shape), math.prod(graphs[0].output_shape[1:]))
    for graph, scaling in zip(graphs, scalings, strict=True):
        try:
            parts = [np.broadcast_to(part, (1, *shape))[0] for part in scaling]
        except ValueError as error:
            raise Unsupported("a scaling does not fit one example") from error
        # Along the last axes, where it is constant, one value serves a whole run.
        while parts[0].ndim and (parts[0].strides[-1] == 0 or parts[0].shape[-1] == 1):
            parts = [part[..., 0] for part in parts]
        plan.ints(math.prod(shape) // parts[0].size)
        for part in parts:
            plan.array(part, np.float32)
        plan.floats(*graph.input_scale, *graph.output_scale)
        plan.array(np.frombuffer(graph.plan, np.uint8), np.uint8)


def _write_places(plan: PlanWriter, places: NDArray[np.float64]) -> None:
    plan.ints(places.shape[1])
    plan.array(places, np.float32)
