"""One member of a model: a feature, and the classifiers that read it."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edge_ad.features.norms import Person, decode_norms
from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.runtime.bundle import Bundle, unpack_array
from edge_ad.runtime.classifiers.neighbours import Neighbours
from edge_ad.runtime.engines import Compute, Engine
from edge_ad.runtime.manifest import MemberSpec, NeighbourFiles, NetworkFiles
from edge_ad.runtime.voting import to_scores

# From features (n, ...) to mean scores (n, n_classes).
Classify = Callable[[NDArray[np.float32]], NDArray[np.float32]]


class Member:
    """`features` and `infer` are the stages of one epoch.

    Raises
    ------
    ValueError
        If the bundle's files do not fit `spec`.
    """

    compute: Compute  # the feature before any norms, once the member is put `on` sites

    def __init__(self, spec: MemberSpec, bundle: Bundle, engine: Engine) -> None:
        self.spec, self._files, self._engine = spec, bundle.files, engine
        self._frontend = frontend = bundle.manifest.frontend
        self.norms = None if spec.norms is None else decode_norms(bundle.files[spec.norms])
        if self.norms and not self.norms.frontend.conditions_like(frontend):
            raise ValueError("the norms were measured on other electrodes, epochs or filters")
        shape = spec.feature.input_shape(frontend)
        batch = {"head": (1, *shape), "shared": shape, "per-site": (1, *shape[1:])}[spec.scope]
        self.classifiers = {
            site: _load([f for f in spec.networks if f.site == site], bundle, batch, engine)
            for site in dict.fromkeys(files.site for files in spec.networks)
        }

    def on(self, frontend: FrontEndSettings) -> Self:
        """This member for the sites of `frontend`."""
        member = copy.copy(self)
        member._frontend = frontend
        member.compute = self._engine.feature(self.spec.feature, frontend)
        return member

    def features(self, epoch: Epoch, person: Person) -> NDArray[np.float32]:
        """The classifiers' input: shape (n_sites, ...), unless for the whole head."""
        return self.present(self.compute(epoch), person)

    def present(self, values: NDArray[np.float32], person: Person) -> NDArray[np.float32]:
        """The classifiers' input, from what the feature computed."""
        return self.spec.feature.against(self.norms, values, person) if self.norms else values

    def neutral(self, person: Person) -> NDArray[np.float32] | None:
        """Values that say nothing: the norm, or else the training mean, which neighbours lack."""
        if self.norms:
            return self.norms.expected(person)
        if not all(isinstance(files.graph, str) for files in self.spec.networks):
            return None
        centres = {f.site: unpack_array(self._files[f.scaling])[0] for f in self.spec.networks}
        return (
            np.array([centres[site] for site in self._frontend.sites])
            if None not in centres
            else centres[None]
        )

    def infer(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        """Scores of shape (n_sites, n_classes), where the whole head is one site."""
        if self.spec.scope == "per-site":
            pairs = zip(self._frontend.sites, features, strict=True)
            return np.concatenate([self.classifiers[site](row[None]) for site, row in pairs])
        return self.classifiers[None](features[None] if self.spec.scope == "head" else features)


def _load(
    networks: Sequence[NetworkFiles], bundle: Bundle, batch: tuple[int, ...], engine: Engine
) -> Classify:
    graphs, neighbours, scalings = [], [], []
    for files in networks:
        scaling = unpack_array(bundle.files[files.scaling])
        if scaling.shape[:1] != (2,) or not (np.isfinite(scaling).all() and (scaling[1] > 0).all()):
            raise ValueError(f"{files.scaling} is not a centre and a spread")
        if isinstance(files.graph, str):
            graphs.append(bundle.files[files.graph])
            scalings.append(scaling)
        else:
            neighbours.append(_load_neighbours(files.graph, scaling, bundle, batch))
    if graphs and neighbours:
        raise ValueError("a member mixes graphs and neighbours")
    if neighbours:
        return lambda rows: to_scores(np.array([n(rows) for n in neighbours])).mean(0, np.float32)

    ensemble = engine.ensemble(graphs, scalings)
    if bundle.manifest.frontend.flexible:  # its graphs take the sites a few at a time
        batch = (*min(ensemble.shapes)[0][:1], *batch[1:])
    wanted = (*batch, 1), (batch[0], len(bundle.manifest.classes))
    if ensemble.shapes != {wanted} or any(
        np.broadcast_shapes(scaling.shape[1:], batch) != batch for scaling in scalings
    ):
        names = ", ".join(str(files.graph) for files in networks)
        raise ValueError(f"{names} does not fit its feature, scaling or classes")
    return ensemble


def _load_neighbours(
    files: NeighbourFiles, scaling: NDArray[np.float32], bundle: Bundle, batch: tuple[int, ...]
) -> Neighbours:
    columns = unpack_array(bundle.files[files.columns], "<i4")
    if columns.ndim != 1 or not ((columns >= 0) & (columns < math.prod(batch[1:]))).all():
        raise ValueError(f"{files.columns} does not fit its feature")
    rows, labels = (unpack_array(bundle.files[name], "i1") for name in (files.rows, files.labels))
    return Neighbours(rows, labels, columns, scaling, files.k, len(bundle.manifest.classes))
