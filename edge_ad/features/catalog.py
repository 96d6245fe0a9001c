"""The features that a recipe can name. To add one, subclass `_Feature` and list it in `Feature`."""

from typing import Annotated, ClassVar

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from edge_ad.features.complexogram import PAPER_BANDS, complexogram
from edge_ad.features.raw import standardised
from edge_ad.features.spectral import log_relative_spectrum
from edge_ad.frontend.scalp import positions
from edge_ad.frontend.settings import FrontEndSettings, Settings

Count = Annotated[int, Meta(ge=1, le=4096)]


class _Feature(Settings, frozen=True, tag_field="name"):
    ends_in_time: ClassVar[bool] = True

    def compute(
        self, signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
    ) -> NDArray[np.float32]:
        """Map an epoch of shape (n_sites, n_times) to (n_sites, ...).

        Rows that are not `good` hold a copy of another site.
        """
        raise NotImplementedError

    def shape(self, frontend: FrontEndSettings) -> tuple[int, ...]:
        """The shape that `compute` returns. Raises ValueError if the settings do not fit."""
        silence = np.zeros((len(frontend.sites), frontend.n_times), np.float32)
        return self.compute(silence, np.ones(len(silence), bool), frontend).shape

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

    bands: Annotated[tuple[tuple[float, float], ...], Meta(max_length=256)] = PAPER_BANDS
    window: Count = 32
    hop: Count = 1
    order: Count = 3
    delay: Count = 1

    def compute(
        self, signal: NDArray[np.float32], good: NDArray[np.bool_], frontend: FrontEndSettings
    ) -> NDArray[np.float32]:
        return complexogram(
            signal,
            frontend.sfreq,
            bands=self.bands,
            window=self.window,
            hop=self.hop,
            order=self.order,
            delay=self.delay,
        )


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
        if not self.positions:
            return spectrum
        places = positions(frontend.sites).astype(np.float32)
        places[:, 0] = np.abs(places[:, 0])
        return np.hstack([spectrum, places])


Feature = Raw | Complexogram | Spectral
