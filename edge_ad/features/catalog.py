"""The features that a recipe can name. To add one, subclass `_Feature` and list it in `Feature`."""

from typing import Annotated, ClassVar

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from edge_ad.features import qeeg
from edge_ad.features.complexogram import PAPER_BANDS, Bands, check_bands, check_windows, reference
from edge_ad.features.norms import Norms, Person
from edge_ad.features.pbp import pbp_features
from edge_ad.features.raw import standardised
from edge_ad.features.spectral import log_ratio, log_relative_spectrum, lowpass_evidence
from edge_ad.frontend.scalp import positions
from edge_ad.frontend.settings import FrontEndSettings, StrictStruct
from edge_ad.recordings.sites import SITES_19

Count = Annotated[int, Meta(ge=1, le=4096)]


class _Feature(StrictStruct, frozen=True, tag_field="name"):
    ends_in_time: ClassVar[bool] = True
    uses_norms: ClassVar[bool] = False
    cached_as: ClassVar[type[np.number]] = np.float32  # must hold every value exactly

    def compute(
        self, signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
    ) -> NDArray[np.float32]:
        """Map an epoch of shape (n_sites, n_times) to (n_sites, ...).

        Rows that are not `good` hold a copy of another site, or 0 if the montage is not fixed.
        """
        raise NotImplementedError

    def shape(self, frontend: FrontEndSettings) -> tuple[int, ...]:
        """The shape that `compute` returns. Raises ValueError if the settings do not fit."""
        silence = np.zeros((len(frontend.sites), frontend.n_times), np.float32)
        return self.compute(silence, np.ones(len(silence), bool), frontend).shape

    def frequencies(self) -> NDArray[np.float64]:
        """The Hz at each place along `compute`'s second axis, or 0; empty if it is no spectrum."""
        return np.empty(0)

    def against(
        self, norms: Norms, values: NDArray[np.float32], person: Person
    ) -> NDArray[np.float32]:
        """For a feature that `uses_norms`: the learner's input, from what `compute` gave."""
        raise NotImplementedError

    def input_shape(self, frontend: FrontEndSettings) -> tuple[int, ...]:
        """The shape that the learner is given for the whole head."""
        return self.shape(frontend)

    @property
    def name(self) -> str:
        """What a recipe calls this feature."""
        return str(self.__struct_config__.tag)


class Raw(_Feature, frozen=True, tag="raw"):
    """(n_sites, n_times): the signal, whatever its gain."""

    def compute(
        self, signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
    ) -> NDArray[np.float32]:
        return standardised(signal, good)


class Complexogram(_Feature, frozen=True, tag="complexogram"):
    """(n_sites, n_bands, n_windows). The defaults are the paper preset."""

    bands: Annotated[Bands, Meta(min_length=1, max_length=256)] = PAPER_BANDS
    window: Count = 32
    hop: Count = 1
    order: Count = 3
    delay: Count = 1

    def compute(
        self, signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
    ) -> NDArray[np.float32]:
        sliding = self.window, self.hop, self.order, self.delay
        return reference(signal.astype(np.float64), frontend.sfreq, self.bands, *sliding)

    def shape(self, frontend: FrontEndSettings) -> tuple[int, ...]:
        check_windows(frontend.n_times, self.window, self.hop, self.order, self.delay)
        check_bands(self.bands, frontend.sfreq)
        n_windows = (frontend.n_times - self.window) // self.hop + 1
        return len(frontend.sites), len(self.bands), n_windows

    def frequencies(self) -> NDArray[np.float64]:
        return np.asarray(np.mean(self.bands, axis=1))


class Spectral(_Feature, frozen=True, tag="spectral"):
    """(n_sites, n_bands): log relative power at each whole frequency from `low` to `high` Hz.

    With `positions`, three more columns tell a shared network where on the head the site is.
    Left and right look alike in them.
    """

    ends_in_time: ClassVar[bool] = False
    low: Count = 2
    high: Count = 24
    positions: bool = False

    def compute(
        self, signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
    ) -> NDArray[np.float32]:
        if not self.low < self.high <= frontend.band[1]:
            raise ValueError(f"low and high must rise, up to {frontend.band[1]:g} Hz at most")
        spectrum = log_relative_spectrum(signal, frontend.sfreq, self.low, self.high)
        return np.hstack([spectrum, self.places(frontend)], dtype=np.float32)

    def places(self, frontend: FrontEndSettings) -> NDArray[np.float64]:
        """The last columns, which say where each site is."""
        places = positions(frontend.sites)
        places[:, 0] = np.abs(places[:, 0])
        return places[:, : 3 * self.positions]

    def frequencies(self) -> NDArray[np.float64]:
        return np.pad(np.arange(self.low, self.high + 1.0), (0, 3 * self.positions))


class Ratio(_Feature, frozen=True, tag="ratio"):
    """(n_sites, 1): the log of the power in `band` over that in `of`, both in whole Hz.

    With `positions`, a second column says how far to the front the site lies.
    `lowpass_bias` is taken off to the extent that the spectrum shows a low-pass filter near 15 Hz.
    """

    ends_in_time: ClassVar[bool] = False
    band: tuple[Count, Count] = (4, 8)
    of: tuple[Count, Count] = (2, 24)
    lowpass_bias: Annotated[float, Meta(ge=0, le=1)] = 0.0
    positions: bool = False

    def compute(
        self, signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
    ) -> NDArray[np.float32]:
        if not all(low < high <= frontend.band[1] for low, high in (self.band, self.of)):
            raise ValueError(f"band and of must rise, up to {frontend.band[1]:g} Hz at most")
        ratio = log_ratio(signal, frontend.sfreq, self.band, self.of)
        if self.lowpass_bias:
            ratio -= self.lowpass_bias * lowpass_evidence(signal, frontend.sfreq)
        return np.hstack([ratio[:, None], self.places(frontend)], dtype=np.float32)

    def places(self, frontend: FrontEndSettings) -> NDArray[np.float64]:
        """The last column, if any, which says where each site is."""
        return positions(frontend.sites)[:, 1 : 1 + self.positions]

    def frequencies(self) -> NDArray[np.float64]:
        return np.pad([np.mean(self.band)], (0, int(self.positions)))


class Pbp(_Feature, frozen=True, tag="pbp"):
    """(n_sites, 8512): the primate brain pattern's counts in the signal and 18 wavelet bands."""

    ends_in_time: ClassVar[bool] = False
    cached_as: ClassVar[type[np.number]] = np.uint16

    def compute(
        self, signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
    ) -> NDArray[np.float32]:
        return pbp_features(signal, top=2 * frontend.band[1] / frontend.sfreq)


class Qeeg(_Feature, frozen=True, tag="qeeg"):
    """(19, 176) of log relative power, which norms turn into an `image` of `size` x `size`."""

    ends_in_time: ClassVar[bool] = False
    uses_norms: ClassVar[bool] = True
    image: qeeg.ImageKind = "weight-map"
    size: Annotated[int, Meta(ge=16, le=352)] = 64

    def compute(
        self, signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
    ) -> NDArray[np.float32]:
        if missing := [site for site in SITES_19 if site not in frontend.sites]:
            raise ValueError(f"qeeg needs all 19 electrodes, and lacks {', '.join(missing)}")
        if frontend.band[0] > qeeg.LOW_HZ or frontend.band[1] < qeeg.HIGH_HZ:
            raise ValueError(f"qeeg needs a band from {qeeg.LOW_HZ} to {qeeg.HIGH_HZ} Hz")
        if frontend.epoch_seconds < qeeg.WINDOW_SECONDS:
            raise ValueError(f"qeeg needs epochs of {qeeg.WINDOW_SECONDS} s or more")
        return qeeg.log_relative_power(signal, frontend.sfreq)

    def frequencies(self) -> NDArray[np.float64]:
        return qeeg.FREQS

    def against(
        self, norms: Norms, values: NDArray[np.float32], person: Person
    ) -> NDArray[np.float32]:
        matrix = qeeg.feature_matrix(norms.z_scores(values, person), norms.frontend.sites)
        return qeeg.feature_image(matrix, self.image, self.size)

    def input_shape(self, frontend: FrontEndSettings) -> tuple[int, ...]:
        self.shape(frontend)  # which checks the settings
        return (self.size, self.size)


Feature = Raw | Complexogram | Spectral | Ratio | Pbp | Qeeg
