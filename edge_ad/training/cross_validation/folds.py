"""Training and scoring folds: cached, resumable, and run here or on a Dask cluster."""

import shutil
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import msgspec

from edge_ad._atomic import write_atomically
from edge_ad._cache import cache_entry, code_digest, digest
from edge_ad._progress import Progress, silent
from edge_ad.datasets.load import Dataset, Entry
from edge_ad.datasets.pool import credits_of
from edge_ad.errors import InputError, require
from edge_ad.runtime.bundle import Bundle, read_bundle, write_bundle
from edge_ad.runtime.engines import choose_engine
from edge_ad.runtime.model import Model
from edge_ad.training.cross_validation.scoring import PersonScore, score_people
from edge_ad.training.quantizing import quantize
from edge_ad.training.recipe import Recipe
from edge_ad.training.trainer import train

LEAKY_TEST_SHARE = 0.2
_CONNECT_SECONDS = 10
_TRAINING = threading.Lock()  # a Dask worker's threads would otherwise share one network's weights


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A model to be trained. If `leaky`, it leaves out a random fifth of everyone's epochs."""

    dataset: Dataset
    recipe: Recipe
    classes: tuple[str, ...]
    seed: int
    leaky: bool = False
    parent: Bundle | None = None  # to fine-tune; `recipe` names it, and so does the key
    engine: str | None = None

    def key(self) -> str:
        """Equal for fits that must give the same bundle."""
        people = _identify(self.dataset.entries)
        settings = (
            self.recipe,
            self.classes,
            self.seed,
            self.leaky,
            choose_engine(self.engine).name,
        )
        return digest(credits_of(self.dataset), people, settings, code_digest(__name__))

    def is_test_epoch(self, entry: Entry, index: int) -> bool:
        """Whether a leaky fit leaves this epoch out."""
        return int(digest(self.seed, entry.name, index)[:8], 16) < LEAKY_TEST_SHARE * 16**8

    def bundle(self, progress: Progress = silent) -> Bundle:
        """Train and quantize, unless that is already done."""
        folder = cache_entry("folds", self.key())
        path, run = folder / "model.edgead", folder / "run"
        with _TRAINING:
            with suppress(InputError):
                return read_bundle(path)
            train(
                self.dataset,
                self.recipe,
                run,
                classes=self.classes,
                seed=self.seed,
                progress=progress,
                parent=self.parent,
                engine=self.engine,
                leaky_epochs=(lambda *epoch: not self.is_test_epoch(*epoch))
                if self.leaky
                else None,
            )
            write_bundle(quantize(run, progress), path)
            shutil.rmtree(run)
        return read_bundle(path)


@dataclass(frozen=True)
class Fold:
    """A fit, and the recordings that it is tested on."""

    fit: Fit
    test: tuple[Entry, ...]
    min_seconds: float | None

    def scores(self, progress: Progress = silent) -> list[PersonScore]:
        """Score the test people with the int8 model, unless that is already done."""
        name = digest(_identify(self.test), self.min_seconds)
        path = cache_entry("folds", self.fit.key()) / f"{name}.json"
        with suppress(OSError, msgspec.MsgspecError):
            return msgspec.json.decode(path.read_bytes(), type=list[PersonScore])
        scores = score_people(
            Model(self.fit.bundle(progress), engine=self.fit.engine),
            self.test,
            min_seconds=self.min_seconds,
            keep=self.fit.is_test_epoch if self.fit.leaky else None,
            progress=progress,
        )
        write_atomically(path, msgspec.json.encode(scores))
        return scores


def run_folds(
    folds: Sequence[Fold], *, jobs: int, scheduler: str | None, progress: Progress
) -> list[PersonScore]:
    """Everyone's scores, each marked with its fold."""
    joblib = require("joblib", extra="train")
    in_process = jobs == 1 and scheduler is None
    tasks = [joblib.delayed(fold.scores)(progress if in_process else silent) for fold in folds]
    scores = []
    progress("Folds", 0, len(folds))
    with _workers(jobs, scheduler):
        for index, found in enumerate(joblib.Parallel(batch_size=1, return_as="generator")(tasks)):
            scores += [msgspec.structs.replace(score, fold=index) for score in found]
            progress("Folds", index + 1, len(folds))
    return scores


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[None]:
    joblib = require("joblib", extra="train")
    if scheduler is None:
        with joblib.parallel_config(n_jobs=jobs):
            yield
        return
    distributed = require("distributed", extra="cluster")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "or leave out --scheduler."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The scheduler at {scheduler} has no workers. Start some with `dask worker`."
            ) from error
        with joblib.parallel_config("dask", n_jobs=-1):
            yield


def _identify(entries: Sequence[Entry]) -> list[tuple[str, ...]]:
    # A source's own code, such as a derived montage's, stands between its files and its scores.
    return sorted((*e.identity(), code_digest(type(e.source).__module__)) for e in entries)
