"""A study and an evaluation in Python. Each gives rows that `pandas.DataFrame` takes."""

import logging
import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

from edge_ad._progress import silent
from edge_ad.datasets.finding import find_items
from edge_ad.errors import InputError
from edge_ad.features.norms import Person
from edge_ad.frontend.labels import parse_sites
from edge_ad.recordings.legend import Legend
from edge_ad.runtime.second_opinions import Panel
from edge_ad.visits.batch import Batch, study_row

PathLike = str | os.PathLike[str]

_remark = logging.getLogger("edge_ad").warning


def screen_study(
    paths: PathLike | Sequence[PathLike],
    model: PathLike = "default",
    *,
    min_seconds: float | None = None,
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    marks: Mapping[str, str] | None = None,
    band_power: bool = False,
) -> list[dict[str, Any]]:
    """Screen recordings, folders, BIDS roots or labels files, as `edge-ad predict` does.

    The options are those of `Model.predict`, and hold for every recording. `band_power` adds
    columns for each electrode and band.

    Returns
    -------
    list of dict
        A row for each recording, with the columns of `predict --csv`. One that could not be
        screened has its cause in `error`.

    Examples
    --------
    >>> rows = edge_ad.screen_study("my-cohort.csv")
    >>> by_person = {row["person"]: (row["verdict"], row["p_ad"]) for row in rows}
    """
    Legend(marks)
    reading = {"sfreq": sfreq, "channels": channels, "unit": unit, "marks": marks}
    load = partial(Panel, os.fspath(model), (), Person(), None, min_seconds=min_seconds)
    panel, items = load(), find_items(_listed(paths), reading, None, Person(), _remark)
    # Other processes would run the caller's script anew.
    return list(map(study_row, items, Batch(load, band_power=band_power).run(items, panel, jobs=1)))


def evaluate(
    datasets: PathLike | Sequence[PathLike],
    model: PathLike = "default",
    *,
    as_shipped: bool = False,
    split: Literal["person", "loso", "epoch", "cohort"] = "person",
    folds: int | None = None,
    test: PathLike | None = None,
    network: PathLike | None = None,
    settings: Mapping[str, object] | None = None,
    channels: Sequence[str] | None = None,
    groups: Sequence[str] | None = None,
    count_as: Mapping[str, str] | None = None,
    marks: Mapping[str, str] | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> list[dict[str, Any]]:
    """Score an int8 model on people it was not trained on, as `edge-ad evaluate` does.

    The options are that command's, and `settings` is its --set. Its notes go to the logger
    `edge_ad`.

    Returns
    -------
    list of dict
        A row for each person, with the columns of `evaluate --csv`. `leaky` is true if the model
        had seen that person.

    Examples
    --------
    >>> rows = edge_ad.evaluate("my-cohort.csv", as_shipped=True)
    >>> n_right = sum(row["verdict"] == f"{row['group']}-like" for row in rows)
    """
    from edge_ad.evaluation.request import Request
    from edge_ad.evaluation.summary import person_records

    if split not in ("person", "loso", "epoch", "cohort"):
        raise InputError(f"split is {split!r}; expected 'person', 'loso', 'epoch' or 'cohort'.")
    if (folds is not None and folds < 2) or jobs < 1 or seed < 0:
        raise InputError("folds must be at least 2, jobs at least 1, and seed at least 0.")
    evaluation = Request(
        datasets=_listed(datasets),
        model=os.fspath(model),
        as_shipped=as_shipped,
        split=split,
        folds=folds,
        test=None if test is None else os.fspath(test),
        network=network,
        settings=settings,
        sites=None if channels is None else parse_sites(",".join(channels)),
        groups=groups,
        count_as=count_as,
        marks=marks,
        seed=seed,
        jobs=jobs,
    ).run(silent, _remark)
    for remark in evaluation.notes:
        _remark(remark)
    return person_records(evaluation)


def _listed(paths: PathLike | Sequence[PathLike]) -> list[str]:
    return [
        os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)
    ]
