"""The front end's settings, which a recipe chooses and a bundle carries."""

from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from edge_ad.errors import InputError
from edge_ad.recordings.sites import ALL_SITES, SITES_16

Positive = Annotated[float, Meta(gt=0, le=1e9)]

# Amplifiers' anti-alias filters already bite somewhat below half their rate.
_RATE_PER_TOP_HZ = 2.5


class StrictStruct(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """Base of everything read from a recipe or a manifest: a misspelt key is an error."""


class QualityLimits(StrictStruct, frozen=True, kw_only=True):
    """Where a channel, and then a whole epoch, stops counting as EEG. Amplitudes are in µV."""

    flat_rms: Positive = 0.3
    hum_rms: Positive = 50.0
    peak: Positive = 200.0
    blink_peak: Positive = 70.0
    muscle_rms: Positive = 12.0
    bad_share: Annotated[float, Meta(ge=0, lt=1)] = 0.2
    bridged_share: Annotated[float, Meta(ge=0, le=1)] = 0.05


class FrontEndSettings(StrictStruct, frozen=True, kw_only=True):
    """How a recording becomes epochs of shape (n_sites, n_times).

    With `montage` "fixed" a recording must have all of `sites`. With "subset" any two or more of
    them will do, and with "any" every site of the 10-10 system that it has is used.
    `remove_lines` subtracts narrow interference lines inside the band.
    `min_sfreq` is the lowest rate that a recording may have, if not 2.5 times the top of `band`.
    `ica` removes eye movements. It reads a recording twice, so it is for files alone.
    """

    sites: tuple[str, ...] = SITES_16
    epoch_seconds: Annotated[float, Meta(ge=1, le=30)] = 5.0
    sfreq: Annotated[float, Meta(ge=32, le=1024)] = 128.0
    band: tuple[Positive, Positive] = (1.0, 30.0)
    reference: Literal["average", "recorded"] = "average"
    quality: QualityLimits = QualityLimits()
    min_sfreq: Positive | None = None
    ica: bool = False
    montage: Literal["fixed", "subset", "any"] = "fixed"
    remove_lines: bool = False

    def __post_init__(self) -> None:
        unknown = set(self.sites) - set(ALL_SITES)
        if unknown or not self.sites or len(set(self.sites)) < len(self.sites):
            raise ValueError("electrodes must be different ones of the 10-10 system")
        if not self.band[0] < self.band[1] < self.sfreq / 2:
            raise ValueError(f"band must rise and end below {self.sfreq / 2:g} Hz, half of sfreq")
        if self.min_sfreq is not None and self.min_sfreq <= 2 * self.band[1]:
            raise ValueError(f"min_sfreq must be over {2 * self.band[1]:g} Hz, twice band's top")
        if self.reference == "average" and len(self.sites) < 2:
            raise ValueError('one electrode has no average to refer to; set reference = "recorded"')
        if self.flexible and self.reference != "average":
            raise ValueError('a montage that is not fixed needs reference = "average"')

    @property
    def flexible(self) -> bool:
        """Whether the sites are those that a recording happens to have."""
        return self.montage != "fixed"

    @property
    def allowed_sites(self) -> tuple[str, ...]:
        """The sites that may be used."""
        return ALL_SITES if self.montage == "any" else self.sites

    def on_sites(self, sites: tuple[str, ...]) -> "FrontEndSettings":
        """These settings for `sites` and no others."""
        if len(sites) == 1:
            return replace(self, sites=sites, montage="fixed", reference="recorded")
        return replace(self, sites=sites, montage="subset" if self.flexible else "fixed")

    @property
    def n_times(self) -> int:
        """Samples in a conditioned epoch."""
        return round(self.epoch_seconds * self.sfreq)

    @property
    def least_sfreq(self) -> float:
        """The lowest rate that a recording may have."""
        return self.min_sfreq or _RATE_PER_TOP_HZ * self.band[1]

    def check_rate(self, sfreq: float) -> None:
        """Refuse a recording that was made at too low a rate."""
        if sfreq < (least := self.least_sfreq):
            raise InputError(
                f"The sampling rate, {sfreq:g} Hz, is too low: this model reads up to "
                f"{self.band[1]:g} Hz and needs a recording made at {least:g} Hz or more."
            )

    def conditions_like(self, other: "FrontEndSettings") -> bool:
        """Whether both make the same signal of a clean epoch."""
        return self == replace(other, quality=self.quality, min_sfreq=self.min_sfreq, ica=self.ica)
