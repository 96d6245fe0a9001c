"""Distillation: a network learns a simple teacher's output, beside the person's group.

A few dozen patients from one amplifier leave a network many wrong ways to tell them from the
controls. A teacher with a handful of weights has few, and gives every example its own target.
"""

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import require
from edge_ad.frontend.montage import rear_voters
from edge_ad.training.decision import by_person
from edge_ad.training.examples import Examples, even_weights


def teacher_probabilities(
    examples: Examples, training: NDArray[np.bool_], *, whole_head: bool
) -> NDArray[np.float32]:
    """Probabilities of shape (n_epochs, n_sites or 1, n_classes), from the epochs as recorded.

    They are those of a logistic regression on the mean of each `training` person's rear sites.
    """
    assert examples.teaching is not None
    values = examples.teaching.reshape(*examples.good.shape, -1)
    rear = rear_voters(examples.sites, examples.good)[..., None]
    head = values.mean(axis=1, where=rear, dtype=np.float64)
    person = examples.person[training]
    means, people, label = by_person(head[training], person, examples.label[training])
    first = np.unique(person, return_index=True)[1]
    cohort = None if examples.cohort is None else examples.cohort[training][first]
    centre, spread = means.mean(axis=0), means.std(axis=0) + 1e-9
    model = require("sklearn.linear_model", extra="train").LogisticRegression()
    model.fit((means - centre) / spread, label, even_weights(people, label, cohort) * len(people))
    asked = head[:, None] if whole_head else values
    found = model.predict_proba((asked.reshape(-1, len(centre)) - centre) / spread)
    return np.asarray(found.reshape(*asked.shape[:2], -1), np.float32)
