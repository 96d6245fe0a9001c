"""Planning the core's one transform: weighted inputs, a Fourier transform, weighted outputs.

The cosine transform, its inverse, power spectra and envelopes differ only in those weights, so all
the cunning is here, and csrc/loops_fourier.h stays short.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_ad.core.plan import PlanWriter
from edge_ad.frontend.waves import fast_length

_INPUT_TAP = np.dtype([("place", "<u4"), ("weight", "<f4")])
_TAP = np.dtype([("place", "<u4"), ("weight", "<c8")])


class Taps(NamedTuple):
    """For each input or output, its places in the transform and their weights: (n, n_taps)."""

    places: NDArray[np.intp]
    weights: NDArray[np.inexact]

    @classmethod
    def single(cls, places: NDArray[np.intp], weights: ArrayLike = 1.0) -> "Taps":
        """One tap for each."""
        return cls(places[:, None], np.multiply(np.ones(len(places)), weights)[:, None])


def write_transform(
    plan: PlanWriter, length: int, inputs: Taps, outputs: Taps, *, power: bool = False
) -> None:
    """A map from real rows to real rows, through a Fourier transform of `length`.

    A row's values are added up at the places of `inputs`. Each of `outputs` has one tap, and is the
    real part of that bin times its weight, or else its `power`.
    """
    if np.isrealobj(inputs.weights) and length % 2 == 0:
        length, inputs, outputs = _halved(length, inputs, outputs)
    middle = None
    if fast_length(length) != length:
        length, inputs, middle, outputs = _as_convolution(length, inputs, outputs)
    radices = _radices(length)
    order = _digit_reversed(radices)
    plan.ints(len(radices), *radices)
    plan.array(np.exp(-2j * np.pi * np.arange(length - length // 5) / length), np.complex64)
    _write_inputs(plan, inputs)
    plan.ints(middle is not None)
    if middle is not None:
        plan.array(_packed(_TAP, order, middle), _TAP)
    plan.ints(power, *outputs.places.shape)
    plan.array(_packed(_TAP, order[outputs.places], outputs.weights), _TAP)


def write_cosine_transform(
    plan: PlanWriter, n_times: int, coefficients: NDArray[np.intp], gains: NDArray[np.float64]
) -> None:
    """Some `coefficients` of the orthonormal DCT-II, each times one of `gains`.

    With the even samples first and then the odd ones backwards, it is a Fourier transform of the
    same length, turned (Makhoul 1980, doi:10.1109/TASSP.1980.1163351).
    """
    outputs = Taps.single(coefficients, gains * _turns(n_times, coefficients))
    write_transform(plan, n_times, Taps.single(_folded(n_times)), outputs)


def write_cosine_synthesis(plan: PlanWriter, n_times: int, count: int, gain: float) -> None:
    """Its inverse, times `gain`, from the first `count` coefficients.

    That is the real part of a complex transform. As a Hartley transform, whose outputs are a real
    part less an imaginary part, it has real inputs and so costs half.
    """
    coefficients = np.arange(count)
    turns = gain * _turns(n_times, coefficients)
    weights = np.stack([turns.real + turns.imag, turns.real - turns.imag], axis=1) / 2
    inputs = Taps(np.outer(coefficients, (1, -1)) % n_times, weights)
    write_transform(plan, n_times, inputs, Taps.single(_folded(n_times), 1 + 1j))


def _folded(n_times: int) -> NDArray[np.intp]:
    times = np.arange(n_times)
    return np.where(times % 2, n_times - 1 - times // 2, times // 2)


def _turns(n_times: int, coefficients: NDArray[np.intp]) -> NDArray[np.complex128]:
    turns = np.sqrt(2) * np.exp(-0.5j * np.pi * coefficients / n_times)
    return np.asarray(np.where(coefficients, turns, 1) / np.sqrt(n_times))


def _halved(length: int, inputs: Taps, outputs: Taps) -> tuple[int, Taps, Taps]:
    """With the odd places as imaginary parts, a transform of half the length does for real inputs.

    Each bin is then a mixture of its own and its mirror image's conjugate.
    """
    half, turns = length // 2, np.exp(-2j * np.pi * outputs.places / length)
    paired = Taps(inputs.places // 2, inputs.weights * np.where(inputs.places % 2, 1j, 1))
    mixed = Taps(outputs.places * (1, -1) % half, outputs.weights * (1 + turns * (-1j, 1j)) / 2)
    return half, paired, mixed


def _as_convolution(
    length: int, inputs: Taps, outputs: Taps
) -> tuple[int, Taps, NDArray[np.complex128], Taps]:
    """Bluestein's way to any length: a convolution with a chirp, by two transforms of a fast one.

    The second is run forwards, which gives the inverse in reverse order.
    """
    padded, times = fast_length(2 * length - 1), np.arange(length, dtype=np.int64)
    chirp = np.exp(-1j * np.pi * (times**2 % (2 * length)) / length)
    kernel = np.zeros(padded, np.complex128)
    kernel[times] = kernel[-times] = chirp.conj()
    turns = chirp[outputs.places]
    turns[:, 1:] = turns[:, 1:].conj()
    return (
        padded,
        Taps(inputs.places, inputs.weights * chirp[inputs.places]),
        np.fft.fft(kernel) / padded,
        Taps(-outputs.places % padded, outputs.weights * turns),
    )


def _radices(length: int) -> list[int]:
    """The largest come last, where a pass needs no turning."""
    found = []
    for radix in (5, 4, 3, 2):
        while length % radix == 0:
            found.append(radix)
            length //= radix
    return found[::-1]


def _digit_reversed(radices: list[int]) -> NDArray[np.intp]:
    """Where each bin lies once the passes are done."""
    return np.arange(np.prod(radices, dtype=np.intp)).reshape(radices).T.ravel()


def _write_inputs(plan: PlanWriter, inputs: Taps) -> None:
    """The core adds to real and imaginary parts apart, and most weights have only one."""
    places, real, imag = inputs.places, inputs.weights.real, inputs.weights.imag
    if np.any(real * imag):
        slots, weights = np.hstack([2 * places, 2 * places + 1]), np.hstack([real, imag])
    else:
        slots, weights = 2 * places + (imag != 0), real + imag
    plan.ints(*slots.shape)
    plan.array(_packed(_INPUT_TAP, slots, weights), _INPUT_TAP)


def _packed(
    dtype: np.dtype[np.void], places: NDArray[np.intp], weights: ArrayLike
) -> NDArray[np.void]:
    taps = np.empty(places.shape, dtype)
    taps["place"], taps["weight"] = places, weights
    return taps
