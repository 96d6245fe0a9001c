"""scripts/test-asan.sh runs these under sanitizers."""

import numpy as np
import pytest
from scipy.fft import dct, fft, idct, next_fast_len, rfft

from edge_ad.frontend.fourier import (
    Transform,
    cosine_synthesis,
    cosine_transform,
    fast_length,
    rfft32,
)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize("n_times", [32, 33, 45, 475, 625, 640, 1000])
def test_cosines_are_scipys_however_many_are_kept(n_times, either_path):
    signal, half = noise(3, n_times), n_times // 2
    for n_kept in (1, 9, half - 1, half, half + 1, half + 2, n_times - 1, n_times):
        gains = np.linspace(1, 0.5, n_kept)
        expected = dct(signal.astype(float), norm="ortho")[:, :n_kept] * gains
        np.testing.assert_allclose(cosine_transform(n_times, gains)(signal), expected, atol=2e-6)
        back = idct(expected * gains, n=n_times, norm="ortho")
        np.testing.assert_allclose(cosine_synthesis(n_times, gains)(expected), back, atol=2e-6)


def test_every_length_gives_scipys_power_and_real_part(either_path):
    for length in [*range(1, 130), 486, 750, 2560, 3125, 10240]:
        rng = np.random.default_rng(length)
        places, bins = rng.permutation(length)[: length // 2 + 1], rng.integers(length, size=7)
        places = places.repeat(1 + (length % 3 == 0))
        rows, after = noise(2, 5, len(places)), np.exp(1j * rng.normal(size=7))
        for before in (rng.random(len(places)), np.exp(1j * rng.normal(size=len(places)))):
            placed = np.zeros((2, 5, length), complex)
            for index, place in enumerate(places):
                placed[..., place] += rows[..., index] * before[index]
            expected, size = fft(placed)[..., bins], length**0.5
            real = Transform(length, places, before, bins, after)(rows)
            np.testing.assert_allclose(real, (expected * after).real, atol=2e-6 * size)
            power = Transform(length, places, before, bins)(rows)
            np.testing.assert_allclose(np.sqrt(power), np.abs(expected), atol=2e-6 * size)
            assert real.dtype == power.dtype == np.float32


def test_a_row_is_untouched_by_its_neighbours(either_path):
    transform, rows = cosine_transform(640, np.ones(300)), noise(19, 640)
    alone = transform(rows[10])
    rows[[9, 11]] *= 1e10
    np.testing.assert_allclose(transform(rows)[10], alone, atol=1e-6)


def test_single_precision_stays_single():
    signal = noise(3, 475)
    assert rfft32(signal).dtype == np.complex64
    np.testing.assert_allclose(rfft32(signal), rfft(signal, norm="ortho"), atol=1e-5)


def test_fast_lengths_are_scipys():
    lengths = range(640, 20481, 97)
    assert [fast_length(n) for n in lengths] == [next_fast_len(n, real=True) for n in lengths]
