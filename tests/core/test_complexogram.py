import math
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, resample_poly, sosfiltfilt, sosfreqz

from edge_ad.core.butterworth import resonators
from edge_ad.core.complexogram import complexogram
from edge_ad.errors import InputError
from edge_ad.features.complexogram import PAPER_BANDS, reference, sliding_entropy

NOISE = np.random.default_rng(0).normal(size=(3, 256))
NOISE.flags.writeable = False


def agreement(ours, theirs):
    assert ours.shape == theirs.shape
    return np.mean(np.abs(ours - theirs) <= 1e-4)


def scipy_and_antropy(x, sfreq, bands=PAPER_BANDS):
    antropy = pytest.importorskip("antropy")
    filters = [butter(4, band, "bandpass", fs=sfreq, output="sos") for band in bands]
    windows = sliding_window_view(np.stack([sosfiltfilt(f, x) for f in filters], -2), 32, axis=-1)
    return antropy.perm_entropy(windows.reshape(-1, 32), normalize=True).reshape(windows.shape[:-1])


@pytest.fixture(scope="module")
def real_eeg(data):
    """Two seconds of 19 sites at 500 Hz, in µV."""
    edf = pytest.importorskip("edfio").read_edf(sorted((data / "eegmat").glob("*.edf"))[0])
    return np.array([signal.data[5000:6000] for signal in edf.signals[:19]])


@pytest.mark.parametrize("offset", [0, 180_000])
@pytest.mark.parametrize("sfreq", [128, 250, 500])
def test_paper_preset_equals_scipy_and_antropy_on_real_eeg(path, real_eeg, sfreq, offset):
    x = resample_poly(real_eeg, sfreq, 500, axis=1)[::3] + offset
    assert agreement(complexogram(x, sfreq), scipy_and_antropy(x, sfreq)) >= 0.995


def test_paper_preset_equals_the_reference_on_real_eeg(path, real_eeg):
    expected = reference(real_eeg[:4], 500, PAPER_BANDS, 32, 1, 3, 1)
    assert agreement(complexogram(real_eeg[:4], 500), expected) >= 0.995


def test_paper_preset_equals_scipy_and_antropy_on_noise(path):
    assert agreement(complexogram(NOISE, 128), scipy_and_antropy(NOISE, 128)) >= 0.999


@pytest.mark.parametrize("band", [(0.5, 47), (0.5, 60), (30, 63), (0.01, 40)])
def test_a_band_that_strains_single_precision_equals_scipy_and_antropy(path, band):
    x = np.random.default_rng(0).normal(size=(4, 1000)).cumsum(axis=1)
    assert agreement(complexogram(x, 128, bands=[band]), scipy_and_antropy(x, 128, [band])) >= 0.99


@pytest.mark.parametrize("sfreq", [95, 128, 500, 2048])
@pytest.mark.parametrize("band", [(1, 2), (29, 30), (4, 12), (0.5, 45)])
def test_resonators_have_the_response_of_scipys_butterworth(band, sfreq):
    freqs = np.linspace(band[0] / 2, band[1] + 2, 50)
    stiffness, retention = resonators(np.array([band], float), sfreq).reshape(2, 4, 1)
    lag = np.exp(-2j * np.pi * freqs / sfreq)
    response = (1 - lag**2) / ((1 - retention * lag) * (1 - lag) + stiffness * lag**2)
    _, expected = sosfreqz(butter(4, band, "bandpass", fs=sfreq, output="sos"), freqs, fs=sfreq)
    gains = expected / response.prod(axis=0)
    np.testing.assert_allclose(gains, abs(gains[0]), rtol=1e-6)


def test_entropy_of_bandt_and_pompes_example():
    series = np.array([[4.0, 7, 9, 10, 6, 11, 3]])
    bits = [
        sliding_entropy(series, 7, 1, order, 1).item() * math.log2(math.factorial(order))
        for order in (2, 3)
    ]
    assert bits == pytest.approx([0.918, 1.522], abs=5e-4)


@pytest.mark.parametrize(("order", "delay", "hop"), [(2, 1, 1), (3, 1, 1), (3, 2, 5), (5, 3, 7)])
def test_ties_go_to_the_earlier_sample(order, delay, hop):
    series = np.random.default_rng(1).integers(0, 3, 80).astype(float)
    expected = []
    for window in sliding_window_view(series, 32)[::hop]:
        members = sliding_window_view(window, (order - 1) * delay + 1)[:, ::delay]
        counts = Counter(map(tuple, np.argsort(members, kind="stable")))
        shares = np.array(list(counts.values())) / len(members)
        expected.append(-(shares * np.log(shares)).sum() / math.log(math.factorial(order)))
    np.testing.assert_allclose(sliding_entropy(series[None], 32, hop, order, delay)[0], expected)


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_leading_axes_are_kept(path, shape):
    maps = complexogram(np.ones((*shape, 100)), 128, hop=4)
    assert (maps.shape, maps.dtype) == ((*shape, 29, 18), np.float32)


def test_a_batch_equals_its_rows(path):
    np.testing.assert_array_equal(complexogram(NOISE, 128), [complexogram(x, 128) for x in NOISE])


@pytest.mark.parametrize("level", [0, 0.1, -187_500.022, 1e308, 5e-324])
@pytest.mark.parametrize("order", [3, 4])
def test_a_flat_signal_has_no_entropy(path, level, order):
    assert not complexogram(np.full(64, level), 128, order=order).any()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("where", [0, 100, 255])
def test_a_non_finite_sample_spoils_its_own_signal_only(path, bad, where):
    x = NOISE.copy()
    x[1, where] = bad
    expected = complexogram(NOISE, 128)
    expected[1] = np.nan
    np.testing.assert_array_equal(complexogram(x, 128), expected)


def test_a_masked_sample_is_missing():
    assert np.isnan(complexogram(np.ma.masked_greater(NOISE[0], 2), 128)).all()


@pytest.mark.parametrize("unit", [1e-300, 1e-6, 1e300])
def test_the_unit_does_not_matter(path, unit):
    assert agreement(complexogram(NOISE * unit, 128), complexogram(NOISE, 128)) >= 0.999


def test_type_and_memory_layout_do_not_matter(path):
    counts = (NOISE * 1000).round()
    unaligned = np.frombuffer(b"\0" + counts.tobytes(), offset=1).reshape(counts.shape)
    forms = counts.astype(">i2"), counts.astype("f4"), np.asfortranarray(counts), counts.tolist()
    for form in (*forms, unaligned):
        np.testing.assert_array_equal(complexogram(form, 128), complexogram(counts, 128))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": 1.0}, "real numbers"),
        ({"x": NOISE * 1j}, "real numbers"),
        ({"x": ["1"] * 64}, "real numbers"),
        ({"x": [[1, 2], [3]]}, "same length"),
        ({"x": NOISE.T}, "3 samples on its last axis"),
        ({"x": NOISE[:, :27], "window": 8}, "need 28"),
        ({"sfreq": 0}, "sfreq must"),
        ({"sfreq": np.nan}, "sfreq must"),
        ({"sfreq": "128"}, "sfreq must"),
        ({"sfreq": 60}, "below 30 Hz"),
        ({"bands": []}, "pairs"),
        ({"bands": (4, 8)}, "pairs"),
        ({"bands": ["48"]}, "pairs"),
        ({"bands": [(4, 8, 13)]}, "pairs"),
        ({"bands": [(8, 4)]}, "must rise"),
        ({"bands": [(0, 4)]}, "above 0"),
        ({"bands": [(4, np.nan)]}, "must rise"),
        ({"bands": [(4, 4.00001)]}, "too fine"),
        ({"window": 257}, "need 257"),
        ({"window": 32.0}, "window must"),
        ({"hop": 0}, "hop must"),
        ({"hop": True}, "hop must"),
        ({"order": 1}, "from 2 to 7"),
        ({"order": 8}, "from 2 to 7"),
        ({"delay": 16}, "spans 33"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(InputError, match=message):
        complexogram(**{"x": NOISE, "sfreq": 128} | change)


def run_fresh(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_without_the_extension_numpy_takes_over_and_says_so():
    assert run_fresh(
        "import sys; sys.modules['edge_ad.core._core'] = None\n"
        "from edge_ad.core.complexogram import complexogram, kernel_path\n"
        "print(kernel_path(), *complexogram(range(40), 128).shape)"
    ) == ["numpy", "29", "9"]


def test_the_kernel_does_not_import_scipy_signal():
    pytest.importorskip("edge_ad.core._core")
    assert run_fresh(
        "import sys; from edge_ad.core.complexogram import complexogram\n"
        "complexogram(range(40), 128); print('scipy.signal' in sys.modules)"
    ) == ["False"]
