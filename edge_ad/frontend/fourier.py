"""Transforms in single precision, without SciPy: importing its own outlasts a screening."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_ad.frontend.rows import COMPILED

if COMPILED:
    from edge_ad.frontend import _rows

_TAP = np.dtype([("place", np.int32), ("weight", np.complex64)])


def rfft32(signal: NDArray[np.float32]) -> NDArray[np.complex64]:
    """The Fourier transform along the last axis, over the square root of that axis's length."""
    # With no `norm`, NumPy 2 takes five times as long. NumPy 1 answers in double precision.
    return np.asarray(np.fft.rfft(signal, norm="ortho"), np.complex64)


def fast_length(least: int) -> int:
    """The first length from `least` on that has no prime factor above 5."""
    while 30 ** least.bit_length() % least:
        least += 1
    return least


class Transform:
    """Maps real rows to real rows, through a Fourier transform of `length`.

    A row's values, times `before`, are added up at `places`, with 0 elsewhere. The result
    is the transform at `bins`: the real part of its product with `after`, or else its squared size.
    """

    def __init__(
        self,
        length: int,
        places: NDArray[np.intp],
        before: ArrayLike,
        bins: NDArray[np.intp],
        after: ArrayLike | None = None,
    ) -> None:
        self._length, self._is_power = length, after is None
        self._places, self._bins = places, bins
        self._before, self._after = np.asarray(before), np.asarray(1 if after is None else after)
        self._is_real, self._repeats = np.isrealobj(before), np.bincount(places).max() > 1
        self._plan = self._planned() if COMPILED and fast_length(length) == length else None

    def __call__(self, rows: NDArray[np.float32]) -> NDArray[np.float32]:
        """Map shape (..., n_places) to (..., n_bins)."""
        if self._plan:
            found = np.empty((*rows.shape[:-1], len(self._bins)), np.float32)
            _rows.transform(self._plan, np.ascontiguousarray(rows, np.float32), found)
            return found
        placed = np.zeros((*rows.shape[:-1], self._length), "f4" if self._is_real else "c8")
        terms = rows * self._before.astype(placed.dtype)
        if self._repeats:
            np.add.at(placed.T, self._places, terms.T)
        else:  # which is many times quicker
            placed[..., self._places] = terms
        is_half = self._is_real and self._bins.max() <= self._length // 2
        spectrum = (np.fft.rfft if is_half else np.fft.fft)(placed, norm="forward")
        kept = spectrum.take(self._bins, axis=-1) * np.complex64(self._after * self._length)
        return np.array(kept.real**2 + kept.imag**2 if self._is_power else kept.real, np.float32)

    def _planned(self) -> tuple[NDArray[np.complex64], NDArray[np.void], NDArray[np.void], bool]:
        length, places, before, bins = self._length, self._places, self._before, self._bins
        shares = np.array([1, 0])
        if self._is_real and length % 2 == 0:
            # With the odd places as imaginary parts, a transform of half the length will do. Each
            # bin is then a mixture of its own and its mirror image's conjugate.
            turn = np.exp(-2j * np.pi * bins / length)
            shares = (1 + np.outer(turn, (-1j, 1j))) / 2
            length, places, before = length // 2, places // 2, before * np.where(places % 2, 1j, 1)
        inputs, outputs = np.empty(len(places), _TAP), np.empty((len(bins), 2), _TAP)
        inputs["place"], inputs["weight"] = places, before
        outputs["place"] = np.outer(bins, (1, -1)) % length
        outputs["weight"] = self._after[..., None] * shares
        _rows.reorder(outputs, length)
        roots = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
        return roots, inputs, outputs, self._is_power


def cosine_transform(n_times: int, gains: NDArray[np.float64]) -> Transform:
    """The first coefficients of the orthonormal DCT-II, each times one of `gains`.

    With the even samples first and then the odd ones backwards, it is a Fourier transform of the
    same length, turned (Makhoul 1980, doi:10.1109/TASSP.1980.1163351).
    """
    return Transform(n_times, _folded(n_times), 1, np.arange(len(gains)), _turned(n_times, gains))


def cosine_synthesis(n_times: int, gains: NDArray[np.float64]) -> Transform:
    """Its inverse, from the first coefficients, each times one of `gains`."""
    return Transform(n_times, np.arange(len(gains)), _turned(n_times, gains), _folded(n_times), 1)


def _folded(n_times: int) -> NDArray[np.intp]:
    times = np.arange(n_times)
    return np.where(times % 2, n_times - 1 - times // 2, times // 2)


def _turned(n_times: int, gains: NDArray[np.float64]) -> NDArray[np.complex128]:
    turn = np.sqrt(2) * np.exp(-0.5j * np.pi * np.arange(len(gains)) / n_times)
    turn[0] = 1
    return np.asarray(turn * gains / np.sqrt(n_times))


def polynomials(n_times: int, degree: int) -> NDArray[np.float64]:
    """Orthonormal columns, shape (n_times, degree + 1), of rising degree."""
    powers = np.vander(np.linspace(-1, 1, n_times), degree + 1, increasing=True)
    return np.asarray(np.linalg.qr(powers)[0])
