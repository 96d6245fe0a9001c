"""What healthy people's spectra look like at each age and sex. docs/formats.md has the file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.features.qeeg import FREQS
from edge_ad.frontend.settings import FrontEndSettings, StrictStruct

FORMAT_VERSION = 1
_ENGINES_DIFFER = 2e-3
MAX_AGE = 130
_SEXES = {
    **dict.fromkeys(("f", "female", "woman", "w"), "F"),
    **dict.fromkeys(("m", "male", "man"), "M"),
    **dict.fromkeys(("o", "other", "x", "u"), None),
}

Age = Annotated[float, Meta(ge=0, le=MAX_AGE)]
Count = Annotated[int, Meta(ge=0)]
Table = list[list[Annotated[float, Meta(ge=-1e3, le=1e3)]]]


def parse_sex(text: str) -> str | None:
    """The sex as "F" or "M", however it is spelt; None for "other", of whom norms know nothing."""
    spelling = text.strip().lower().removesuffix(".")
    if spelling not in _SEXES:
        raise InputError(f"The sex must be F or M, not {text!r}.")
    return _SEXES[spelling]


@dataclass(frozen=True)
class Person:
    """What norms ask about someone: years of age, and "F" or "M". None is unknown."""

    age: float | None = None
    sex: str | None = None

    def __post_init__(self) -> None:
        if self.age is not None and not (
            isinstance(self.age, int | float | np.number) and 0 <= self.age <= MAX_AGE
        ):
            raise InputError(f"The age must be from 0 to {MAX_AGE} years, not {self.age!r}.")
        if self.sex is not None:
            object.__setattr__(self, "sex", parse_sex(str(self.sex)))


class NormsCohort(StrictStruct, frozen=True, kw_only=True):
    """Who the norms describe. `ages` is the youngest and the oldest, if any gave an age."""

    dataset: str
    credit: str
    people: Count
    women: Count
    men: Count
    ages: tuple[Age, Age] | None

    def terms(self, person: Person) -> NDArray[np.float64]:
        """1, age, its square and sex, each about 0 for an average control or if it is unknown.

        An age beyond the controls' counts as the nearest of theirs: nothing is extrapolated.
        """
        terms = np.array([1.0, 0, 0, 0])
        if person.age is not None and self.ages and self.ages[0] < self.ages[1]:
            place = float(np.interp(person.age, self.ages, (-1, 1)))
            terms[1:3] = place, place**2 - 1 / 3
        if person.sex is not None and self.women and self.men:
            terms[3] = (person.sex == "F") - self.women / (self.women + self.men)
        return terms

    def excludes(self, age: float | None) -> bool:
        """Whether `age` is known to lie outside the controls' ages."""
        return age is not None and self.ages is not None and not self.ages[0] <= age <= self.ages[1]

    def __str__(self) -> str:
        ages = f"aged {self.ages[0]:g} to {self.ages[1]:g}" if self.ages else "of unknown age"
        return (
            f"{self.people} controls of {self.dataset} ({self.women} women, {self.men} men), {ages}"
        )


class Norms(StrictStruct, frozen=True, kw_only=True, dict=True):
    """Log relative power, in tables of shape (n_sites, 176).

    The expected value is the sum of `effects`, each times its term of `NormsCohort.terms`, and `sd`
    is how far a new control strays from it.
    """

    format: Literal["edge-ad norms"]
    format_version: int = FORMAT_VERSION
    controls: NormsCohort
    frontend: FrontEndSettings
    effects: tuple[Table, Table, Table, Table]
    sd: Table

    def __post_init__(self) -> None:
        for table in (*self.effects, self.sd):
            if list(map(len, table)) != [len(FREQS)] * len(self.frontend.sites):
                raise ValueError(f"a table is not {len(FREQS)} values for each electrode")
        if min(map(min, self.sd)) <= 0:
            raise ValueError("a standard deviation is not positive")

    @cached_property
    def _arrays(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return np.array(self.effects), np.array(self.sd)

    def expected(self, person: Person) -> NDArray[np.float32]:
        """A healthy person's spectra at this age and sex."""
        return np.tensordot(self.controls.terms(person), self._arrays[0], 1).astype(np.float32)

    def z_scores(self, spectra: NDArray[np.float32], person: Person) -> NDArray[np.float32]:
        """Standard deviations by which `spectra`, shape (..., n_sites, 176), exceed the norm."""
        return np.asarray((spectra - self.expected(person)) / self._arrays[1], np.float32)

    def notes(self, person: Person) -> tuple[str, ...]:
        """What someone compared with these norms should be told."""
        controls = self.controls
        notes = [f"The norms rest on {controls}."]
        if controls.excludes(person.age):
            notes.append(
                f"Warning: age {person.age:g} is outside the norms' ages, so they may not apply. "
                "Fit others with `edge-ad norms`."
            )
        if person.sex is not None and not (controls.women if person.sex == "F" else controls.men):
            notes.append(f"Warning: none of their controls is known to be of sex {person.sex}.")
        if unknown := [f"--{name}" for name, value in vars(person).items() if value is None]:
            notes.append(f"Without {' and '.join(unknown)}, an average control's is assumed.")
        return tuple(notes)

    def resembles(self, other: "Norms") -> bool:
        """Whether they differ by no more than the rounding of two engines."""
        return (self.controls, self.frontend) == (other.controls, other.frontend) and all(
            np.allclose(ours, theirs, atol=_ENGINES_DIFFER)
            for ours, theirs in zip(self._arrays, other._arrays, strict=True)
        )

    def encode(self) -> bytes:
        """The file's content."""
        return msgspec.json.encode(self) + b"\n"


def decode_norms(content: bytes | str) -> Norms:
    """Undo `Norms.encode`. Raises ValueError, with the cause, for anything else."""
    try:
        table = msgspec.json.decode(content, type=dict)
        if isinstance(version := table.get("format_version"), int) and version != FORMAT_VERSION:
            raise ValueError(
                f"it has format {version}, and this edge-ad reads {FORMAT_VERSION}; upgrade edge-ad"
            )
        return msgspec.convert(table, Norms)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(str(error)) from error
