"""The models' features as scikit-learn transformers. Nothing else in the package imports this.

Each maps epochs of shape (n_epochs, n_channels, n_times), or (n_epochs, n_times) for one channel,
to float32 of shape (n_epochs, n_features), channel after channel. They learn nothing from `fit`
but that shape. The unit and each channel's offset do not matter; filtering and referencing do, and
are left to the caller.

>>> import numpy as np
>>> from edge_ad.transformers import BandPower, BandRatio
>>> epochs = np.random.default_rng(0).normal(size=(10, 4, 2 * 128))
>>> BandRatio(sfreq=128).fit_transform(epochs).shape
(10, 4)
>>> BandPower(sfreq=128, low=2, high=24).fit_transform(epochs).shape
(10, 92)
"""

import math
import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_ad.core.complexogram import complexogram
from edge_ad.errors import InputError, require
from edge_ad.features import qeeg
from edge_ad.features.complexogram import PAD, PAPER_BANDS
from edge_ad.features.pbp import pbp_features
from edge_ad.features.raw import standardised
from edge_ad.features.spectral import log_ratio, log_relative_spectrum

require("sklearn", extra="sklearn")

from sklearn.base import BaseEstimator, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["BandPower", "BandRatio", "BrainPattern", "Complexogram", "QeegSpectrum", "Standardised"]


class _EpochTransformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the settings, and note the shape of an epoch."""
        self._check_settings()
        self.epoch_shape_ = self._epochs(X, reset=True).shape[1:]
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float32]:
        """One row of features for each epoch.

        Epochs that are too short for the feature are mirrored to length, with a warning.
        """
        check_is_fitted(self)
        epochs = self._epochs(X, reset=False)
        if epochs.shape[1:] != self.epoch_shape_:
            raise InputError(
                f"The epochs have shape {epochs.shape[1:]}, but those given to fit had "
                f"{self.epoch_shape_}. Cut them alike."
            )
        if (lacking := self._least_times() - epochs.shape[2]) > 0:
            warnings.warn(
                f"{type(self).__name__} needs {self._least_times()} samples an epoch, and got "
                f"{epochs.shape[2]}, so they are mirrored. Is time the last axis?",
                stacklevel=3,
            )
            epochs = np.pad(epochs, ((0, 0), (0, 0), (0, lacking)), "symmetric")
        return np.array([self._compute(_unitless(each)).ravel() for each in epochs], np.float32)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags

    def _epochs(self, X: ArrayLike, *, reset: bool) -> NDArray[np.float64]:
        if hasattr(X, "get_data"):
            raise InputError("Give the array of an mne.Epochs: epochs.get_data().")
        epochs: NDArray[np.float64] = validate_data(
            self, X, reset=reset, allow_nd=True, dtype=np.float64
        )
        if epochs.ndim > 3 or not epochs.size:
            raise InputError(f"X must be (n_epochs, n_channels, n_times), not {epochs.shape}.")
        return epochs if epochs.ndim == 3 else epochs[:, None]

    def _check_settings(self) -> None:
        pass

    def _least_times(self) -> int:
        return 1

    def _compute(self, epoch: NDArray[np.float64]) -> NDArray[np.float32]:
        raise NotImplementedError


def _unitless(epoch: NDArray[np.float64]) -> NDArray[np.float64]:
    """The features' floors are set for microvolts, and would swamp MNE's volts."""
    centred = epoch - epoch.mean(axis=1, keepdims=True)
    return np.asarray(centred / (centred.std() or 1.0))


def _check_rate(sfreq: float, top: float) -> None:
    if not (isinstance(sfreq, Real) and 2 * top <= sfreq < math.inf):
        raise InputError(f"sfreq must be {2 * top:g} Hz or more to read {top:g} Hz, not {sfreq!r}.")


def _check_band(sfreq: float, low: int, high: int) -> None:
    if not (isinstance(low, Integral) and isinstance(high, Integral) and 0 < low < high):
        raise InputError(f"A band's edges must be rising whole Hz, not {low} and {high}.")
    _check_rate(sfreq, high)


class Complexogram(_EpochTransformer):
    """Permutation entropy by channel, band and window, as `edge_ad.complexogram` gives it.

    At rest no window lines up with another epoch's, so give a linear model a `window` as long as
    the epoch.
    """

    def __init__(
        self,
        sfreq: float,
        *,
        bands: Sequence[Sequence[float]] = PAPER_BANDS,
        window: int = 32,
        hop: int = 1,
        order: int = 3,
        delay: int = 1,
    ) -> None:
        self.sfreq, self.bands = sfreq, bands
        self.window, self.hop, self.order, self.delay = window, hop, order, delay

    def _check_settings(self) -> None:
        self._compute(np.zeros((1, self._least_times())))

    def _least_times(self) -> int:
        return max(PAD + 1, int(self.window) if isinstance(self.window, Integral) else 0)

    def _compute(self, epoch: NDArray[np.float64]) -> NDArray[np.float32]:
        return complexogram(epoch, **self.get_params())


class BandPower(_EpochTransformer):
    """Log power at each whole frequency from `low` to `high` Hz, over the head's mean total."""

    def __init__(self, sfreq: float, *, low: int = 2, high: int = 24) -> None:
        self.sfreq, self.low, self.high = sfreq, low, high

    def _check_settings(self) -> None:
        _check_band(self.sfreq, self.low, self.high)

    def _least_times(self) -> int:
        return int(self.sfreq)

    def _compute(self, epoch: NDArray[np.float64]) -> NDArray[np.float32]:
        return log_relative_spectrum(epoch.astype(np.float32), self.sfreq, self.low, self.high)


class BandRatio(_EpochTransformer):
    """Log of the power in `band` over that in `of`: by default, the default model's theta share."""

    def __init__(
        self, sfreq: float, *, band: tuple[int, int] = (4, 8), of: tuple[int, int] = (2, 13)
    ) -> None:
        self.sfreq, self.band, self.of = sfreq, band, of

    def _check_settings(self) -> None:
        _check_band(self.sfreq, *self.band)
        _check_band(self.sfreq, *self.of)

    def _least_times(self) -> int:
        return int(self.sfreq)

    def _compute(self, epoch: NDArray[np.float64]) -> NDArray[np.float32]:
        return log_ratio(epoch.astype(np.float32), self.sfreq, self.band, self.of)


class QeegSpectrum(_EpochTransformer):
    """Log of each quarter hertz's share of its channel's power from 1 to 45 Hz: 176 a channel."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq

    def _check_settings(self) -> None:
        _check_rate(self.sfreq, qeeg.HIGH_HZ)

    def _least_times(self) -> int:
        return round(qeeg.WINDOW_SECONDS * self.sfreq)

    def _compute(self, epoch: NDArray[np.float64]) -> NDArray[np.float32]:
        return qeeg.log_relative_power(epoch.astype(np.float32), self.sfreq)


class BrainPattern(_EpochTransformer):
    """The primate brain pattern's counts in the signal and 18 wavelet bands: 8,512 a channel."""

    def _least_times(self) -> int:
        return 1024  # the slowest subband must still hold the pattern

    def _compute(self, epoch: NDArray[np.float64]) -> NDArray[np.float32]:
        return pbp_features(epoch[:, : epoch.shape[1] // 2 * 2])  # the wavelets need an even length


class Standardised(_EpochTransformer):
    """The samples themselves, each channel at an RMS of 1, as LCADNet reads them."""

    def _compute(self, epoch: NDArray[np.float64]) -> NDArray[np.float32]:
        return standardised(epoch.astype(np.float32), np.ones(len(epoch), bool))
