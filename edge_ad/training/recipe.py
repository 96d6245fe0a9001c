"""A recipe: a front end, features and learners. See docs/training.md."""

from typing import Annotated, Literal

from msgspec import Meta

from edge_ad.features.catalog import Feature, Raw
from edge_ad.frontend.settings import FrontEndSettings, Positive, StrictStruct
from edge_ad.runtime.manifest import Scope, Thresholds
from edge_ad.training.learners.catalog import Dense, Knn, Learner

Count = Annotated[int, Meta(ge=1, le=10**8)]
# Any montage goes through in whole batches, and a convolution costs too much to run on filler.
_SITES_AT_ONCE = 4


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

    def graph_batch(self, frontend: FrontEndSettings) -> int:
        """The examples that its int8 graphs take at once."""
        if frontend.flexible and not isinstance(self.learner, Dense):
            return _SITES_AT_ONCE
        # A shared network takes all sites in one call, which reads its weights once for them all.
        return len(frontend.sites) if self.scope == "shared" else 1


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
