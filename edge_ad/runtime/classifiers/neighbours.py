"""The weighted nearest-neighbour classifier, which is a table of examples rather than a graph."""

import numpy as np
from numpy.typing import NDArray

_TOUCHING = 1e-9  # keeps an exact match's weight finite


def neighbour_vote(
    squared_distances: NDArray[np.floating], labels: NDArray[np.integer], k: int, n_classes: int
) -> NDArray[np.float32]:
    """Each class's share of the `k` nearest examples, weighted by 1 / distance².

    Maps (n_queries, n_examples) to (n_queries, n_classes). Examples tied with the last also count.
    """
    last = min(k, labels.shape[-1]) - 1
    near = np.flatnonzero(squared_distances <= np.partition(squared_distances, last)[:, [last]])
    weights = 1 / np.maximum(squared_distances.ravel()[near], _TOUCHING)
    query, example = np.divmod(near, labels.shape[-1])
    votes = np.broadcast_to(labels, squared_distances.shape)[query, example]
    n_cells = len(squared_distances) * n_classes
    shares = np.bincount(query * n_classes + votes, weights, n_cells).reshape(-1, n_classes)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True), np.float32)


class Neighbours:
    """Maps features of shape (n_queries, ...) to probabilities of shape (n_queries, n_classes).

    Parameters
    ----------
    examples : ndarray, shape (n_examples, n_columns)
        The chosen `columns` of the flattened features, less `scaling[0]`, over `scaling[1]`.
    labels : ndarray, shape (n_examples,)
    """

    def __init__(
        self,
        examples: NDArray[np.number],
        labels: NDArray[np.integer],
        columns: NDArray[np.integer],
        scaling: NDArray[np.float32],
        k: int,
        n_classes: int,
    ) -> None:
        if (
            not examples.size
            or examples.shape != (*labels.shape, *columns.shape)
            or scaling.shape != (2, *columns.shape)
            or not np.isin(labels, range(n_classes)).all()
        ):
            raise ValueError("the neighbours' arrays do not fit each other")
        self._examples = examples.astype(np.float32)
        self._norms = np.einsum("ij,ij->i", self._examples, self._examples)
        self._labels, self._columns, self._scaling = labels, columns, scaling
        self._k, self._n_classes = k, n_classes

    def __call__(self, batch: NDArray[np.float32]) -> NDArray[np.float32]:
        chosen = batch.reshape(len(batch), -1)[:, self._columns]
        queries = (chosen - self._scaling[0]) / self._scaling[1]
        apart = (queries**2).sum(axis=1)[:, None] - 2 * queries @ self._examples.T + self._norms
        return neighbour_vote(apart, self._labels, self._k, self._n_classes)
