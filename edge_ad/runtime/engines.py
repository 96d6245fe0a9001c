"""The two engines, and the choice between them. Both give the same answers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from edge_ad import core
from edge_ad.core import Unsupported
from edge_ad.core.networks.compiler import CompiledGraph, compile_graph
from edge_ad.errors import InputError
from edge_ad.features.catalog import Feature
from edge_ad.frontend.montage import Montage, resolve_montage
from edge_ad.frontend.pipeline import Epoch, FrontEnd
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.recording import Recording
from edge_ad.runtime.classifiers.interpreter import (
    Int8Ensemble,
    Int8Network,
    MissingRuntime,
    runtime_module,
)
from edge_ad.runtime.manifest import Manifest
from edge_ad.runtime.tally import Pool

_MOST_PORTABLE_WORK = 10_000  # multiply-adds an example; above it, plain C loses to LiteRT

Compute = Callable[[Epoch], NDArray[np.float32]]


class Ensemble(Protocol):
    """Maps features of shape (n, ...) to its networks' mean scores, shape (n, n_classes).

    `shapes` holds the shapes of each graph's input and output.
    """

    shapes: set[tuple[tuple[int, ...], tuple[int, ...]]]

    def __call__(self, features: NDArray[np.float32]) -> NDArray[np.float32]: ...


class Engine:
    """The reference engine: NumPy, with LiteRT running the graphs. It makes a model's stages."""

    name = "reference"

    def read(self, settings: FrontEndSettings, recording: Recording) -> FrontEnd:
        """The front end over `recording`, on the sites that `settings` find in it."""
        return self.frontend(resolve_montage(settings, recording.ch_names), recording)

    def frontend(self, montage: Montage, recording: Recording) -> FrontEnd:
        """The same, where the labels are resolved already."""
        from edge_ad.frontend.reference import ReferenceFrontEnd

        return ReferenceFrontEnd(montage, recording)

    def feature(self, feature: Feature, settings: FrontEndSettings) -> Compute:
        """What computes `feature` of an epoch."""
        return lambda epoch: feature.compute(epoch.signal, epoch.good, settings)

    def ensemble(
        self, graphs: Sequence[bytes], scalings: Sequence[NDArray[np.float32]]
    ) -> Ensemble:
        """What runs TFLite `graphs`. Raises ValueError if one does not load."""
        return Int8Ensemble([Int8Network(graph) for graph in graphs], scalings)

    def runner_of(self, graph: bytes) -> str:
        """What runs `graph` here, and the reason if that is not the engine's own code."""
        return "LiteRT"

    def pool(self, manifest: Manifest, montage: Montage, min_seconds: float) -> Pool:
        """What votes on one person's epochs, and pools them."""
        from edge_ad.runtime.pooling import ReferencePool

        return ReferencePool(manifest, montage, min_seconds)


class NativeEngine(Engine):
    """The C core. Each stage that it cannot run is left to the reference engine."""

    name = "native"

    def frontend(self, montage: Montage, recording: Recording) -> FrontEnd:
        from edge_ad.core.frontend import NativeFrontEnd

        with suppress(Unsupported):
            return NativeFrontEnd(montage, recording)
        return super().frontend(montage, recording)

    def feature(self, feature: Feature, settings: FrontEndSettings) -> Compute:
        from edge_ad.core.members import NativeFeature

        with suppress(Unsupported):
            return NativeFeature(feature, settings)
        return super().feature(feature, settings)

    def ensemble(
        self, graphs: Sequence[bytes], scalings: Sequence[NDArray[np.float32]]
    ) -> Ensemble:
        from edge_ad.core.members import NativeEnsemble

        try:
            compiled = [compile_graph(graph) for graph in graphs]
            if any(map(_is_quicker_in_litert, compiled)):
                with suppress(MissingRuntime):
                    return super().ensemble(graphs, scalings)
            return NativeEnsemble(compiled, scalings)
        except Unsupported as reason:
            try:
                return super().ensemble(graphs, scalings)
            except MissingRuntime as error:
                raise MissingRuntime(
                    f"The core cannot run this model ({reason}). ", error
                ) from error

    def runner_of(self, graph: bytes) -> str:
        try:
            if _is_quicker_in_litert(compile_graph(graph)):
                runtime_module()
                return "LiteRT, which is quicker on this CPU"
        except Unsupported as reason:
            return f"LiteRT, since {reason}"
        except MissingRuntime:
            pass
        return self.name

    def pool(self, manifest: Manifest, montage: Montage, min_seconds: float) -> Pool:
        from edge_ad.runtime.native_pooling import NativePool

        with suppress(Unsupported):
            return NativePool(manifest, montage, min_seconds)
        return super().pool(manifest, montage, min_seconds)


def choose_engine(name: str | None = None) -> Engine:
    """The engine of that name, or else the native one if it was built.

    Raises
    ------
    InputError
        If there is no such engine here.
    """
    if name not in (None, NativeEngine.name, Engine.name):
        raise InputError(f'The engine must be "native" or "reference", not {name!r}.')
    if name == NativeEngine.name and not core.PATH:
        raise InputError(
            "This install has no native engine, as it was made without a C compiler. Install one "
            "and then edge-ad again, or use the reference engine."
        )
    return NativeEngine() if core.PATH and name != Engine.name else Engine()


def _is_quicker_in_litert(graph: CompiledGraph) -> bool:
    """LiteRT has vector code for more CPUs, and uses the dot products of a Pi 5's Cortex-A76."""
    if core.PATH == "portable":
        return graph.multiply_adds > _MOST_PORTABLE_WORK
    return core.PATH == "neon" and graph.suits_dot_products and _has_dot_products()


def _has_dot_products() -> bool:
    with suppress(OSError):
        return "asimddp" in Path("/proc/cpuinfo").read_text().split()
    return False
