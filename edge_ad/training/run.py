"""A run: the folder that `train` fills and `quantize` reads. docs/formats.md describes it."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from edge_ad._atomic import write_atomically
from edge_ad._destination import Destination
from edge_ad.errors import InputError
from edge_ad.frontend.settings import StrictStruct
from edge_ad.runtime.manifest import ProbabilityScaling, Provenance
from edge_ad.training.recipe import Recipe

FORMAT_VERSION = 5
_INDEX = "run.json"


class RunOutcome(StrictStruct, frozen=True, kw_only=True):
    """What was fitted on the validation people once the networks were trained."""

    voters: tuple[tuple[str, ...], ...]
    parameters: tuple[int, ...]
    probability_scaling: ProbabilityScaling = msgspec.field(name="calibration")
    validation: dict[str, Any]


class Run(StrictStruct, frozen=True, kw_only=True):
    """`run.json`.

    Attributes
    ----------
    held_out : tuple
        The people of each fold that is used.
    inputs : str or None
        A digest of whatever decided the examples. Formats before 4 have none.
    outcome : RunOutcome or None
        It ends the run.
    """

    format_version: int = FORMAT_VERSION
    recipe: Recipe
    classes: tuple[str, ...]
    training: Provenance
    held_out: tuple[tuple[str, ...], ...]
    inputs: str | None = None
    outcome: RunOutcome | None = None

    def __post_init__(self) -> None:
        counts = {len(self.outcome.voters), len(self.outcome.parameters)} if self.outcome else set()
        if not self.held_out or counts - {len(self.recipe.members)}:
            raise ValueError("its folds or outcome do not fit its recipe")


class Slot(NamedTuple):
    """Which of a run's networks: `site` is set where each site has its own."""

    member: int
    fold: int  # that it is validated on
    site: str | None

    @property
    def name(self) -> str:
        """The stem of its files."""
        return f"member{self.member}-round{self.fold}" + (f"-{self.site}" if self.site else "")


def slots(run: Run) -> Iterator[Slot]:
    """Every network of `run`."""
    for index, member in enumerate(run.recipe.members):
        for fold in range(len(run.held_out)):
            for site in run.recipe.frontend.sites if member.scope == "per-site" else (None,):
                yield Slot(index, fold, site)


def network_path(folder: Path, slot: Slot) -> Path:
    """Its weights, input scaling, examples for the quantization ranges, and learning curve."""
    return folder / f"{slot.name}.npz"


def norms_name(member: int) -> str:
    """The file of a member's norms, in a run and in a bundle."""
    return f"member{member}-norms.json"


def validation_path(folder: Path, fold: int) -> Path:
    """A fold's held-out features and float scores, against which int8 is checked."""
    return folder / f"validation-round{fold}.npz"


def has_run(folder: Path) -> bool:
    """Whether `folder` holds a run, finished or not."""
    return os.path.isfile(folder / _INDEX)  # noqa: PTH113  never raises


RUN_FOLDER = Destination(
    "a run",
    lambda folder: has_run(folder) or all(p.name.startswith(".") for p in folder.iterdir()),
    way_out="Choose a new or empty folder.",
)


def write_run(run: Run, folder: Path) -> None:
    """Replace `run.json`."""
    write_atomically(folder / _INDEX, msgspec.json.format(msgspec.json.encode(run)))


def read_finished_run(folder: Path) -> tuple[Run, RunOutcome]:
    """Read `run.json`, and refuse a run whose training has not ended."""
    run = read_run(folder)
    if run.outcome is None:
        raise InputError(f"{folder} is unfinished. Repeat its `edge-ad train` command to resume.")
    return run, run.outcome


def read_run(folder: Path) -> Run:
    """Read `run.json`."""
    if not has_run(folder):
        raise InputError(f"{folder} is not a run. Give the --out folder of `edge-ad train`.")
    try:
        content = msgspec.json.decode((folder / _INDEX).read_bytes(), type=dict)
        if (version := content.get("format_version", 1)) > FORMAT_VERSION:
            raise InputError(
                f"{folder} has run format {version}, newer than this edge-ad reads (up to "
                f"{FORMAT_VERSION}). Upgrade edge-ad."
            )
        return msgspec.convert(content | {"format_version": FORMAT_VERSION}, Run)
    except (OSError, TypeError, msgspec.MsgspecError) as error:
        raise InputError(
            f"{folder / _INDEX} is damaged ({error}). Train again into a new folder."
        ) from error
