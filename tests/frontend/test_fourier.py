import numpy as np
import pytest
from scipy.fft import dct, idct, next_fast_len, rfft

from edge_ad.frontend.fourier import Cosines, fast_length, rfft32


@pytest.mark.parametrize("n_times", [32, 33, 475, 640])
def test_cosines_are_scipys_however_many_are_kept(n_times):
    signal = np.random.default_rng(0).normal(size=(3, n_times))
    half = n_times // 2
    for n_kept in (1, 9, half - 1, half, half + 1, half + 2, n_times - 1, n_times, n_times + 5):
        cosines, expected = Cosines(n_times, n_kept), dct(signal, norm="ortho")[:, :n_kept]
        np.testing.assert_allclose(cosines.of(signal), expected, atol=1e-12)
        back = idct(expected, n=n_times, norm="ortho")
        np.testing.assert_allclose(cosines.signal(expected), back, atol=1e-12)


def test_single_precision_stays_single():
    signal = np.random.default_rng(0).normal(size=(3, 475)).astype(np.float32)
    assert rfft32(signal).dtype == np.complex64
    np.testing.assert_allclose(rfft32(signal), rfft(signal, norm="ortho"), atol=1e-5)


def test_fast_lengths_are_scipys():
    lengths = range(640, 20481, 97)
    assert [fast_length(n) for n in lengths] == [next_fast_len(n, real=True) for n in lengths]
