import numpy as np
import pytest
from scipy.signal import welch
from signals import eeg, front_end, recording, sine

from edge_ad import InputError
from edge_ad.frontend.conditioning import Conditioner
from edge_ad.frontend.settings import FrontEndSettings, QualityLimits
from edge_ad.frontend.spectrum import band_powers
from edge_ad.recordings.sites import SITES_16

pytestmark = pytest.mark.usefixtures("each_engine")

SETTINGS = FrontEndSettings()


def condition(samples, sfreq):
    """The conditioned signal of one site, past a gate that lets all through."""
    lenient = QualityLimits(flat_rms=1e-9, hum_rms=1e9, peak=1e9, blink_peak=1e9, muscle_rms=1e9)
    settings = FrontEndSettings(sites=("O1",), reference="recorded", quality=lenient)
    dither = np.random.default_rng(0).normal(0, 1e-3, len(samples))  # or a tone seems clipped
    (epoch,) = front_end(settings, recording((samples + dither)[None], sfreq, ["O1"])).epochs()
    assert epoch.rejected is None
    return epoch.signal[0]


@pytest.mark.parametrize("sfreq", [95, 125, 128, 250, 500, 2048])
@pytest.mark.parametrize("hz", [3, 10, 25])
def test_a_tone_keeps_its_frequency_and_size_at_any_rate(sfreq, hz):
    found = condition(20 * sine(hz, 5 * sfreq, sfreq), sfreq)
    lag = 0.5 / 128 - 0.5 / sfreq  # samples stand at the centres of their intervals
    expected = 20 * sine(hz, 640, 128, phase=2 * np.pi * hz * lag)
    np.testing.assert_allclose(found[64:-64], expected[64:-64], atol=1)  # edges ring a little


@pytest.mark.parametrize("sfreq", [125, 250, 500])
@pytest.mark.parametrize("mains", [49.9, 50, 60, 60.08])
def test_offset_drift_and_a_millivolt_of_mains_leave_under_a_microvolt(sfreq, mains):
    time = np.arange(5 * sfreq) / sfreq
    dirt = 50_000 + 400 * time - 30 * time**2 + 1000 * sine(mains, len(time), sfreq, phase=1)
    assert condition(dirt, sfreq).std() < 1
    _, (mains_rms,) = Conditioner(SETTINGS, sfreq)(dirt[None])
    assert mains_rms == pytest.approx(1000 / np.sqrt(2), rel=0.01)


def test_a_tone_above_the_new_nyquist_rate_does_not_fold_down():
    assert condition(100 * sine(118, 2500, 500), 500).std() < 1


def test_band_powers_agree_with_welch():
    signal = eeg(200, 128)[-1]
    ours = band_powers(signal.reshape(-1, 640).astype("f4"), 128, 3, 24).mean(axis=0)
    freqs, density = welch(signal, 128, nperseg=640)
    theirs = [np.maximum(0, 1 - abs(freqs - hz)) @ density * 0.2 for hz in range(3, 25)]
    np.testing.assert_allclose(ours, theirs, rtol=0.12)


def test_sites_are_found_by_name_whatever_their_order_or_spelling():
    samples, modern = eeg(5), {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
    labels = [f"EEG {modern.get(site, site).upper()}-REF" for site in SITES_16]
    shuffled = recording(np.vstack([samples[::-1], samples[:1]]), ch_names=[*labels[::-1], "ECG"])
    (plain,), (other,) = (front_end(SETTINGS, r).epochs() for r in (recording(samples), shuffled))
    np.testing.assert_array_equal(plain.signal, other.signal)


def test_the_recorded_reference_does_not_matter():
    samples = eeg(5)
    (plain,), (other,) = (
        front_end(SETTINGS, recording(x)).epochs() for x in (samples, samples - eeg(5, seed=1)[0])
    )
    np.testing.assert_allclose(plain.signal, other.signal, atol=1e-3)


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match=r"64 Hz, is too low.*75 Hz"):
        front_end(SETTINGS, recording(eeg(5, 64), 64))
