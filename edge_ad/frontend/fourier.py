"""Fourier and cosine transforms on NumPy alone: importing SciPy's takes longer than a screening."""

import numpy as np
from numpy.typing import NDArray


def rfft32(signal: NDArray[np.float32]) -> NDArray[np.complex64]:
    """The Fourier transform along the last axis, over the square root of that axis's length."""
    # With no `norm`, NumPy 2 takes five times as long. NumPy 1 answers in double precision.
    return np.asarray(np.fft.rfft(signal, norm="ortho"), np.complex64)


def fast_length(least: int) -> int:
    """The first length from `least` on that has no prime factor above 5."""
    while 30 ** least.bit_length() % least:
        least += 1
    return least


class Cosines:
    """The first `n_kept` coefficients of the orthonormal DCT-II of rows of `n_times` samples.

    With the even samples first and then the odd ones backwards, the transform is a Fourier
    transform of the same length, turned (Makhoul 1980, doi:10.1109/TASSP.1980.1163351).
    """

    def __init__(self, n_times: int, n_kept: int) -> None:
        self._n_times, self._n_kept = n_times, min(n_kept, n_times)
        self._n_even = (n_times + 1) // 2
        self._n_real = min(n_kept, n_times // 2 + 1)  # the later ones are in the imaginary parts
        self._turn = np.sqrt(2) * np.exp(-0.5j * np.pi * np.arange(n_times // 2 + 1) / n_times)
        self._turn[0] = 1
        self._turn_back = 1 / self._turn

    def of(self, signal: NDArray[np.float64]) -> NDArray[np.float64]:
        """Map shape (n_rows, n_times) to (n_rows, n_kept)."""
        folded = np.concatenate((signal[:, ::2], signal[:, 1::2][:, ::-1]), axis=1)
        turned = np.fft.rfft(folded, norm="ortho")[:, : self._n_real] * self._turn[: self._n_real]
        later = turned.imag[:, self._n_even - 1 : self._n_times - self._n_kept : -1]
        return np.concatenate((turned.real, -later), axis=1)

    def signal(self, coefficients: NDArray[np.float64]) -> NDArray[np.float64]:
        """Undo `of`, taking the coefficients that were not kept as 0."""
        n_times, n_even = self._n_times, self._n_even
        turned = np.zeros((len(coefficients), len(self._turn)), np.complex128)
        turned.real[:, : self._n_real] = coefficients[:, : self._n_real]
        turned.imag[:, n_times // 2 : n_times - self._n_kept : -1] = -coefficients[:, n_even:]
        turned *= self._turn_back
        folded = np.fft.irfft(turned, n_times, norm="ortho")
        signal = np.empty_like(folded)
        signal[:, ::2], signal[:, 1::2] = folded[:, :n_even], folded[:, : n_even - 1 : -1]
        return signal
