"""Recipes: TOML files that name a front end, features and learners. See docs/training.md."""

import os
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from edge_ad.errors import InputError
from edge_ad.features.catalog import Feature, Raw
from edge_ad.frontend.labels import parse_sites
from edge_ad.frontend.settings import FrontEndSettings, Positive, StrictStruct
from edge_ad.recordings.text import read_text
from edge_ad.runtime.catalog import shipped
from edge_ad.runtime.manifest import Scope, Thresholds
from edge_ad.training.learners.catalog import Knn, Learner

Count = Annotated[int, Meta(ge=1, le=10**8)]
_FREE_TEXT = ("description", "base", "sites")


class FitSettings(StrictStruct, frozen=True, kw_only=True):
    """How one network is trained.

    Attributes
    ----------
    pass_examples
        Examples drawn in a training epoch; as many as there are, if unset.
    decay, decay_passes
        The rate is multiplied by `decay` every `decay_passes`; if unset, it falls along a cosine.
    patience
        If set, stop after this many training epochs with no better validation loss; keep the best.
    weight_decay
        Each step shrinks the kernels by this times the rate, as in AdamW.
    averaged_passes
        The network ends as the mean of its weights over this many last training epochs.
    refilter
        Put the raw signal through another amplifier's filters in each batch.
    distorted_copies
        Extra copies of each epoch, as other amplifiers and less tidy recordings would give it.
    """

    passes: Count = 10
    pass_examples: Count | None = None
    batch_size: Annotated[int, Meta(ge=2, le=4096)] = 32
    learning_rate: Positive = 0.001
    decay: Annotated[float, Meta(gt=0, le=1)] | None = None
    decay_passes: Count = 1
    patience: Count | None = None
    weight_decay: Annotated[float, Meta(ge=0, le=100)] = 0.0
    averaged_passes: Count = 1
    label_smoothing: Annotated[float, Meta(ge=0, lt=1)] = 0.0
    augment: tuple[Literal["shift", "flip", "reverse", "scatter"], ...] = ()
    refilter: bool = False
    distorted_copies: Annotated[int, Meta(ge=0, le=16)] = 0

    def __post_init__(self) -> None:
        if self.averaged_passes > (1 if self.patience else self.passes):
            raise ValueError("averaged_passes cannot exceed passes, nor go with patience")
        if self.weight_decay * self.learning_rate >= 1:
            raise ValueError("weight_decay times learning_rate must be under 1")


class MemberRecipe(StrictStruct, frozen=True, kw_only=True):
    """One feature and one learner. `min_voters` is where iterative majority voting starts."""

    feature: Feature
    learner: Learner
    scope: Scope = "head"
    weight: Positive = 1.0
    min_voters: Count = 3
    fit: FitSettings = FitSettings()

    def example_shape(self, frontend: FrontEndSettings) -> tuple[int, ...]:
        """What one of this member's networks takes, less the channel axis."""
        shape = self.feature.input_shape(frontend)
        return shape if self.scope == "head" else shape[1:]


class Teacher(StrictStruct, frozen=True, kw_only=True):
    """A logistic regression on `feature`, whose probability makes up `share` of a network's target.

    A `share` of 0 dismisses the teacher of a recipe's base.
    """

    feature: Feature
    share: Annotated[float, Meta(ge=0, le=1)] = 0.75


class Parent(StrictStruct, frozen=True, kw_only=True):
    """The bundle that a fine-tuned model started from, and a digest of its `weights`."""

    name: str
    weights: str


class Recipe(StrictStruct, frozen=True, kw_only=True):
    """A model before training.

    The people are dealt into `validation_folds`. Each of `rounds` trains every member with another
    fold held out, and the bundle averages those networks.
    """

    name: str
    description: str = ""
    frontend: FrontEndSettings = FrontEndSettings()
    members: Annotated[tuple[MemberRecipe, ...], Meta(min_length=1, max_length=16)]
    validation_folds: Annotated[int, Meta(ge=2, le=20)] = 5
    rounds: Count = 1
    thresholds: Thresholds = Thresholds()
    teacher: Teacher | None = None
    parent: Parent | None = None

    def __post_init__(self) -> None:
        if self.rounds > self.validation_folds:
            raise ValueError("rounds cannot exceed validation_folds")
        if self.thresholds.ad_like < 0.5:  # which only local calibration has grounds for
            raise ValueError("ad_like must be at least 0.5")
        if self.teacher:
            self.teacher.feature.shape(self.frontend)
        for member in self.members:
            if member.feature.uses_norms and (member.scope != "head" or self.rounds > 1):
                # Norms leave out the validation people, of whom each fold has its own.
                raise ValueError(f'{member.feature.name} needs scope = "head" and rounds = 1')
            if self.frontend.flexible and member.scope != "shared":
                raise ValueError('a montage that is not fixed needs scope = "shared"')
            if isinstance(member.learner, Knn) and member.fit != FitSettings():
                raise ValueError("knn has no training epochs, so it takes no fit settings")
            if member.learner.needs_image and len(member.example_shape(self.frontend)) != 2:
                raise ValueError(
                    f"{member.learner.name} needs an image, which {member.feature.name} does not "
                    f"give with scope {member.scope}"
                )
            if member.fit.augment and not member.feature.ends_in_time:
                raise ValueError(f"augment acts along time, which {member.feature.name} lacks")
            if member.fit.refilter and not isinstance(member.feature, Raw):
                raise ValueError(f"refilter needs the feature raw, not {member.feature.name}")
            member.feature.shape(self.frontend)


def load_recipe(name_or_path: str, sites: tuple[str, ...] | None = None) -> Recipe:
    """A shipped recipe by name, or a TOML file, optionally moved to other `sites`."""
    path = _find(name_or_path)
    try:
        table = _read_table(path, depth=0)
        recipe = msgspec.convert({**table, "name": path.stem}, Recipe)
        if recipe.parent:
            raise ValueError("a parent is given with `edge-ad train --from`")
        if sites is None:
            return recipe
        return replace(recipe, frontend=recipe.frontend.on_sites(sites))
    except (msgspec.ValidationError, ValueError, RecursionError) as error:
        raise InputError(
            f"The recipe {path} cannot be used: {str(error).rstrip('.')}. "
            "docs/training.md lists the settings."
        ) from error


def _find(name_or_path: str, beside: Path = Path()) -> Path:
    known = shipped(".toml")
    if name_or_path.lower() in known:
        return known[name_or_path.lower()]
    path = beside / name_or_path
    if path.suffix.lower() == ".edgead" or not os.path.isfile(path):  # noqa: PTH113  never raises
        raise InputError(
            f"Unknown recipe {name_or_path!r}. Give a .toml file, or one of: {', '.join(known)}."
        )
    return path


def _read_table(path: Path, depth: int) -> dict[str, Any]:
    """The file's settings, laid over those of the recipe that it names as its `base`."""
    table: dict[str, Any] = _lower_case(tomllib.loads(read_text(path)))
    frontend = table.get("frontend")
    if isinstance(frontend, dict) and isinstance(frontend.get("sites"), list):
        frontend["sites"] = parse_sites(",".join(map(str, frontend["sites"])))
    if "base" not in table:
        return table
    if depth > 8:
        raise ValueError("its chain of bases never ends")
    base = _read_table(_find(str(table.pop("base")), path.parent), depth + 1)
    for key, value in table.items():
        mergeable = isinstance(value, dict) and isinstance(base.get(key), dict)
        base[key] = base[key] | value if mergeable else value
    own, merged = table.get("frontend", {}), base.get("frontend")
    if isinstance(merged, dict) and "montage" in merged and "montage" not in own:
        merged["montage"] = _inherited_montage(merged, "sites" in own, base.get("members"))
    return base


def _inherited_montage(frontend: dict[str, Any], own_sites: bool, members: object) -> object:
    """A base's montage, as far as the settings laid over it allow."""
    listed = members if isinstance(members, list) else []
    shared = all(isinstance(each, dict) and each.get("scope") == "shared" for each in listed)
    if not shared or frontend.get("reference") == "recorded":
        return "fixed"
    return "subset" if own_sites and frontend["montage"] == "any" else frontend["montage"]


def _lower_case(value: Any) -> Any:
    if isinstance(value, dict):
        lowered = {key.lower(): item for key, item in value.items()}
        if len(lowered) < len(value):
            raise ValueError("a setting is given twice, in different letter case")
        return {k: item if k in _FREE_TEXT else _lower_case(item) for k, item in lowered.items()}
    if isinstance(value, list):
        return [_lower_case(item) for item in value]
    return value.strip().lower() if isinstance(value, str) else value
