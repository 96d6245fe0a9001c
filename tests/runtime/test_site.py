import numpy as np
import pytest
from signals import edge_ad, eeg, write_edf

from edge_ad import load_model
from edge_ad.runtime.voting import log_odds


def through_odd_amplifier(seed, slowed=False):
    """One that loses alpha, and so makes everyone look slowed."""
    freqs = np.fft.rfftfreq(5000, 1 / 250)
    gain = 1 - 0.7 * np.exp(-(((freqs - 10) / 3) ** 2))
    return np.fft.irfft(np.fft.rfft(eeg(20, seed=seed, slowed=slowed)) * gain)


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    return [write_edf(folder / f"{seed}.edf", through_odd_amplifier(seed)) for seed in range(7)]


def test_calibration_clears_a_new_control_and_keeps_the_ranking(healthy, tmp_path):
    out, patient = (
        tmp_path / "site.edgead",
        write_edf(tmp_path / "p.edf", through_odd_amplifier(9, True)),
    )
    assert edge_ad("calibrate", *healthy[1:], "--out", out).exit_code == 0
    before, after = load_model(), load_model(out)
    assert before.predict(healthy[0]).verdict != "control-like"
    assert after.predict(healthy[0]).verdict == "control-like"
    shifts = [
        log_odds(after.predict(file).p_ad) - log_odds(before.predict(file).p_ad)
        for file in (healthy[0], patient)
    ]
    assert shifts == pytest.approx([after.manifest.site_calibration.offset] * 2)


def test_calibrating_again_replaces_the_shift(healthy, tmp_path):
    once, twice = tmp_path / "once.edgead", tmp_path / "twice.edgead"
    edge_ad("calibrate", *healthy, "--out", once)
    edge_ad("calibrate", *healthy, "--model", once, "--out", twice)
    first, second = (load_model(path).manifest.site_calibration.offset for path in (once, twice))
    assert second == pytest.approx(first)


def test_evaluating_a_calibrated_bundle_warns_of_its_own_people(healthy, tmp_path):
    edge_ad("calibrate", *healthy[:3], "--out", tmp_path / "site.edgead")
    (tmp_path / "labels.csv").write_text(f"file,person,group\n{healthy[0]},a,control\n")
    outcome = edge_ad("evaluate", tmp_path / "labels.csv", "--model", tmp_path / "site.edgead")
    assert "calibrated on 3 healthy recordings" in outcome.stdout


def test_noise_and_copies_do_not_count_as_people(healthy, tmp_path):
    noise = write_edf(tmp_path / "n.edf", np.random.default_rng(0).normal(0, 15, (16, 5000)))
    outcome = edge_ad("calibrate", *healthy[:2], healthy[0], noise, "--out", tmp_path / "x.edgead")
    assert outcome.exit_code == 2
    assert all(words in outcome.stderr for words in ("unlike", "same recording", "at least 3"))
    assert not (tmp_path / "x.edgead").exists()


def test_a_recording_named_as_the_output_is_kept(healthy):
    content = healthy[0].read_bytes()
    assert edge_ad("calibrate", "--out", *healthy).exit_code == 2
    assert healthy[0].read_bytes() == content
