"""Fitting a nearest-neighbour classifier, and storing it as int8."""

import numpy as np
from numpy.typing import NDArray

from edge_ad.runtime.bundle import pack_array
from edge_ad.runtime.classifiers.neighbours import Neighbours
from edge_ad.runtime.manifest import NeighbourFiles, NetworkFiles
from edge_ad.training.arrays import Arrays
from edge_ad.training.learners.catalog import Knn
from edge_ad.training.learners.nca import best_count, nca_weights, unit_range


def fit_neighbours(
    learner: Knn,
    examples: NDArray[np.float32],
    label: NDArray[np.intp],
    person: NDArray[np.str_],
    seed: int,
) -> Arrays:
    """Choose columns of `examples`, shape (n, ...), by how well they classify other people.

    Besides the classifier's arrays it returns "voted", each example's probabilities among the
    other people's examples.
    """
    flat = examples.reshape(len(examples), -1).astype(np.float32)
    scaling, group = unit_range(flat), np.unique(person, return_inverse=True)[1]
    x = (flat - scaling[0]) / scaling[1]
    weights = nca_weights(x, label, group, seed)
    columns, voted = best_count(x, label, group, weights, learner.features, learner.k)
    rows = x[:, columns]
    return {
        "rows": rows,
        "labels": label,
        "columns": columns,
        "scaling": scaling[:, columns],
        "parameters": np.array(rows.size),
        "voted": voted,
    }


def float_neighbours(learner: Knn, stored: Arrays, n_classes: int) -> Neighbours:
    """The classifier that `fit_neighbours` gave, before quantizing."""
    rows, labels, columns, scaling = (stored[n] for n in ("rows", "labels", "columns", "scaling"))
    return Neighbours(rows, labels, columns, scaling, learner.k, n_classes)


def int8_neighbours(stored: Arrays, names: NetworkFiles) -> dict[str, bytes]:
    """A bundle's files for it, with each column's range spread over the 256 steps."""
    assert isinstance(names.graph, NeighbourFiles)
    low, step = stored["scaling"][0], stored["scaling"][1] / 255
    return {
        names.graph.rows: pack_array(np.rint(stored["rows"] * 255 - 128), "i1"),
        names.graph.labels: pack_array(stored["labels"], "i1"),
        names.graph.columns: pack_array(stored["columns"], "<i4"),
        names.scaling: pack_array(np.array([low + 128 * step, step])),
    }
