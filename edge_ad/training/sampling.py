"""Drawing a network's examples, evenly over classes, cohorts, people and sites."""

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.runtime.manifest import Scope
from edge_ad.training.examples import Examples, even_weights

_SCALING_EXAMPLES = 2000


class Sampler:
    """The examples that some epochs offer to one network.

    Parameters
    ----------
    rows : ndarray of bool, shape (n_epochs,)
    site : int or None
        The network's own site, where the scope is "per-site".
    """

    def __init__(
        self,
        examples: Examples,
        member: int,
        rows: NDArray[np.bool_],
        scope: Scope,
        site: int | None,
    ) -> None:
        self._features, self._label = examples.features[member], examples.label
        self._whole_head = scope == "head"
        usable = rows[:, None] if self._whole_head else rows[:, None] & examples.good
        if site is not None:
            usable = usable & (np.arange(usable.shape[1]) == site)
        self._rows, self._sites = np.nonzero(usable)
        if not len(self._rows):
            raise InputError(
                "An electrode is never clean in the people it would be trained or validated on. "
                "Leave it out with --channels; `edge-ad predict` names such electrodes."
            )
        self._person = examples.person[self._rows]
        cohort = None if examples.cohort is None else examples.cohort[self._rows]
        self._weights = even_weights(self._person, self._label[self._rows], cohort)
        self._kept = examples.good_in_copies[member] if examples.good_in_copies else None

    def __len__(self) -> int:
        return len(self._rows)

    def draw(
        self, count: int, rng: np.random.Generator, *, augmented: bool = True
    ) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
        """`count` examples at random, and their classes."""
        return self._gather(rng.choice(len(self), count, p=self._weights), rng, augmented)

    def lesson(
        self, count: int, rng: np.random.Generator, targets: NDArray[np.float32]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """As `draw`, with each example's row of `targets`, shape (n_epochs, n_sites, n_classes)."""
        rows, copies, sites = self._locate(rng.choice(len(self), count, p=self._weights), rng, True)
        return self._at(rows, copies, sites), targets[rows, sites]

    def distinct(
        self, most: int, rng: np.random.Generator
    ) -> tuple[NDArray[np.float32], NDArray[np.intp], NDArray[np.str_]]:
        """Up to `most` examples with none repeated, their classes and their people."""
        chosen = np.sort(rng.choice(len(self), min(most, len(self)), False, self._weights))
        return *self._gather(chosen, rng, augmented=False), self._person[chosen]

    def representative(self, count: int, rng: np.random.Generator) -> NDArray[np.float32]:
        """About `count` examples, exactly as many of each pair of class and site."""
        strata = self._label[self._rows] * (self._sites.max() + 1) + self._sites
        kinds = np.unique(strata)
        chosen = []
        for kind in kinds:
            weights = self._weights * (strata == kind)
            chosen.append(rng.choice(len(self), -(-count // len(kinds)), p=weights / weights.sum()))
        return self._gather(rng.permutation(np.concatenate(chosen)), rng, augmented=True)[0]

    def scaling(self, rng: np.random.Generator, *, pool_time: bool) -> NDArray[np.float32]:
        """The examples' mean and standard deviation, stacked."""
        count = min(_SCALING_EXAMPLES, 10**7 // self._features[0, 0].size + 100)
        drawn, _ = self.draw(count, rng)
        axes = (0, -1) if pool_time else (0,)
        centre = drawn.mean(axes, np.float64, keepdims=True)
        spread = drawn.std(axes, np.float64, keepdims=True)
        return np.concatenate([centre, np.where(spread > 1e-6, spread, 1)]).astype(np.float32)

    def _gather(
        self, chosen: NDArray[np.intp], rng: np.random.Generator, augmented: bool
    ) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
        rows, copies, sites = self._locate(chosen, rng, augmented)
        return self._at(rows, copies, sites), self._label[rows]

    def _locate(
        self, chosen: NDArray[np.intp], rng: np.random.Generator, augmented: bool
    ) -> tuple[NDArray[np.intp], ...]:
        rows = self._rows[chosen]
        copies = rng.integers(self._features.shape[1] if augmented else 1, size=len(rows))
        sites = self._sites[chosen]
        if self._kept is not None:  # a copy with another montage may lack the site
            kept = self._kept[rows, copies]
            other = (kept * rng.uniform(1, 2, kept.shape)).argmax(axis=1)
            sites = np.where(kept[np.arange(len(rows)), sites], sites, other)
        return rows, copies, sites

    def _at(
        self, rows: NDArray[np.intp], copies: NDArray[np.intp], sites: NDArray[np.intp]
    ) -> NDArray[np.float32]:
        where = (rows, copies) if self._whole_head else (rows, copies, sites)
        return self._features[where].astype(np.float32, copy=False)
