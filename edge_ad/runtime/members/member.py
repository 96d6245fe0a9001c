"""One member of a model: a feature, and the classifiers that read it."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edge_ad.features.norms import Person, decode_norms
from edge_ad.frontend.pipeline import Stack
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.runtime.bundle import Bundle, unpack_array
from edge_ad.runtime.manifest import MemberSpec, NetworkFiles
from edge_ad.runtime.members.interpreter import Int8Ensemble, Int8Network
from edge_ad.runtime.members.neighbours import Neighbours
from edge_ad.runtime.voting import to_scores, vote

# From features (n, ...) to probabilities (n_networks, n, n_classes).
Ensemble = Callable[[NDArray[np.float32]], NDArray[np.float32]]


class Member:
    """`features`, `infer` and `vote` are the stages. Their arrays have a first axis over epochs.

    Raises
    ------
    ValueError
        If the bundle's files do not fit `spec`.
    """

    def __init__(self, spec: MemberSpec, bundle: Bundle) -> None:
        self.spec, self._files = spec, bundle.files
        self._frontend = frontend = bundle.manifest.frontend
        self._voters = np.isin(frontend.sites, spec.voters)
        self.norms = None if spec.norms is None else decode_norms(bundle.files[spec.norms])
        if self.norms and not self.norms.frontend.conditions_like(frontend):
            raise ValueError("the norms were measured on other sites, epochs or filters")
        shape = spec.feature.input_shape(frontend)
        batch = {"head": (1, *shape), "shared": shape, "per-site": (1, *shape[1:])}[spec.scope]
        self._ensembles = {
            site: _load([files for files in spec.networks if files.site == site], bundle, batch)
            for site in dict.fromkeys(files.site for files in spec.networks)
        }

    def on(self, frontend: FrontEndSettings) -> Self:
        """This member for the sites of `frontend`, where the montage is not fixed."""
        member = copy.copy(self)
        member._frontend = frontend
        return member

    def features(self, epochs: Stack, person: Person) -> NDArray[np.float32]:
        """The classifiers' input: shape (n_epochs, n_sites, ...), unless for the whole head."""
        values = self.spec.feature.compute_each(epochs.signal, epochs.good, self._frontend)
        return self.present(values, person)

    def present(self, values: NDArray[np.float32], person: Person) -> NDArray[np.float32]:
        """The classifiers' input, from what the feature computed."""
        if not self.norms:
            return values
        return np.array([self.spec.feature.against(self.norms, each, person) for each in values])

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

    def infer(self, features: NDArray[np.float32]) -> NDArray[np.float64]:
        """Scores of shape (n_epochs, n_sites, n_classes), where the whole head is one site."""
        if self.spec.scope == "per-site":
            pairs = zip(self._frontend.sites, features.swapaxes(0, 1), strict=True)
            return np.stack([self._run(site, rows) for site, rows in pairs], axis=1)
        rows = features if self.spec.scope == "head" else features.reshape(-1, *features.shape[2:])
        scores = self._run(None, rows)
        return scores.reshape(len(features), -1, scores.shape[1])

    def vote(self, scores: NDArray[np.float64], good: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Reduce what `infer` gave to shape (n_epochs, n_classes)."""
        if self.spec.scope == "head":
            return scores[:, 0]
        return vote(scores, self._voters if self.spec.voters else good, good)

    def _run(self, site: str | None, batch: NDArray[np.float32]) -> NDArray[np.float64]:
        scores = to_scores(self._ensembles[site](batch))
        return np.asarray(scores.sum(axis=0) / len(scores))


def _load(networks: Sequence[NetworkFiles], bundle: Bundle, batch: tuple[int, ...]) -> Ensemble:
    n_classes, graphs, neighbours, scalings = len(bundle.manifest.classes), [], [], []
    for files in networks:
        graph, scaling = files.graph, unpack_array(bundle.files[files.scaling])
        if scaling.shape[:1] != (2,) or not (np.isfinite(scaling).all() and (scaling[1] > 0).all()):
            raise ValueError(f"{files.scaling} is not a centre and a spread")
        if not isinstance(graph, str):
            columns = unpack_array(bundle.files[graph.columns], "<i4")
            if columns.ndim != 1 or not ((columns >= 0) & (columns < math.prod(batch[1:]))).all():
                raise ValueError(f"{graph.columns} does not fit its feature")
            rows, labels = (unpack_array(bundle.files[n], "i1") for n in (graph.rows, graph.labels))
            neighbours.append(Neighbours(rows, labels, columns, scaling, graph.k, n_classes))
            continue
        network = Int8Network(bundle.files[graph])
        if bundle.manifest.frontend.flexible:
            batch = (network.input_shape[0], *batch[1:])
        if (
            network.input_shape != (*batch, 1)
            or network.output_shape != (batch[0], n_classes)
            or np.broadcast_shapes(scaling.shape[1:], batch) != batch
        ):
            raise ValueError(f"{graph} does not fit its feature, scaling or classes")
        graphs.append(network)
        scalings.append(scaling)
    if not neighbours:
        return Int8Ensemble(graphs, scalings)
    if graphs:
        raise ValueError("a member mixes graphs and neighbours")
    return lambda features: np.stack([classify(features) for classify in neighbours])
