"""The Python interface, on synthetic EEG."""

import importlib.metadata
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest
from signals import SFREQ, edge_ad, eeg, records, write_edf

import edge_ad as package
from edge_ad.recordings.sites import SITES_16

SAMPLES = eeg(30)
ABOUT = {"sfreq": SFREQ, "channels": SITES_16}


@pytest.fixture(scope="module")
def model():
    return package.load_model()


def as_raw(samples=SAMPLES):
    info = mne.create_info(list(SITES_16), SFREQ, "eeg")
    return mne.io.RawArray(samples * 1e-6, info, verbose="error")


def cut(seconds):
    return mne.make_fixed_length_epochs(as_raw(), seconds, preload=True, verbose="error")


def test_every_form_of_one_signal_gives_one_result(model):
    kept = SAMPLES.copy()
    results = [
        model.predict(SAMPLES, **ABOUT, unit="uV"),
        model.predict(SAMPLES * 1e-6, **ABOUT),
        model.predict(cut(5).get_data(), **ABOUT, unit="V"),
        model.predict(cut(5)),
        model.predict(cut(2)),
        model.predict(np.vstack([SAMPLES, SAMPLES[:1]]), sfreq=SFREQ, channels=[*SITES_16, "-"]),
    ]
    expected = model.predict(as_raw())
    assert [each.epochs_used for each in results] == [6] * len(results)
    assert [each.p_ad for each in results] == pytest.approx([expected.p_ad] * 6, abs=0.01)
    assert "inferred from the amplitude" in results[1].notes[0]
    np.testing.assert_array_equal(SAMPLES, kept)


def test_epochs_that_do_not_follow_on_are_never_joined(model):
    levelled = cut(2).apply_baseline((None, None), verbose="error")
    results = [model.predict(cut(2)[::2]), model.predict(levelled)]
    results.append(model.predict(cut(2).get_data(), **ABOUT))
    assert [(each.verdict, each.p_ad) for each in results] == [("inconclusive", None)] * 3


def test_masked_samples_are_not_scored(model):
    masked = np.ma.array(SAMPLES)
    masked[:, : 10 * SFREQ] = np.ma.masked
    assert model.predict(masked, **ABOUT, unit="uV").epochs_used == 4


@pytest.mark.parametrize(
    ("raw", "options", "cause"),
    [
        (SAMPLES, {}, "needs sfreq"),
        (SAMPLES.T, ABOUT, r"shape \(7500, 16\)"),
        (SAMPLES + 0j, ABOUT, "real numbers"),
        (SAMPLES[None, None], ABOUT, "4 axes"),
        (SAMPLES[:, :0], ABOUT, "no samples"),
        (SAMPLES.tolist(), ABOUT, "not list"),
        (as_raw(), {"channels": np.array(SITES_16)}, "their own rate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_could_be_misread_is_refused(model, raw, options, cause):
    with pytest.raises(package.InputError, match=cause):
        model.predict(raw, **options)


def test_each_epoch_and_a_span_are_as_the_command_gives_them(model, tmp_path):
    file = write_edf(tmp_path / "rest.edf", SAMPLES)
    printed = records(edge_ad("predict", file, "--json", "--epochs", "--start", 10, "--stop", 25))
    result = model.predict(file, start=10, stop=25, epochs=True)
    assert [epoch.start for epoch in result.epochs] == [10, 15, 20]
    assert [each.p_ad for each in (*result.epochs, result)] == [each["p_ad"] for each in printed]
    assert model.predict(SAMPLES, **ABOUT, start=10, stop=25).epochs_used == 3


def test_open_eyes_are_scored_only_on_request(model):
    raw = as_raw().set_annotations(mne.Annotations([0, 20], [20, 10], ["eyes closed", "eyes open"]))
    assert [model.predict(raw, score_all=on).epochs_used for on in (False, True)] == [4, 6]


@pytest.mark.parametrize("name", ["default", "qeeg"])
def test_a_model_and_its_result_pickle(name):
    model = package.load_model(name)
    samples, about = eeg(16, sites=model.sites), {"sfreq": SFREQ, "channels": model.sites}
    result = pickle.loads(pickle.dumps(model)).predict(samples, **about, epochs=True)
    assert result.p_ad is not None
    assert pickle.loads(pickle.dumps(result)) == model.predict(samples, **about, epochs=True)


def test_threads_that_share_a_model_get_their_own_results(model):
    people = [eeg(20, seed=seed, slowed=seed % 2 == 1) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda samples: model.predict(samples, **ABOUT), people))
    assert found == [model.predict(samples, **ABOUT) for samples in people]


def test_the_version_is_the_projects():
    assert package.__version__ == importlib.metadata.version("edge-ad")


def test_no_public_name_imports_a_training_library():
    code = (
        "import sys; from edge_ad import *; "
        "sys.exit(bool({'tensorflow', 'sklearn'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
